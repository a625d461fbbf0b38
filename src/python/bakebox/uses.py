"""The calls by which the engine learns what Python code uses, for signatures."""
from __future__ import annotations

import functools
import sys
from typing import Any, Optional

from bakebox import analysis, namespace, release


@functools.lru_cache(maxsize=None)
def _library_functions(libraries: tuple[str, ...]) -> analysis.ModuleFunctions:
    functions = analysis.ModuleFunctions(with_imported=not release.has('libraryTextSigned'))
    for name in libraries:
        functions.add(name, sys.modules[name])
    return functions


def _functions() -> analysis.ModuleFunctions:
    return _library_functions(tuple(namespace.LIBRARIES))


def of_code(code: str, place: Optional[dict[str, Any]]) -> analysis.Analysis:
    try:
        return analysis.analyse(code if place else code.strip(), _functions().visitors)
    except SyntaxError as error:
        if place:
            error.filename, error.lineno = place['file'], place['line'] + (error.lineno or 0)
        raise


def library_names() -> list[str]:
    return _functions().names()


def of_library_function(name: str) -> analysis.FunctionAnalysis:
    return _functions().analyse(name)

"""The calls by which the engine learns what Python code uses, for signatures."""
from __future__ import annotations

import functools
import hashlib
import sys
from typing import Any, Optional

from bakebox import analysis, namespace, release
from bakebox.definitions import Definitions


@functools.lru_cache(maxsize=None)
def _library_functions(libraries: tuple[str, ...]) -> analysis.ModuleFunctions:
    functions = analysis.ModuleFunctions(with_imported=not release.has('libraryTextSigned'))
    for name in libraries:
        functions.add(name, sys.modules[name])
    return functions


def _functions() -> analysis.ModuleFunctions:
    return _library_functions(tuple(namespace.LIBRARIES))


@functools.lru_cache(maxsize=None)
def _library_definitions(places: tuple[tuple[str, str], ...], are_whole: bool) -> Definitions:
    packages = None if are_whole else {package for _, package in places}
    return Definitions(dict.fromkeys(directory for directory, _ in places), packages)


def _definitions(are_whole: bool) -> Definitions:
    """With `are_whole`, the modules beside a library's package count too."""
    return _library_definitions(namespace.library_places(), are_whole)


def of_code(code: str, place: Optional[dict[str, Any]], are_whole: bool) -> dict[str, Any]:
    code = code if place else code.strip()
    try:
        found = analysis.analyse(code, _functions().visitors)
    except SyntaxError as error:
        if place:
            error.filename, error.lineno = place['file'], place['line'] + (error.lineno or 0)
        raise
    may_mention = 'import' in code or any(name in code for name in namespace.LIBRARIES)
    mentions = _definitions(are_whole).mentioned_in(analysis.parse(code)) if may_mention else []
    return {**found, 'mentions': mentions}


def library_names() -> list[str]:
    return _functions().names()


def of_library_function(name: str, are_whole: bool) -> dict[str, Any]:
    """`name` is one of `library_names()`, or of the `mentions` of some code."""
    definition = _definitions(are_whole).get(name)
    digest = _hash_of(definition.source)
    if name not in _functions():
        return {**analysis.analyse(definition.source), **definition._asdict(), 'digest': digest}
    found = _functions().analyse(name)
    # The name may be bound again after the function's own text.
    extra = digest if are_whole else ''
    return {**found, 'mentions': definition.mentions, 'digest': found['digest'] + extra}


def reach_hash(name: str) -> str:
    """Covers the definition and all that it uses in turn."""
    definitions = _definitions(False)
    reached = [name]
    for each in reached:
        reached += [other for other in definitions.get(each).mentions if other not in reached]
    return _hash_of(''.join(f'{each}\n{definitions.get(each).source}' for each in sorted(reached)))


def _hash_of(text: str) -> str:
    return hashlib.sha256(text.encode(errors='surrogatepass')).hexdigest()

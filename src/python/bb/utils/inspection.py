"""Questions about the metadata itself."""
from __future__ import annotations

import fnmatch
import re

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Mapping

    from bb.data_smart import DataSmart


def get_collection_res(d: DataSmart) -> dict[str, str]:
    """Each layer's BBFILE_PATTERN."""
    return {
        name: d.getVar(f'BBFILE_PATTERN_{name}') or ''
        for name in (d.getVar('BBFILE_COLLECTIONS') or '').split()
    }


def get_file_layer(
    filename: str, d: DataSmart, collection_res: Mapping[str, str] | None = None
) -> str | None:
    """The layer whose BBFILES matches the file. Of nested layers, the longest pattern wins."""
    patterns = collection_res or get_collection_res(d)
    globs = (d.getVar('BBFILES_PRIORITIZED') or '').split()
    matching_globs = [glob for glob in globs if fnmatch.fnmatchcase(filename, glob)]
    for path in (*matching_globs, filename):
        layers = [name for name, pattern in patterns.items() if pattern and re.match(pattern, path)]
        if layers:
            return max(layers, key=lambda name: len(patterns[name]))
    return None


def _references(text: object, d: DataSmart) -> list[str]:
    """The variables that a text uses directly, in `${...}` or in inline Python.

    A name with a reference in it, as in `${A_${B}}`, is expanded.
    """
    if not isinstance(text, str):
        return []
    names = re.findall(r"""(?:getVar|contains|contains_any|filter)\(\s*['"]([^'"]+)['"]""", text)
    for start in re.finditer(r'\$\{(?!@)', text):
        depth = 0
        for brace in re.finditer('[{}]', text[start.start() :]):
            depth += 1 if brace[0] == '{' else -1
            if not depth:
                name = text[start.end() : start.start() + brace.start()]
                names.append(d.expand(name) if '$' in name else name)
                break
    return sorted({name for name in names if re.fullmatch(r'[\w+./~:-]+', name)})


def get_referenced_vars(start_expr: str, d: DataSmart) -> list[str]:
    """The variables that an expression uses, directly or not, nearest first."""
    names = _references(start_expr, d)
    for name in names:
        names += [other for other in _references(d.getVar(name, False), d) if other not in names]
    return names

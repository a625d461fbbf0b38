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
    return {name: d.getVar(f'BBFILE_PATTERN_{name}') or '' for name in (d.getVar('BBFILE_COLLECTIONS') or '').split()}


def get_file_layer(filename: str, d: DataSmart, collection_res: Mapping[str, str] | None = None) -> str | None:
    """The layer whose BBFILES brought in the file. Of nested layers, the one with the longest pattern wins."""
    patterns = collection_res or get_collection_res(d)
    globs = (d.getVar('BBFILES_PRIORITIZED') or d.getVar('BBFILES') or '').split()
    bringers = [glob for glob in globs if fnmatch.fnmatchcase(filename, glob)]
    for path in (*bringers, filename):
        layers = [name for name, pattern in patterns.items() if pattern and re.match(pattern, path)]
        if layers:
            return max(layers, key=lambda name: len(patterns[name]))
    return None


def get_referenced_vars(start_expr: str, d: DataSmart) -> list[str]:
    """The variables that an expression uses, directly or not, nearest first."""
    def references(text: object) -> list[str]:
        return sorted(d.expandWithRefs(text, None).references) if isinstance(text, str) else []

    names = references(start_expr)
    for name in names:
        names += [other for other in references(d.getVar(name, False)) if other not in names]
    return names

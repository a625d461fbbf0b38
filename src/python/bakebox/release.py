"""What differs between releases of BitBake. The table is shared with src/common/release.ts."""
from __future__ import annotations

import functools
import json
import os
from typing import Any

import bb

_exceptions: dict[str, bool] = {}


def configure(release: dict[str, Any]) -> None:
    """Takes the release that the engine chose."""
    bb.__version__ = release['version']
    _exceptions.clear()
    _exceptions.update(release.get('exceptions', {}))


def has(feature: str) -> bool:
    """Whether the chosen release has a feature of releases.json."""
    return _exceptions.get(feature, _newest_has(bb.__version__, feature))


@functools.lru_cache(maxsize=None)
def _newest_has(version: str, feature: str) -> bool:
    with open(os.path.join(os.path.dirname(__file__), 'releases.json')) as table:
        entry = json.load(table)['features'][feature]
    branch = _branch(version)
    return branch >= _branch(entry['since']) or branch in map(_branch, entry.get('backports', ()))


def _branch(version: str) -> tuple[int, int]:
    """An odd version leads up to the next even one, so 2.9.1 is of the branch 2.10."""
    major, minor = (int(part) for part in version.split('.')[:2])
    return major, minor + minor % 2

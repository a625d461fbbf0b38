"""What differs between releases of BitBake. The table is shared with src/common/release.ts."""
from __future__ import annotations

import functools
import json
import os

import bb


def has(feature: str) -> bool:
    """Whether the release that the layers expect has a feature of releases.json."""
    return _has(bb.__version__, feature)


@functools.lru_cache(maxsize=None)
def _has(release: str, feature: str) -> bool:
    with open(os.path.join(os.path.dirname(__file__), 'releases.json')) as table:
        since = json.load(table)['features'][feature]['since']
    return _numbers(release) >= _numbers(since)


def _numbers(version: str) -> list[int]:
    return [int(part) for part in version.split('.')]

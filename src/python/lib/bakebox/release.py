"""The release of BitBake that the layers expect, which the engine puts in bb.__version__."""
from __future__ import annotations

import functools

import bb


@functools.lru_cache(maxsize=None)
def _numbers(version: str) -> tuple[int, ...]:
    return tuple(map(int, version.split('.')[:2]))


def is_before(major: int, minor: int) -> bool:
    return _numbers(bb.__version__) < (major, minor)

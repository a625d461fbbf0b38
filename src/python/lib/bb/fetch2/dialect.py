"""Where generations of BitBake differ. The engine sets bb.__version__ to the release that the layers expect."""

from __future__ import annotations

import functools

import bb


@functools.lru_cache(maxsize=None)
def _release(version: str) -> tuple[int, ...]:
    return tuple(map(int, version.split('.')[:2]))


def is_legacy() -> bool:
    return _release(bb.__version__) < (1, 52)


def has_old_urls() -> bool:
    """Whether a query belongs to a URL's path, and a git URL may omit its branch or have several names."""
    return _release(bb.__version__) < (2, 12)

"""Where generations of BitBake differ."""

from __future__ import annotations

from bakebox import release


def is_legacy() -> bool:
    return release.is_before(1, 52)


def has_old_urls() -> bool:
    """Whether a query belongs to a URL's path, and a git URL may omit its branch or have several
    names.
    """
    return release.is_before(2, 12)

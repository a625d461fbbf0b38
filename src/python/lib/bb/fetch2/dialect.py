"""Which generation of BitBake the metadata was written for. Ask only where generations differ: it costs a read."""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from bb.data_smart import DataSmart

_EARLY_MODERN_SERIES = frozenset(('honister', 'kirkstone', 'langdale', 'mickledore', 'nanbield', 'scarthgap',
                                  'styhead'))


def is_legacy(d: DataSmart) -> bool:
    return bool(d.getVar('__BAKEBOX_DIALECT') == 'legacy')


def has_old_urls(d: DataSmart) -> bool:
    """Whether a query belongs to a URL's path, and a git URL may omit its branch or have several names."""
    return is_legacy(d) or not _EARLY_MODERN_SERIES.isdisjoint((d.getVar('LAYERSERIES_CORENAMES') or '').split())

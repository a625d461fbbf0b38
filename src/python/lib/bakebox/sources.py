"""What `bakebox lock` and `bakebox mirror` do for one recipe."""
from __future__ import annotations

import bb
import bb.fetch2
from bb.data_smart import DataSmart


def _remote_urls(d: DataSmart) -> list[str]:
    return [url for url in (d.getVar('SRC_URI') or '').split() if not url.startswith('file://')]


def resolve(handle: int) -> bool:
    """Looks up the recipe's floating revisions. False if it has no remote sources."""
    d = DataSmart(handle)
    urls = _remote_urls(d)
    if urls:
        bb.fetch2.Fetch(urls, d)
    return bool(urls)


def fill_mirror(d: DataSmart, directory: str) -> None:
    from bb.fetch2 import mirror
    mirror.fill(d, _remote_urls(d), directory)

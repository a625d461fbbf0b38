"""Fetching outside a recipe's tasks: for `bakebox lock`, `bakebox mirror` and event handlers."""
from __future__ import annotations

from typing import Optional

import bb
import bb.fetch2
from bb.data_smart import DataSmart
from bb.fetch2.redact import redact

_connections = bb.fetch2.FetchConnectionCache()


def _remote_urls(d: DataSmart) -> list[str]:
    return [url for url in (d.getVar('SRC_URI') or '').split() if not url.startswith('file://')]


def resolve(handle: int) -> Optional[list[str]]:
    """Looks up the recipe's floating revisions, and returns the URLs that cannot be pinned.

    Returns None if the recipe has only local sources.
    """
    d = DataSmart(handle)
    urls = _remote_urls(d)
    if not urls:
        return None
    return [redact(url) for url, ud in bb.fetch2.Fetch(urls, d).ud.items() if ud.method.moves(ud)]


def downloads(handle: int) -> list[tuple[str, list[str]]]:
    """Each remote URL, with patterns for the paths of which any one has its download.

    The engine looks for them, because this container may not see DL_DIR.
    """
    import glob

    from bb.fetch2 import same_name

    d = DataSmart(handle)
    urls = _remote_urls(d)
    try:
        listed = bb.fetch2.Fetch(urls, d).ud if urls else {}
    except bb.fetch2.BBFetchException:
        return []  # The task will say what is wrong.
    found = []
    for url, ud in listed.items():
        if not ud.needdonestamp or not ud.localpath:
            continue
        patterns = [glob.escape(path) for path in (ud.localpath, *ud.method.snapshots(ud))]
        if same_name.applies(ud):
            sha256 = same_name.wanted_sha256(ud, ud.usual_path) or '*'
            patterns.append(same_name.kept_path(patterns[0], sha256))
        found.append((redact(url), patterns))
    return found


def fill_mirror(d: DataSmart, directory: str) -> None:
    from bb.fetch2 import mirror

    mirror.fill(d, _remote_urls(d), directory)


def fetch(handle: int, action: str, urls: list[str]) -> Optional[str]:
    """Downloads or checks URLs for a process with no network. Returns the reason if that fails."""
    try:
        getattr(bb.fetch2.Fetch(urls, DataSmart(handle), connection_cache=_connections), action)()
    except bb.fetch2.BBFetchException as error:
        return str(error)
    return None

"""Cleans up after a download that stopped halfway.

Layers' own fetchers write straight to the final name. So a NAME.unfinished file exists while they
run, and if it is found later, the download is deleted.
"""

from __future__ import annotations

import os
from typing import TYPE_CHECKING

from bb.fetch2 import files

if TYPE_CHECKING:
    from bb.data_smart import DataSmart
    from bb.fetch2.urldata import FetchData


def _marker(ud: FetchData) -> str | None:
    is_guarded = ud.donestamp and ud.method.cleanup_upon_failure()
    return f'{str(ud.donestamp).removesuffix(".done")}.unfinished' if is_guarded else None


def clear_unfinished(ud: FetchData, d: DataSmart) -> None:
    """Deletes a download that was interrupted. Call it with the URL's lock held."""
    marker = _marker(ud)
    if marker and os.path.exists(marker):
        ud.method.clean(ud, d)
        files.remove(marker)


def download_whole(ud: FetchData, d: DataSmart) -> None:
    # A download that was complete, and is only being updated, is worth keeping even if the update
    # fails.
    marker = None if os.path.exists(ud.localpath) else _marker(ud)
    if marker:
        open(marker, 'w').close()
    try:
        ud.method.download(ud, d)
    except Exception:
        clear_unfinished(ud, d)
        raise
    files.remove(marker)

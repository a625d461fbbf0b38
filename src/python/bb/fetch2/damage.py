"""Notices damage to the downloads that no recipe gives a checksum for, such as clones.

same_name.py checks all the others.
"""

from __future__ import annotations

import contextlib
import os
from typing import TYPE_CHECKING, Iterable

from bb.fetch2 import checksum, files
from bb.fetch2.redact import logger

if TYPE_CHECKING:
    from bb.data_smart import DataSmart
    from bb.fetch2.urldata import FetchData


def _snapshots(ud: FetchData) -> list[str]:
    return [path for path in ud.method.snapshots(ud) if os.path.isfile(path)]


def record(ud: FetchData) -> None:
    """Writes the checksum of each of the URL's snapshots in its stamp."""
    for path in _snapshots(ud):
        with contextlib.suppress(OSError):  # DL_DIR may be read-only.
            checksum.write_stamp(f'{path}.done', checksum.digests(path, ['sha256']))


def changed_snapshots(ud: FetchData) -> list[str]:
    """The URL's snapshots that are not as they were recorded."""
    return [
        path
        for path in _snapshots(ud)
        if (recorded := checksum.read_stamp(f'{path}.done').get('sha256'))
        and recorded != checksum.digests(path, ['sha256'])['sha256']
    ]


def _is_broken_gzip(path: str) -> bool:
    import gzip
    import zlib

    try:
        with gzip.open(path) as file:
            while file.read(1 << 20):
                pass
    except (gzip.BadGzipFile, EOFError, zlib.error):
        return True
    return False


def search(ud: FetchData, d: DataSmart) -> list[str]:
    """Each damaged file or repository of the URL. This is slow, so it is for after a failure."""
    # BitBake records no checksum for a snapshot.
    broken = [path for path in _snapshots(ud) if path.endswith('.gz') and _is_broken_gzip(path)]
    return sorted({*changed_snapshots(ud), *broken, *ud.method.damaged_repositories(ud, d)})


def set_aside(paths: Iterable[str]) -> None:
    """They are kept, since a clone may have commits that its server has lost."""
    for path in paths:
        logger.warning('%s was set aside and will be fetched again: it is damaged', path)
        files.remove(f'{path}_damaged', f'{path}.done')
        os.rename(path, f'{path}_damaged')

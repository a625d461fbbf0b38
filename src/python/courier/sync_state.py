"""The state of each path when both sides last agreed on it, to find changes against.

src/container/sync/sync-state.ts does the same on the client.
"""
from __future__ import annotations

import os
import stat
from typing import Optional

from courier.wire import local, parent_of

Shape = tuple[int, ...]

_KINDS = (stat.S_IFREG, stat.S_IFDIR, stat.S_IFLNK)


class Entry:
    """A path as it was here when both sides last agreed on it."""

    __slots__ = ('kind', 'shape', 'ctime', 'inode', 'content', 'children')

    def __init__(self, kind: int) -> None:
        self.kind = kind
        self.shape: Shape = ()
        #: Zero if the file was so new that another change might not alter its ctime.
        self.ctime = 0
        self.inode = 0
        #: A file's digest, or a symbolic link's target.
        self.content = ''
        self.children: dict[str, Entry] = {}


def status_of(path: str) -> Optional[os.stat_result]:
    """The status of a path. None if it is missing, or is a socket, FIFO or device."""
    try:
        status = os.lstat(local(path))
    except (FileNotFoundError, NotADirectoryError):
        return None
    return status if stat.S_IFMT(status.st_mode) in _KINDS else None


def is_directory(status: Optional[os.stat_result]) -> bool:
    return status is not None and stat.S_ISDIR(status.st_mode)


def shape_of(status: os.stat_result) -> Shape:
    """The parts of a status that show whether the path has changed."""
    shape = (status.st_mode, status.st_mtime_ns)
    return shape if is_directory(status) else (*shape, status.st_ino, status.st_size)


class SyncState:
    def __init__(self) -> None:
        self.root = Entry(stat.S_IFDIR)
        #: A path of each file that has been seen, to find hard links by.
        self.by_inode: dict[int, str] = {}

    def find(self, path: str) -> Optional[Entry]:
        entry: Optional[Entry] = self.root
        for name in path.split('/')[1:]:
            entry = entry.children.get(name) if entry else None
        return entry

    def note(self, path: str, status: os.stat_result, content: str = '') -> Entry:
        entry = self._entry(path, stat.S_IFMT(status.st_mode))
        entry.shape, entry.ctime, entry.inode = shape_of(status), status.st_ctime_ns, status.st_ino
        entry.content = content
        if entry.kind == stat.S_IFREG:
            self.by_inode[status.st_ino] = path
        return entry

    def mark_unsent(self, path: str) -> None:
        """Records that the client lacks this file, so that the next scan sends it."""
        entry = self._entry(path, stat.S_IFREG)
        entry.shape, entry.inode, entry.content = (), 0, ''

    def forget(self, path: str) -> None:
        parent = self.find(parent_of(path))
        if parent:
            parent.children.pop(path.rpartition('/')[2], None)

    def _entry(self, path: str, kind: int) -> Entry:
        entry, names = self.root, path.split('/')[1:]
        for depth, name in enumerate(names, 1):
            wanted = kind if depth == len(names) else stat.S_IFDIR
            if name not in entry.children or entry.children[name].kind != wanted:
                entry.children[name] = Entry(wanted)
            entry = entry.children[name]
        return entry

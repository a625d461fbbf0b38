"""Sends what has changed in the volume, and records it in the sync state.

src/container/sync/scan.ts does the same on the client.
"""
from __future__ import annotations

import contextlib
import errno
import hashlib
import os
import re
import stat
import time
from typing import Iterator, Optional

from courier.sync_state import Entry, SyncState, is_directory, status_of, shape_of
from courier.wire import Message, attributes_of, local, parent_of, send

_CHUNK = 1 << 18
#: File systems keep time coarsely, so a file that has only just changed can change again and keep
#: its ctime.
_TICK_NS = 50_000_000
#: The errors seen when a task removes or replaces a path while it is being read. They are ignored,
#: and the next scan finds the result.
_RACES = (errno.ENOENT, errno.ENOTDIR, errno.ELOOP, errno.EINVAL, errno.ENXIO)


@contextlib.contextmanager
def _with_permission(path: str, status: os.stat_result, bits: int) -> Iterator[None]:
    """Adds the permission `bits` to a path for the length of a `with` block, if it lacks them."""
    mode = stat.S_IMODE(status.st_mode)
    if mode & bits == bits:
        yield
        return
    os.chmod(local(path), mode | bits)
    try:
        yield
    finally:
        os.chmod(local(path), mode)


def _chunks(descriptor: int, size: int) -> Iterator[bytes]:
    position = 0
    while position < size and (
        chunk := os.pread(descriptor, min(_CHUNK, size - position), position)
    ):
        position += len(chunk)
        yield chunk


class Scanner:
    def __init__(self, state: SyncState, scope: Message, missed: set[str]) -> None:
        self.state = state
        self.root: str = scope['root']
        self.covered = set(scope['covered'])
        self.unread = re.compile(scope['unread']).fullmatch
        #: Files that the client could not make as hard links.
        self.missed = missed
        self.settled_before = time.time_ns() - _TICK_NS

    def run(self) -> None:
        # Skip the scope if a directory above it is gone. The scope that contains that directory
        # reports the change.
        above = parent_of(self.root)
        while above and is_directory(status_of(above)):
            above = parent_of(above)
        if not above:
            self.visit(self.root, self.state.find(self.root))

    def visit(self, path: str, known: Optional[Entry]) -> None:
        status = status_of(path)
        if known and (not status or known.kind != stat.S_IFMT(status.st_mode)):
            self.state.forget(path)
            send({'op': 'delete', 'path': path})
            known = None
        try:
            if not status:
                return
            if is_directory(status):
                self.directory(path, status, known)
            elif not known or known.ctime != status.st_ctime_ns or known.shape != shape_of(status):
                (self.file if stat.S_ISREG(status.st_mode) else self.symlink)(path, status, known)
        except OSError as error:
            if error.errno not in _RACES:
                raise

    def directory(self, path: str, status: os.stat_result, known: Optional[Entry]) -> None:
        if not known or known.shape != shape_of(status):
            known = self.state.note(path, status)
            send({'op': 'directory', 'path': path, **attributes_of(status)})
        if path in self.covered:
            return
        with _with_permission(path, status, 0o500):
            present = {name.decode('latin1') for name in os.listdir(local(path))}
            for name in [*(known.children.keys() - present), *sorted(present)]:
                if not self.unread(f'{path}/{name}'):
                    self.visit(f'{path}/{name}', known.children.get(name))

    def symlink(self, path: str, status: os.stat_result, known: Optional[Entry]) -> None:
        target = os.readlink(local(path)).decode('latin1')
        if not known or known.content != target or known.shape != shape_of(status):
            send({'op': 'symlink', 'path': path, 'target': target, **attributes_of(status)})
        self.note(path, status, target)

    def file(self, path: str, status: os.stat_result, known: Optional[Entry]) -> None:
        with _with_permission(path, status, 0o400):
            descriptor = os.open(local(path), os.O_RDONLY | os.O_NOFOLLOW | os.O_NONBLOCK)
        try:
            if stat.S_ISREG(os.fstat(descriptor).st_mode):
                digest = self.send_reference(path, status, known, descriptor) or self.content(
                    path, status, descriptor
                )
                self.note(path, status, digest)
        finally:
            os.close(descriptor)

    def send_reference(
        self, path: str, status: os.stat_result, known: Optional[Entry], descriptor: int
    ) -> str:
        """Avoids sending content that the client already has, under this name or as a hard link.

        If it has, sends only a `link` or `touch` as needed and returns the digest. Otherwise ''.
        """
        itself = known if known and known.inode == status.st_ino else None
        other, linked = self.other_link(path, status)
        if not itself and not linked:
            return ''
        if linked and linked.ctime == status.st_ctime_ns and linked.shape == shape_of(status):
            digest = linked.content
        else:
            hasher = hashlib.sha1()
            for chunk in _chunks(descriptor, status.st_size):
                hasher.update(chunk)
            digest = hasher.hexdigest()
        same = next(
            (entry for entry in (itself, linked) if entry and entry.content == digest), None
        )
        if not same:
            return ''
        if same is linked:
            send({'op': 'link', 'path': path, 'to': other, 'digest': digest})
        if same.shape != shape_of(status):
            send({'op': 'touch', 'path': path, **attributes_of(status)})
        return digest

    def other_link(self, path: str, status: os.stat_result) -> tuple[str, Optional[Entry]]:
        """Another hard link to the same file that the client already has, and its entry."""
        other = self.state.by_inode.get(status.st_ino, path)
        if status.st_nlink < 2 or other == path or path in self.missed:
            return path, None
        entry = self.state.find(other)
        if not entry or entry.inode != status.st_ino:
            return path, None
        try:
            now = status_of(other)
        except PermissionError:
            return other, entry  # Its directory is unreadable, so the digests must decide.
        return (other, entry) if now and now.st_ino == status.st_ino else (path, None)

    def content(self, path: str, status: os.stat_result, descriptor: int) -> str:
        """Sends the whole file, and returns its digest."""
        hasher = hashlib.sha1()
        send({'op': 'file', 'path': path, **attributes_of(status)})
        for chunk in _chunks(descriptor, status.st_size):
            hasher.update(chunk)
            send({'op': 'data', 'more': True}, chunk)
        send({'op': 'data', 'more': False})
        return hasher.hexdigest()

    def note(self, path: str, status: os.stat_result, content: str) -> None:
        entry = self.state.note(path, status, content)
        if status.st_ctime_ns > self.settled_before:
            entry.ctime = 0

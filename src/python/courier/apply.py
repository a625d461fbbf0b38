"""Applies the client's changes to the volume. If both sides changed a path, the client wins."""
from __future__ import annotations

import contextlib
import hashlib
import os
import stat
from typing import Iterator

from courier.sync_state import SyncState, is_directory, status_of, shape_of
from courier.wire import Message, attributes_of, local, parent_of

_PART = b'part'


def _set_time(file: bytes, attributes: Message) -> None:
    time = int(attributes['mtime'])
    os.utime(file, ns=(time, time), follow_symlinks=False)


def _set_attributes(file: bytes, attributes: Message) -> None:
    os.chmod(file, attributes['mode'])
    _set_time(file, attributes)


def _remove(file: bytes) -> None:
    with contextlib.suppress(FileNotFoundError, NotADirectoryError):
        if not stat.S_ISDIR(os.lstat(file).st_mode):
            return os.unlink(file)
        os.chmod(file, 0o700)
        for name in os.listdir(file):
            _remove(os.path.join(file, name))
        os.rmdir(file)


class Applier:
    def __init__(
        self, state: SyncState, scopes: list[Message], frames: Iterator[tuple[Message, bytes]]
    ) -> None:
        self.state = state
        self.frames = frames
        self.roots = {scope['root'] for scope in scopes}
        #: Hard links that could not be made.
        self.missed: list[str] = []
        #: The directories that have been written in, and the attributes to leave them with.
        self.opened: dict[str, Message] = {}
        self.sent: set[str] = set()

    def run(self) -> None:
        actions = {
            'delete': self.delete,
            'directory': self.directory,
            'file': self.file,
            'symlink': self.symlink,
            'link': self.link,
            'touch': self.touch,
        }
        for change, _ in self.frames:
            if change['op'] == 'end':
                break
            # A running task may remove a directory at any moment. Changes inside it are then
            # dropped.
            with contextlib.suppress(FileNotFoundError, NotADirectoryError):
                if change['op'] != 'data':
                    self.make_reachable(change['path'])
                    actions[change['op']](change['path'], change)
        self.finish()

    def finish(self) -> None:
        """Gives the directories that were written in their final modes and times."""
        for path, attributes in sorted(self.opened.items(), reverse=True):
            with contextlib.suppress(FileNotFoundError, NotADirectoryError):
                if path in self.sent or attributes['mode'] & 0o700 != 0o700:
                    os.chmod(local(path), attributes['mode'])
                _set_time(local(path), attributes)
                if path in self.sent:
                    self.note(path)

    def make_reachable(self, path: str) -> None:
        """Makes the directories above `path` accessible, if one denies access even to its owner."""
        try:
            status_of(path)
        except PermissionError:
            self.make_reachable(parent_of(path))
            if is_directory(status_of(parent_of(path))):
                self.open(parent_of(path))

    def open(self, path: str) -> None:
        """Makes `path` a directory that is writable until `finish`."""
        if not path or path in self.opened:
            return
        self.open(parent_of(path))
        if not is_directory(status_of(path)):
            _remove(local(path))
            os.makedirs(local(path), exist_ok=True)
        self.opened[path] = attributes_of(os.lstat(local(path)))
        if self.opened[path]['mode'] & 0o700 != 0o700:
            os.chmod(local(path), self.opened[path]['mode'] | 0o700)

    def delete(self, path: str, _: Message) -> None:
        self.state.forget(path)
        if is_directory(status_of(parent_of(path))):
            self.open(parent_of(path))
            self.clear(path)

    def clear(self, path: str) -> None:
        if path in self.opened:
            self.opened = {
                other: kept
                for other, kept in self.opened.items()
                if not f'{other}/'.startswith(f'{path}/')
            }
        _remove(local(path))

    def directory(self, path: str, change: Message) -> None:
        self.open(path)
        self.opened[path] = change
        self.sent.add(path)

    def file(self, path: str, change: Message) -> None:
        self.open(parent_of(path))
        status = status_of(path)
        # A file that is itself a mount must be rewritten in place. If it were replaced, the
        # container would still see the old one.
        in_place = (
            path in self.roots
            and status is not None
            and stat.S_ISREG(status.st_mode)
            and status.st_nlink == 1
        )
        written = local(path) if in_place else _PART
        if in_place:
            os.chmod(written, 0o600)
        hasher = hashlib.sha1()
        with open(written, 'wb') as output:
            for message, data in self.frames:
                output.write(data)
                hasher.update(data)
                if not message['more']:
                    break
        _set_attributes(written, change)
        if in_place:
            self.note(path, hasher.hexdigest())
        else:
            self.install(path, hasher.hexdigest())

    def symlink(self, path: str, change: Message) -> None:
        os.symlink(change['target'].encode('latin1'), _PART)
        _set_time(_PART, change)
        self.install(path, change['target'])

    def link(self, path: str, change: Message) -> None:
        try:
            self.make_reachable(change['to'])
            usable = self.unchanged_content(change['to']) == change['digest']
            if usable:
                os.link(local(change['to']), _PART)
        except OSError:
            usable = False
        if usable:
            self.install(path, change['digest'])
        else:
            self.missed.append(path)

    def touch(self, path: str, change: Message) -> None:
        content = self.unchanged_content(path)
        if content:
            _set_attributes(local(path), change)
            self.note(path, content)

    def unchanged_content(self, path: str) -> str:
        """The digest of a file that has not changed since the sync state recorded it, or else ''."""
        known, status = self.state.find(path), status_of(path)
        return known.content if known and status and known.shape == shape_of(status) else ''

    def install(self, path: str, content: str) -> None:
        """Renames the finished temporary file to `path`."""
        try:
            self.open(parent_of(path))
            if is_directory(status_of(path)):
                self.clear(path)
            os.rename(_PART, local(path))
        finally:
            _remove(_PART)  # rename() leaves it if both names are links to the same file.
        self.note(path, content)

    def note(self, path: str, content: str = '') -> None:
        self.state.note(path, os.lstat(local(path)), content)

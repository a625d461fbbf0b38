"""A directory tree as it was last scanned, with a copy of each file, so that changes to it can be undone."""
from __future__ import annotations

import contextlib
import json
import os
import stat
from typing import Any, Iterable, NamedTuple, Optional

import bakelib.files
import bakelib.listing
import bakelib.local_copy
from bakelib.listing import Listing
from bb.fetch2.files import make_writable, remove

#: In nanoseconds. A work directory that is sent to another machine keeps its times only to the microsecond.
_TIME_TOLERANCE = 2000


class Entry(NamedTuple):
    mode: int
    modified: int
    size: int
    #: The name of a file's copy, or a link's destination. Empty for a file that has no copy yet.
    content: str
    #: Changes whenever a file does, or a folder is replaced. Empty if the file was too fresh to tell.
    version: str


class Change(NamedTuple):
    """The way back to an earlier state."""

    #: What to put at each path in place of what is there. None stands for nothing.
    entries: dict[str, Optional[Entry]]
    #: The mode and time to give to folders that stay.
    folders: dict[str, tuple[int, int]]


class Folder:
    """One folder's entries. They are decoded only if needed, since most folders of a large tree do not change."""

    def __init__(self, digest: str = '', encoded: str = '{}') -> None:
        #: Of its listing at the last scan. Empty if the entries must be compared one by one.
        self.digest = digest
        self._encoded = encoded
        self._entries: Optional[dict[str, Entry]] = None

    @property
    def entries(self) -> dict[str, Entry]:
        if self._entries is None:
            self._entries = {name: Entry(*fields) for name, fields in json.loads(self._encoded).items()}
        return self._entries

    def encode(self) -> tuple[str, str]:
        return self.digest, self._encoded if self._entries is None else json.dumps(self._entries)


def _version_of(status: os.stat_result) -> str:
    if stat.S_ISDIR(status.st_mode):
        return str(status.st_ino)
    return f'{status.st_ino}-{status.st_ctime_ns}'


class Tree:
    def __init__(self, root: str, home: str, excluded: set[str], stored: Any = None) -> None:
        """`home` holds the copies. Paths in `excluded` are neither scanned nor removed."""
        self.root = root
        self._home = home
        self._excluded = excluded
        folders, spares = stored or ({}, {})
        self._folders = {path: Folder(*fields) for path, fields in folders.items()}
        #: The folders that were set aside for local_copy.py to use again, by their former paths.
        self._spares = {path: Folder(*fields) for path, fields in spares.items()}
        self._uncopied: list[str] = []
        self._unused_copies: set[str] = set()
        self._scanned_at = 0

    def encode(self) -> Any:
        return [{path: folder.encode() for path, folder in each.items()} for each in (self._folders, self._spares)]

    def folders(self) -> list[str]:
        return list(self._folders)

    def get(self, path: str) -> Optional[Entry]:
        directory, name = os.path.split(path)
        return self._folders[directory].entries.get(name) if directory in self._folders else None

    def scan(self) -> Change:
        """Takes in what has changed since the last scan, and returns the way back."""
        self._scanned_at = bakelib.listing.file_system_time(f'{self._home}/clock')
        change = Change({}, {})
        holders = {os.path.dirname(path) for path in self._excluded}
        pending = [(self.root, False)]
        for directory, is_new in pending:
            listing = bakelib.listing.read(directory)
            if directory in holders:
                listing = {name: listing[name] for name in listing if f'{directory}/{name}' not in self._excluded}
            folder = self._folders.get(directory) or (self._spares.pop(directory, None) if is_new else None) or Folder()
            self._folders[directory] = folder
            digest = bakelib.listing.digest(listing)
            if digest != folder.digest:
                # All that is in a new folder goes when the folder does.
                self._compare(directory, listing, None if is_new else change)
                folder.digest = digest if bakelib.listing.last_change(listing) < self._scanned_at else ''
            children = [f'{directory}/{name}' for name, status in listing.items() if stat.S_ISDIR(status.st_mode)]
            pending += [(child, is_new or child in change.entries) for child in children]
        return change

    def _compare(self, directory: str, listing: Listing, change: Optional[Change]) -> None:
        entries = self._folders[directory].entries
        for name in entries.keys() - listing.keys():
            self._forget(f'{directory}/{name}', change)
        for name, status in listing.items():
            path, old = f'{directory}/{name}', entries.get(name)
            new = self._entry_of(path, status)
            if old and self._is_same(path, old, new, status):
                entries[name] = new._replace(content=old.content)
                if change and (old.mode, old.modified) != (new.mode, new.modified):
                    change.folders[path] = (old.mode, old.modified)
                continue
            self._forget(path, change)
            entries[name] = new
            if stat.S_ISREG(new.mode):
                self._uncopied.append(path)

    def _entry_of(self, path: str, status: os.stat_result) -> Entry:
        content = ''
        if stat.S_ISLNK(status.st_mode):
            with contextlib.suppress(OSError):
                content = os.readlink(path)
        is_fresh = stat.S_ISREG(status.st_mode) and status.st_ctime_ns >= self._scanned_at
        version = '' if is_fresh else _version_of(status)
        return Entry(status.st_mode, status.st_mtime_ns, status.st_size, content, version)

    def _is_same(self, path: str, old: Entry, new: Entry, status: os.stat_result) -> bool:
        if stat.S_ISDIR(old.mode):
            return stat.S_ISDIR(new.mode) and old.version == new.version
        if (old.mode, old.modified, old.size) != (new.mode, new.modified, new.size):
            return False
        if not stat.S_ISREG(old.mode):
            return old.content == new.content
        if old.version:
            return old.version == _version_of(status)
        return bakelib.files.have_same_content(path, self._copy_of(old))

    def _forget(self, path: str, change: Optional[Change]) -> None:
        """Drops the path and all below it. They are noted in `change`, or else their copies are not needed."""
        directory, name = os.path.split(path)
        old = self._folders[directory].entries.pop(name, None)
        if change:
            change.entries[path] = old
        elif old and stat.S_ISREG(old.mode):
            self._unused_copies.add(old.content)
        if path in self._folders:
            for child in list(self._folders[path].entries):
                self._forget(f'{path}/{child}', change)
            del self._folders[path]

    def _copy_of(self, entry: Entry) -> str:
        return f'{self._home}/files/{entry.content}'

    def keep_files(self) -> None:
        """Copies the files that have no copy. Hard links share one."""
        batch = os.urandom(4).hex()
        copies: dict[str, str] = {}
        for path in self._uncopied:
            entry = self.get(path)
            if not entry or entry.content or not stat.S_ISREG(entry.mode):
                continue
            # If another task has just removed the file, the next scan finds that.
            with contextlib.suppress(FileNotFoundError):
                inode = entry.version.partition('-')[0] or str(os.lstat(path).st_ino)
                if inode not in copies:
                    name = f'{batch}-{len(copies)}'
                    bakelib.files.copy_unreadable(path, f'{self._home}/files/{name}', entry.mode, entry.modified)
                    copies[inode] = name
                self._set(path, entry._replace(content=copies[inode]))
        self._uncopied = []

    def _set(self, path: str, entry: Entry) -> None:
        directory, name = os.path.split(path)
        self._folders[directory].entries[name] = entry

    def undo(self, change: Change, others: Iterable[str] = ()) -> None:
        """`others` are paths that later tasks made, which stay. Raises OSError if a copy is missing or damaged."""
        kept = {path for path in (*self._excluded, *others) if os.path.lexists(path)}
        holders = {parent for path in kept for parent in bakelib.files.parents_of(path)}
        paths = sorted(change.entries)
        parents = {os.path.dirname(path) for path in paths} & self._folders.keys()
        for parent in sorted(parents):
            make_writable(parent)
            self._folders[parent].digest = ''
        for path in reversed(paths):
            if os.path.dirname(path) in self._folders:
                self._discard(path, kept, holders)
        restored = self._put_back({path: entry for path in paths if (entry := change.entries[path])})
        for path in sorted({*parents, *restored, *change.folders}, reverse=True):
            self._finish_folder(path, change.folders.get(path))
        self._scanned_at = bakelib.listing.file_system_time(f'{self._home}/clock')
        for path, entry in restored.items():
            self._set(path, self._entry_of(path, os.lstat(path))._replace(content=entry.content))

    def _discard(self, path: str, kept: set[str], holders: set[str]) -> None:
        if path in kept:
            return
        if path in self._folders and path not in holders and bakelib.local_copy.set_aside(self._home, path):
            below = [each for each in self._folders if each == path or each.startswith(f'{path}/')]
            self._spares.update({each: self._folders.pop(each) for each in below})
        elif path in self._folders:
            mode = make_writable(path)
            for name in list(self._folders[path].entries):
                self._discard(f'{path}/{name}', kept, holders)
            if path in holders:
                self._folders[path].digest = ''
                os.chmod(path, mode)
                return
        remove(path)
        self._forget(path, None)

    def _put_back(self, entries: dict[str, Entry]) -> dict[str, Entry]:
        """Returns those that it could make, which is all but sockets and devices."""
        first_names: dict[str, str] = {}
        for path, entry in entries.items():
            if stat.S_ISDIR(entry.mode):
                os.makedirs(path, exist_ok=True)
                self._folders.setdefault(path, Folder())
                self._set(path, entry)
            elif stat.S_ISLNK(entry.mode):
                os.symlink(entry.content, path)
                os.utime(path, ns=(entry.modified, entry.modified), follow_symlinks=False)
            elif stat.S_ISFIFO(entry.mode):
                os.mkfifo(path, stat.S_IMODE(entry.mode))
            elif entry.content in first_names:
                os.link(first_names[entry.content], path)
            elif stat.S_ISREG(entry.mode):
                self._restore_file(path, entry)
                first_names[entry.content] = path
        self._unused_copies -= first_names.keys()
        return {path: entry for path, entry in entries.items() if os.path.lexists(path)}

    def _restore_file(self, path: str, entry: Entry) -> None:
        status = os.lstat(self._copy_of(entry))
        is_on_time = abs(status.st_mtime_ns - entry.modified) < _TIME_TOLERANCE
        if not (stat.S_ISREG(status.st_mode) and status.st_size == entry.size and is_on_time):
            raise OSError(f'the copy of {path} has been changed')
        bakelib.files.copy_file(self._copy_of(entry), path, stat.S_IMODE(entry.mode), entry.modified)

    def _finish_folder(self, path: str, wanted: Optional[tuple[int, int]]) -> None:
        entry = self.get(path)
        if not entry or not stat.S_ISDIR(entry.mode):
            return
        mode, modified = wanted or (entry.mode, entry.modified)
        os.chmod(path, stat.S_IMODE(mode))
        os.utime(path, ns=(modified, modified))
        self._set(path, entry._replace(mode=mode, modified=modified))

    def empty(self) -> None:
        """Removes everything, given a tree that has not been scanned."""
        self.undo(self.scan())
        remove(f'{self._home}/files')
        os.mkdir(f'{self._home}/files')
        bakelib.local_copy.remove_spares(self._home)
        self._spares = {}

    def has_spares(self) -> bool:
        return bool(self._spares)

    def drop_spares(self) -> None:
        bakelib.local_copy.remove_spares(self._home)
        for folder in self._spares.values():
            self._unused_copies.update(entry.content for entry in folder.entries.values() if stat.S_ISREG(entry.mode))
        self._spares = {}

    def remove_unused_copies(self) -> None:
        for name in filter(None, self._unused_copies):
            with contextlib.suppress(FileNotFoundError):
                os.unlink(f'{self._home}/files/{name}')
        self._unused_copies = set()

"""The state of a directory tree: reading it, keeping its files, and going back to it."""
from __future__ import annotations

import os
import stat
from typing import NamedTuple, Optional

import bakelib.files
from bb.fetch2.files import make_writable, remove


class Entry(NamedTuple):
    mode: int
    modified: int
    #: A link's destination, or the name of a file's copy.
    content: str
    #: Changes whenever the file does.
    version: str


#: By path. In a set of changes, None stands for a path that is absent.
State = dict[str, Entry]
Changes = dict[str, Optional[Entry]]


def version_of(status: os.stat_result) -> str:
    return f'{status.st_ino}-{status.st_ctime_ns}-{status.st_mtime_ns}-{status.st_size}'


def scan(directory: str, excluded: set[str], known: State, found: State) -> State:
    """A file that is not as in `known` has no copy yet."""
    try:
        children = [child for child in os.scandir(directory) if child.path not in excluded]
    except (FileNotFoundError, PermissionError):
        return found
    for child in children:
        try:
            status = child.stat(follow_symlinks=False)
            link = os.readlink(child.path) if child.is_symlink() else ''
        except FileNotFoundError:
            continue  # Another task of the recipe is at work.
        if stat.S_ISREG(status.st_mode):
            old, version = known.get(child.path), version_of(status)
            found[child.path] = old if old and old.version == version else Entry(
                status.st_mode, status.st_mtime_ns, '', version)
        else:
            found[child.path] = Entry(status.st_mode, status.st_mtime_ns, link, '')
        if stat.S_ISDIR(status.st_mode):
            scan(child.path, excluded, known, found)
    return found


def way_back(now: State, before: State) -> Changes:
    return {path: before.get(path) for path in now.keys() | before.keys() if now.get(path) != before.get(path)}


def keep_files(state: State, store: str) -> None:
    """Copies the files that have no copy. Hard links share one."""
    batch = os.urandom(4).hex()
    copies: dict[str, str] = {}
    for path, entry in list(state.items()):
        if entry.content or not stat.S_ISREG(entry.mode):
            continue
        try:
            if entry.version not in copies:
                name = f'{batch}-{len(copies)}'
                copy_unreadable(path, f'{store}/{name}', entry)
                copies[entry.version] = name
            state[path] = entry._replace(content=copies[entry.version])
        except FileNotFoundError:
            del state[path]


def copy_unreadable(path: str, copy: str, entry: Entry) -> None:
    """A file that its owner may not read is opened up for the moment."""
    if entry.mode & stat.S_IRUSR:
        return bakelib.files.copy_file(path, copy, 0o600, entry.modified)
    os.chmod(path, stat.S_IRUSR)
    bakelib.files.copy_file(path, copy, 0o600, entry.modified)
    os.chmod(path, stat.S_IMODE(entry.mode))


def apply(changes: Changes, state: State, store: str) -> None:
    """Changes the tree, and `state` with it."""
    paths = sorted(changes)
    parents = {os.path.dirname(path) for path in paths}
    for parent in sorted(parents & state.keys()):
        if stat.S_ISDIR(state[parent].mode):
            make_writable(parent)
    for path in reversed(paths):
        take_away(path, changes[path], state)
    restored: dict[str, str] = {}
    for path in paths:
        entry = changes[path]
        if entry:
            put_back(path, entry, store, restored)
            state[path] = entry
    for path in reversed(sorted(parents.union(paths) & state.keys())):
        entry = state[path]
        if stat.S_ISDIR(entry.mode):
            os.chmod(path, stat.S_IMODE(entry.mode))
            os.utime(path, ns=(entry.modified, entry.modified))
        elif stat.S_ISREG(entry.mode):
            state[path] = entry._replace(version=version_of(os.lstat(path)))


def take_away(path: str, wanted: Optional[Entry], state: State) -> None:
    present = state.get(path)
    if not present:
        return
    # A directory that is to go stays if it holds the files of a task that is not being undone.
    if stat.S_ISDIR(present.mode) and (stat.S_ISDIR(wanted.mode) if wanted else os.listdir(path)):
        return
    remove(path)
    del state[path]


def put_back(path: str, entry: Entry, store: str, restored: dict[str, str]) -> None:
    os.makedirs(path if stat.S_ISDIR(entry.mode) else os.path.dirname(path), exist_ok=True)
    if stat.S_ISLNK(entry.mode):
        os.symlink(entry.content, path)
        os.utime(path, ns=(entry.modified, entry.modified), follow_symlinks=False)
    elif stat.S_ISFIFO(entry.mode):
        os.mkfifo(path, stat.S_IMODE(entry.mode))
    elif entry.content in restored:
        os.link(restored[entry.content], path)
    elif stat.S_ISREG(entry.mode):
        bakelib.files.copy_file(f'{store}/{entry.content}', path, stat.S_IMODE(entry.mode), entry.modified)
        restored[entry.content] = path

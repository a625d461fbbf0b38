"""Atomic file operations and locks, for a DL_DIR that is shared and builds that may be killed."""

from __future__ import annotations

import contextlib
import fcntl
import os
import shutil
import stat
import threading
from typing import Iterator

from bb.fetch2.redact import logger

_held = threading.local()


def is_within(directory: str, path: str) -> bool:
    return os.path.commonpath([directory, path]) == directory


def is_special(path: str) -> bool:
    """Whether it is a FIFO, a socket, or a device other than /dev/null."""
    is_ordinary = os.path.isfile(path) or os.path.isdir(path)
    return os.path.exists(path) and not is_ordinary and os.path.realpath(path) != os.devnull


def make_writable(directory: str) -> int:
    """Gives the owner full access to a directory, and returns its previous mode."""
    mode = stat.S_IMODE(os.stat(directory).st_mode)
    if mode & 0o700 != 0o700:
        os.chmod(directory, mode | 0o700)
    return mode


def empty(directory: str) -> None:
    make_writable(directory)
    for name in os.listdir(directory):
        remove(os.path.join(directory, name))


def remove(*paths: str | None) -> None:
    """Removes files and trees, even read-only ones. Expands no glob and follows no symlink."""
    for path in filter(None, paths):
        if os.path.isdir(path) and not os.path.islink(path):
            empty(path)
            os.rmdir(path)
        elif os.path.lexists(path):
            os.unlink(path)


@contextlib.contextmanager
def scratch(parent: str) -> Iterator[str]:
    """A temporary directory inside `parent`, so that files can be renamed out of it."""
    directory = os.path.join(parent, f'.bakebox-{os.urandom(6).hex()}.tmp')
    os.makedirs(directory)
    try:
        yield directory
    finally:
        remove(directory)


@contextlib.contextmanager
def replacing(path: str) -> Iterator[str]:
    """A temporary path for a file or directory, which is renamed to `path` on success."""
    with scratch(os.path.dirname(path)) as directory:
        temporary = os.path.join(directory, 'new')
        yield temporary
        if os.path.lexists(path) and (os.path.isdir(temporary) or os.path.isdir(path)):
            os.rename(path, os.path.join(directory, 'old'))
        os.replace(temporary, path)


def copy(source: str, target: str) -> None:
    with replacing(target) as temporary:
        if os.path.isdir(source):
            shutil.copytree(source, temporary, symlinks=True)
        else:
            shutil.copyfile(source, temporary)


@contextlib.contextmanager
def locked(path: str | None, shared: bool = False) -> Iterator[None]:
    """Holds the same lock file as BitBake would.

    A thread may take a lock that it already holds, as when a URL and its mirror share a file.
    """
    held: set[str] = vars(_held).setdefault('paths', set())
    if not path or os.path.realpath(path) in held:
        yield
        return
    key = os.path.realpath(path)
    with contextlib.ExitStack() as stack:
        with contextlib.suppress(OSError):
            os.makedirs(os.path.dirname(path), exist_ok=True)
        if os.access(os.path.dirname(path), os.W_OK):
            import bb.utils

            lock = bb.utils.lockfile(path, shared=shared, retry=False)
            if not lock:
                logger.info('Waiting for another task to finish with %s', path[: -len('.lock')])
                lock = bb.utils.lockfile(path, shared=shared)
            assert lock
            stack.callback(bb.utils.unlockfile, lock)
        else:
            # No lock can be made in a read-only directory, but a writer that has made one can be
            # waited for.
            with contextlib.suppress(OSError):
                fcntl.flock(stack.enter_context(open(path, 'rb')), fcntl.LOCK_SH)
        held.add(key)
        stack.callback(held.discard, key)
        yield

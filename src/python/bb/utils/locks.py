"""Lock files. They use flock(2), so they also work between containers, and with BitBake."""
from __future__ import annotations

import os
from contextlib import ExitStack, contextmanager, suppress

from .files import mkdirhier

TYPE_CHECKING = False
if TYPE_CHECKING:
    from threading import Lock
    from typing import IO, Any, Iterable, Iterator

_MAX_NAME_LENGTH = 255
_THREAD_LOCK_SECONDS = 300


def _is_at(stream: IO[str], name: str) -> bool:
    try:
        return os.path.samestat(os.fstat(stream.fileno()), os.stat(name))
    except FileNotFoundError:
        return False


def lockfile(
    name: str, shared: bool = False, retry: bool = True, block: bool = False
) -> IO[str] | None:
    """Waits for the lock and returns it.

    If `retry` and `block` are both false, returns None instead of waiting.
    """
    import fcntl

    directory, base = os.path.split(name)
    if len(base) > _MAX_NAME_LENGTH:
        stem, extension = os.path.splitext(base)
        name = os.path.join(directory, stem[: _MAX_NAME_LENGTH - len(extension)] + extension)
    operation = (fcntl.LOCK_SH if shared else fcntl.LOCK_EX) | (
        0 if retry or block else fcntl.LOCK_NB
    )
    while True:
        with ExitStack() as unless_locked:
            try:
                mkdirhier(directory or '.')
                stream = unless_locked.enter_context(open(name, 'a+'))
                fcntl.flock(stream, operation)
            except BlockingIOError:
                return None
            except OSError as error:
                import bb

                bb.fatal(
                    f'Cannot take the lock {name}: {error.strerror}. '
                    'Its directory must be writable.'
                )
            # The last holder deletes the file, and a lock on a deleted file excludes nobody.
            if _is_at(stream, name):
                unless_locked.pop_all()
                return stream


def unlockfile(lf: IO[str]) -> None:
    import fcntl

    with lf:
        with suppress(OSError):
            # This fails while others share the lock, and then the file must stay.
            fcntl.flock(lf, fcntl.LOCK_EX | fcntl.LOCK_NB)
            if _is_at(lf, lf.name):
                os.unlink(lf.name)
        # Closing would not release the lock while a forked child has the descriptor.
        fcntl.flock(lf, fcntl.LOCK_UN)


@contextmanager
def fileslocked(files: Iterable[str] | None, *args: Any, **kwargs: Any) -> Iterator[None]:
    """Holds all the locks, taken in sorted order so that two holders cannot deadlock."""
    with ExitStack() as held:
        for name in sorted(set(files or ())):
            if lock := lockfile(name, *args, **kwargs):
                held.callback(unlockfile, lock)
        yield


@contextmanager
def lock_timeout(lock: Lock) -> Iterator[None]:
    """Holds a thread lock, and fails rather than waits for ever."""
    if not lock.acquire(timeout=_THREAD_LOCK_SECONDS):
        raise TimeoutError(f'a thread has held a lock for {_THREAD_LOCK_SECONDS} seconds')
    try:
        yield
    finally:
        lock.release()


@contextmanager
def lock_timeout_nocheck(lock: Lock) -> Iterator[bool]:
    """Tries briefly for a thread lock, and tells the block whether it is held."""
    held = lock.acquire(timeout=10)
    try:
        yield held
    finally:
        if held:
            lock.release()

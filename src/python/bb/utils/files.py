"""Finding, copying and moving files."""
from __future__ import annotations

import errno
import os
import stat
from contextlib import contextmanager, suppress

from bakebox import release

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any, Iterator


def mkdirhier(directory: str | os.PathLike[str]) -> None:
    if '${' in str(directory) and release.has('unexpandedDirectoriesRefused'):
        import bb

        bb.fatal(
            f'The directory name {directory} has an unexpanded variable in it: '
            'set that variable, or expand it.'
        )
    os.makedirs(directory, exist_ok=True)


def which(
    path: str | None, item: str, direction: int = 0, history: bool = False, executable: bool = False
) -> Any:
    """The first `item` on a colon-separated path, or ''.

    With `direction` it is the last. With `history`, the paths that were tried are returned too.
    """
    directories = (path or '').split(':')
    tried = []
    found = ''
    for directory in reversed(directories) if direction else directories:
        candidate = os.path.join(directory, item)
        tried.append(candidate)
        if (
            os.path.isfile(candidate) and os.access(candidate, os.X_OK)
            if executable
            else os.path.exists(candidate)
        ):
            found = candidate if os.path.isabs(candidate) else os.path.abspath(candidate)
            break
    return (found, tried) if history else found


@contextmanager
def umask(new_mask: int) -> Iterator[None]:
    before = os.umask(new_mask)
    try:
        yield
    finally:
        os.umask(before)


def mkstemp(
    suffix: str | None = None, prefix: str | None = None, dir: str | None = None, text: bool = False
) -> tuple[int, str]:
    """Like tempfile.mkstemp, with a longer random name for directories that machines share."""
    import tempfile

    return tempfile.mkstemp(
        suffix, (prefix or tempfile.gettempprefix()) + os.urandom(10).hex(), dir, text
    )


def path_is_descendant(descendant: str, ancestor: str) -> bool:
    """Whether `descendant` is `ancestor` or lies below it.

    Inodes are compared, so the answer is right across bind mounts and symlinks.
    """
    wanted = os.stat(ancestor)
    path = os.path.abspath(descendant)
    while not os.path.samestat(os.stat(path), wanted):
        if path == '/':
            return False
        path = os.path.dirname(path)
    return True


def rename(src: str, dst: str) -> None:
    """Like os.rename, but also across file systems, which in a container means across mounts."""
    try:
        os.rename(src, dst)
    except OSError as error:
        if error.errno != errno.EXDEV:
            raise
        import shutil

        shutil.move(src, dst)


@contextmanager
def _readable(path: str, mode: int) -> Iterator[None]:
    if os.access(path, os.R_OK):
        yield
        return
    os.chmod(path, mode | stat.S_IRUSR)
    try:
        yield
    finally:
        os.chmod(path, mode)


def _duplicate(src: str, dest: str, status: os.stat_result) -> None:
    """Replaces `dest` by a new inode with the content, owner and mode of `src`."""
    import shutil

    temporary = os.path.join(os.path.dirname(dest), f'.copy-{os.urandom(8).hex()}')
    try:
        if stat.S_ISLNK(status.st_mode):
            os.symlink(os.readlink(src), temporary)
        elif stat.S_ISREG(status.st_mode):
            with _readable(src, status.st_mode):
                shutil.copyfile(src, temporary)
        elif stat.S_ISDIR(status.st_mode):
            raise IsADirectoryError(errno.EISDIR, os.strerror(errno.EISDIR), src)
        else:
            os.mknod(temporary, status.st_mode, status.st_rdev)
        # Only root, or fakeroot, may change the owner. Do it before chmod, because it clears the
        # setuid and setgid bits.
        with suppress(OSError):
            os.lchown(temporary, status.st_uid, status.st_gid)
        if not stat.S_ISLNK(status.st_mode):
            os.chmod(temporary, stat.S_IMODE(status.st_mode))
        os.rename(temporary, dest)
    except BaseException:
        with suppress(OSError):
            os.unlink(temporary)
        raise


def _set_times(path: str, status: os.stat_result, mtime: float | None) -> float | os.stat_result:
    if stat.S_ISLNK(status.st_mode):
        return os.lstat(path)
    times = (mtime, mtime) if mtime else (status[stat.ST_ATIME], status[stat.ST_MTIME])
    os.utime(path, times)
    return times[1]


def copyfile(
    src: str, dest: str, newmtime: float | None = None, sstat: os.stat_result | None = None
) -> float | os.stat_result:
    """Copies a file with its owner, mode and times.

    Returns the mtime, or a symlink's status. On failure it warns and returns False.
    """
    try:
        status = sstat or os.lstat(src)
        _duplicate(src, dest, status)
        return _set_times(dest, status, newmtime)
    except OSError as error:
        import bb

        bb.warn(f'Cannot copy {src} to {dest}: {error.strerror or error}')
        return False


def movefile(
    src: str, dest: str, newmtime: float | None = None, sstat: os.stat_result | None = None
) -> float | os.stat_result | None:
    """Moves a file to `dest`, or into it if that is a directory.

    Returns the mtime, or a symlink's status. On failure it prints why and returns None.
    """
    try:
        status = sstat or os.lstat(src)
        if os.path.isdir(dest) and not os.path.islink(dest):
            dest = os.path.join(dest, os.path.basename(src))
        if stat.S_ISDIR(status.st_mode):
            if os.path.islink(dest):
                os.unlink(dest)
            rename(src, dest)
        else:
            _move_file(src, dest, status)
        return _set_times(dest, status, newmtime)
    except OSError as error:
        print(f'Cannot move {src} to {dest}: {error.strerror or error}')
        return None


def _move_file(src: str, dest: str, status: os.stat_result) -> None:
    try:
        os.rename(src, dest)
    except OSError as error:
        if error.errno != errno.EXDEV:
            raise
        _duplicate(src, dest, status)
        os.unlink(src)


def break_hardlinks(src: str, sstat: os.stat_result | None = None) -> float | os.stat_result:
    """Gives the file an inode of its own, so that writing to it changes no other."""
    with suppress(OSError):
        if (sstat or os.lstat(src)).st_nlink == 1:
            return True
    return copyfile(src, src, sstat=sstat)

"""Copying files and trees."""
from __future__ import annotations

import fcntl
import os
import stat

_FICLONE = 0x40049409


def is_within(directory: str, path: str) -> bool:
    return (os.path.normpath(path) + '/').startswith(os.path.normpath(directory).rstrip('/') + '/')


def copy_file(source: str, target: str, mode: int, modified: int) -> None:
    """Shares the data where the file system can. `modified` is in nanoseconds."""
    with open(source, 'rb', buffering=0) as old, open(target, 'xb', buffering=0) as new:
        try:
            fcntl.ioctl(new, _FICLONE, old.fileno())
        except OSError:
            while os.sendfile(new.fileno(), old.fileno(), None, 1 << 30):
                pass
        os.chmod(new.fileno(), mode)
        os.utime(new.fileno(), ns=(modified, modified))


def copy_missing(source: str, target: str) -> None:
    """Copies a file, link or tree with its modes and times. What the target has already is kept."""
    status = os.lstat(source)
    times = (status.st_mtime_ns, status.st_mtime_ns)
    is_new = not os.path.lexists(target)
    if stat.S_ISDIR(status.st_mode) and (is_new or stat.S_ISDIR(os.lstat(target).st_mode)):
        os.makedirs(target, exist_ok=True)
        for name in sorted(os.listdir(source)):
            copy_missing(os.path.join(source, name), os.path.join(target, name))
        if is_new:
            os.utime(target, ns=times)
    elif is_new and stat.S_ISLNK(status.st_mode):
        os.symlink(os.readlink(source), target)
        os.utime(target, ns=times, follow_symlinks=False)
    elif is_new and stat.S_ISREG(status.st_mode):
        copy_file(source, target, stat.S_IMODE(status.st_mode), status.st_mtime_ns)


def link_to(destination: str, path: str) -> None:
    if not os.path.lexists(path):
        os.symlink(os.path.relpath(destination, os.path.dirname(path)), path)


def parents_of(path: str) -> list[str]:
    """The folders above an absolute path, except `/`."""
    return [path[:at] for at, character in enumerate(path) if at and character == '/']


def have_same_content(first: str, second: str) -> bool:
    """False if either cannot be read."""
    try:
        with open(first, 'rb', buffering=0) as one, open(second, 'rb', buffering=0) as other:
            while (block := one.read(1 << 16)) == other.read(1 << 16):
                if not block:
                    return True
    except OSError:
        pass
    return False


def copy_unreadable(path: str, copy: str, mode: int, modified: int) -> None:
    """Makes a private copy. A file that its owner may not read is opened up for the moment."""
    if mode & stat.S_IRUSR:
        return copy_file(path, copy, 0o600, modified)
    os.chmod(path, stat.S_IRUSR)
    copy_file(path, copy, 0o600, modified)
    os.chmod(path, stat.S_IMODE(mode))

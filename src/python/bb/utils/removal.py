"""Deletes files and trees, but never a home or system directory that a wrong variable names."""
from __future__ import annotations

import os
import stat
from contextlib import suppress

# The same directories as in src/common/paths.ts. See test/vectors/protected-directories.json.
_SHARED_ROOTS = frozenset(
    '/ /home /Users /root /tmp /var /var/tmp /var/lib /var/run /opt /mnt /media /srv /run /usr '
    '/usr/local /usr/lib '
    '/usr/share /usr/include /dev'.split()
)
_SYSTEM_TREES = tuple(
    '/bin/ /sbin/ /lib/ /lib64/ /boot/ /etc/ /proc/ /sys/ /usr/bin/ /usr/sbin/'.split()
)


def is_protected(path: str) -> bool:
    """Whether `path` is a home or system directory. A symlink to one is not."""
    written = '/' + os.path.abspath(path).lstrip('/')
    home = os.environ.get('HOME')
    return any(
        name in _SHARED_ROOTS
        or f'{name}/'.startswith(_SYSTEM_TREES)
        or os.path.dirname(name) in ('/home', '/Users')
        or bool(home and name in (home, os.path.realpath(home)))
        for name in (written, real_location(path))
    )


def real_location(path: str) -> str:
    if not os.path.islink(path):
        return os.path.realpath(path)
    parent, name = os.path.split(path)
    return os.path.join(os.path.realpath(parent), name)


def matches(pattern: str) -> list[str]:
    if any(character in pattern for character in '*?['):
        import glob

        if found := glob.glob(pattern):
            return found
    return [pattern] if os.path.lexists(pattern) else []


def _remove_tree(path: str) -> None:
    """Deletes a tree without recursion, since source trees can be deeper than Python's stack."""
    if os.path.islink(path) or not os.path.isdir(path):
        with suppress(FileNotFoundError):
            os.unlink(path)
        return
    directories = [path]
    for directory in directories:
        with suppress(FileNotFoundError):
            if os.lstat(directory).st_mode & stat.S_IRWXU != stat.S_IRWXU:
                os.chmod(directory, stat.S_IRWXU)
            for entry in list(os.scandir(directory)):
                if entry.is_dir(follow_symlinks=False):
                    directories.append(entry.path)
                else:
                    with suppress(FileNotFoundError):
                        os.unlink(entry.path)
    for directory in reversed(directories):
        with suppress(FileNotFoundError):
            os.rmdir(directory)


def remove(
    path: str | os.PathLike[str] | None, recurse: bool = False, ionice: bool = False
) -> None:
    """Like `rm -f`, or `rm -rf`, of a glob. Nothing is deleted if any match is protected."""
    found = matches(os.fspath(path)) if path else []
    if not recurse:
        for match in found:
            with suppress(FileNotFoundError):
                os.unlink(match)
        return
    for match in found:
        if is_protected(match):
            raise ValueError(f'refusing to delete {match}: it is a home or system directory')
        if os.path.basename(match.rstrip('/')) in ('.', '..'):
            raise ValueError(f'refusing to delete {match}: name the directory itself')
    for match in found:
        _remove_tree(match.rstrip('/'))


def prunedir(topdir: str | os.PathLike[str], ionice: bool = False) -> None:
    remove(topdir, recurse=True)

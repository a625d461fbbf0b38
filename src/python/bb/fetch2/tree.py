"""Puts files into a directory, making sure that no name or symlink leads outside it."""

from __future__ import annotations

import contextlib
import os
import shutil
import stat
from typing import Iterator

from bb.fetch2 import files
from bb.fetch2.errors import UnpackError


def destination(root: str, relative: str, url: str, from_recipe: bool = True) -> str:
    """Joins `relative` to `root`, and raises if the result is outside `root`.

    Only a path written in the recipe may lead outside, and then by `..` or `/`, not by a symlink.
    """
    root = os.path.abspath(root)
    path = os.path.normpath(os.path.join(root, relative))
    inside = files.is_within(os.path.realpath(root), os.path.realpath(path))
    if not inside and (files.is_within(root, path) or not from_recipe):
        raise UnpackError(f'{relative} leads outside {root}', url)
    return path


def subdirectory(root: str, subdir: str | None, url: str) -> str:
    """The directory that a URL's `subdir` parameter names."""
    return destination(root, subdir or '', url, from_recipe=not os.path.isabs(subdir or ''))


def _merge(source: str, target: str, root: str, url: str) -> None:
    is_directory = os.path.isdir(source) and not os.path.islink(source)
    if os.path.islink(target):
        if not (
            is_directory
            and os.path.isdir(target)
            and files.is_within(root, os.path.realpath(target))
        ):
            os.unlink(target)
    elif os.path.lexists(target) and os.path.isdir(target) != is_directory:
        if os.path.isdir(target) and os.listdir(target):
            raise UnpackError(f'{target} is a directory, and cannot be replaced by a file', url)
        files.remove(target)
    if not is_directory:
        os.replace(source, target)
        return
    mode = files.make_writable(source)
    if os.path.isdir(target):
        mode = files.make_writable(target)
        for name in os.listdir(source):
            _merge(os.path.join(source, name), os.path.join(target, name), root, url)
    else:
        os.rename(source, target)
    if mode & 0o700 != 0o700:
        os.chmod(target, mode)


@contextlib.contextmanager
def staged(directory: str, root: str, url: str, produced: list[str]) -> Iterator[str]:
    """An empty directory whose content is moved into `directory` after the `with` block.

    The top-level paths are added to `produced`. Unpacking in place would be unsafe: archivers guard
    against symlinks in their own archive, but follow those that are already on disk.
    """
    with files.scratch(directory) as stage:
        yield stage
        files.make_writable(stage)
        for name in sorted(os.listdir(stage)):
            _merge(
                os.path.join(stage, name),
                os.path.join(directory, name),
                os.path.realpath(root),
                url,
            )
            produced.append(os.path.join(directory, name))


def copy(source: str, target: str, follow: bool = True) -> None:
    """Copies a file or tree as `cp -RH --preserve=timestamps` does."""
    status = os.stat(source, follow_symlinks=follow)
    mode = stat.S_IMODE(status.st_mode) & 0o777
    if stat.S_ISLNK(status.st_mode):
        os.symlink(os.readlink(source), target)
    elif stat.S_ISDIR(status.st_mode):
        os.makedirs(target, mode | 0o700, exist_ok=True)
        for name in os.listdir(source):
            # The target may lie inside the source, as when a recipe lists its own project.
            if not files.is_within(os.path.join(source, name), target):
                copy(os.path.join(source, name), os.path.join(target, name), follow=False)
    elif stat.S_ISREG(status.st_mode):
        with open(source, 'rb') as old, open(
            os.open(target, os.O_WRONLY | os.O_CREAT | os.O_EXCL, mode), 'wb'
        ) as new:
            shutil.copyfileobj(old, new, 1 << 20)
    else:
        return
    os.utime(target, ns=(status.st_atime_ns, status.st_mtime_ns), follow_symlinks=False)

"""do_populate_sysroot: what a recipe installed, made fit for use from another recipe's sysroot."""
from __future__ import annotations

import os
import re
from typing import TYPE_CHECKING

import bakelib.files
import bb.build
from bb.fetch2.files import remove

if TYPE_CHECKING:
    from bb.data_smart import DataSmart

_PATH_IN_PC_FILE = re.compile(r'''(?:(?<=[=\s"'])|(?<=-[IL]))/[^\s"']*''')


def stage(d: DataSmart) -> None:
    image, staged, sysroot = d.getVar('D'), d.getVar('SYSROOT_DESTDIR'), d.getVar('RECIPE_SYSROOT')
    for directory in d.getVar('SYSROOT_DIRS').split():
        if os.path.lexists(image + directory):
            target = os.path.normpath(staged + directory)
            os.makedirs(os.path.dirname(target), exist_ok=True)
            bakelib.files.copy_missing(os.path.normpath(image + directory), target)
    remove(*(staged + path for path in d.getVar('SYSROOT_DIRS_IGNORE').split()))
    if os.path.isdir(staged + sysroot):
        lift(staged, sysroot)
    redirect_below(staged, staged, sysroot)
    for function in (d.getVar('SYSROOT_PREPROCESS_FUNCS') or '').split():
        bb.build.exec_func(function, d)


def lift(staged: str, sysroot: str) -> None:
    """A native recipe's prefix begins with the sysroot's own path, which is dropped."""
    for name in os.listdir(staged + sysroot):
        inner, outer = f'{staged}{sysroot}/{name}', f'{staged}/{name}'
        if os.path.lexists(outer):
            bakelib.files.copy_missing(inner, outer)
        else:
            os.rename(inner, outer)
    remove(f'{staged}/{sysroot.split("/")[1]}')


def redirect_below(folder: str, staged: str, sysroot: str) -> None:
    for entry in list(os.scandir(folder)):
        if entry.is_symlink():
            redirect_link(entry.path, staged, sysroot)
        elif entry.is_dir():
            redirect_below(entry.path, staged, sysroot)
        elif entry.name.endswith('.pc') and os.path.basename(folder) == 'pkgconfig':
            redirect_paths(entry.path, staged, sysroot)


def redirect_link(path: str, staged: str, sysroot: str) -> None:
    """An absolute link to one of the recipe's own files would lead into the image."""
    destination = os.readlink(path)
    if destination.startswith('/') and os.path.lexists(staged + destination):
        os.unlink(path)
        os.symlink(sysroot + destination, path)


def redirect_paths(path: str, staged: str, sysroot: str) -> None:
    """Paths that the recipe does not supply are the image's, and stay as they are."""
    def redirected(found: re.Match[str]) -> str:
        return sysroot + found[0] if found[0] != '/' and os.path.lexists(staged + found[0]) else found[0]

    with open(path, errors='surrogateescape') as file:
        text = file.read()
    os.unlink(path)
    with open(path, 'w', errors='surrogateescape') as file:
        file.write(_PATH_IN_PC_FILE.sub(redirected, text))

"""do_populate_sysroot: what a recipe installed, made fit for use from another recipe's sysroot."""
from __future__ import annotations

import os
import re
import stat
from typing import TYPE_CHECKING

import bakelib.files
import bakelib.listing
import bakelib.recipe
import bb.build
from bb.fetch2.files import remove

if TYPE_CHECKING:
    from bb.data_smart import DataSmart

_PATH_IN_PC_FILE = re.compile(r'''(?:(?<=[=\s"'])|(?<=-[IL]))/[^\s"']*''')


def stage(d: DataSmart) -> None:
    image, staged, sysroot = d.getVar('D'), d.getVar('SYSROOT_DESTDIR'), d.getVar('RECIPE_SYSROOT')
    # A recipe's own staging code might edit a file in place.
    may_link = bakelib.recipe.rewinds(d) and not bakelib.recipe.stages_more_than_the_image(d)
    for directory in d.getVar('SYSROOT_DIRS').split():
        if os.path.lexists(image + directory):
            target = os.path.normpath(staged + directory)
            os.makedirs(os.path.dirname(target), exist_ok=True)
            source = os.path.normpath(image + directory)
            if may_link and os.path.isdir(source) and not os.path.islink(source):
                link_copies(source, os.path.normpath(f'{bakelib.recipe.rewind_folder(d)}/staged/{directory}'), target)
            else:
                bakelib.files.copy_missing(source, target)
    remove(*(staged + path for path in d.getVar('SYSROOT_DIRS_IGNORE').split()))
    if os.path.isdir(staged + sysroot):
        lift(staged, sysroot)
    redirect_below(staged, staged, sysroot)
    for function in (d.getVar('SYSROOT_PREPROCESS_FUNCS') or '').split():
        bb.build.exec_func(function, d)


def link_copies(source: str, copies: str, target: str) -> None:
    """Like `copy_missing`, but the files are links to copies that last from one run to the next.

    A file that has not changed thus keeps its inode, and the sysroots that link to it need no change either.
    """
    if os.path.lexists(target) and (os.path.islink(target) or not os.path.isdir(target)):
        return
    os.makedirs(copies, exist_ok=True)
    os.makedirs(target, exist_ok=True)
    known, names = bakelib.listing.read(copies), os.listdir(source)
    present = set(os.listdir(target))
    remove(*(f'{copies}/{name}' for name in known.keys() - set(names)))
    for name in names:
        original, copy, link = f'{source}/{name}', f'{copies}/{name}', f'{target}/{name}'
        status = os.lstat(original)
        if name in known and not is_copy(original, status, copy, known[name]):
            remove(copy)
            del known[name]
        if stat.S_ISDIR(status.st_mode):
            link_copies(original, copy, link)
        elif not stat.S_ISREG(status.st_mode) or name in present:
            bakelib.files.copy_missing(original, link)
        else:
            if name not in known:
                bakelib.files.copy_file(original, copy, stat.S_IMODE(status.st_mode), status.st_mtime_ns)
            try:
                os.link(copy, link)
            except OSError:
                bakelib.files.copy_missing(original, link)


def is_copy(original: str, wanted: os.stat_result, copy: str, found: os.stat_result) -> bool:
    if stat.S_ISDIR(wanted.st_mode):
        return stat.S_ISDIR(found.st_mode)
    is_alike = stat.S_ISREG(wanted.st_mode) and (wanted.st_mode, wanted.st_size) == (found.st_mode, found.st_size)
    return is_alike and bakelib.files.have_same_content(original, copy)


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

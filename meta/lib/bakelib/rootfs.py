"""A root file system, as a table of what recipes staged. Nothing is unpacked, so no link is ever followed for real."""
from __future__ import annotations

import copy
import fnmatch
import os
from typing import IO, TYPE_CHECKING, Any, NamedTuple, Optional

import bakelib.runtime
import bb

if TYPE_CHECKING:
    from tarfile import TarFile, TarInfo


class Recipe(NamedTuple):
    name: str
    #: See runtime.py.
    record: dict[str, Any]
    files: TarFile
    system: TarFile


class Item(NamedTuple):
    info: TarInfo
    #: The recipe that brought it, and the archive that has its content.
    recipe: Recipe
    archive: Optional[TarFile]


#: By absolute path.
Tree = dict[str, Item]


def is_system(item: Item) -> bool:
    return item.archive is item.recipe.system


def content_of(item: Item) -> Optional[IO[bytes]]:
    return item.archive.extractfile(item.info) if item.archive and item.info.isreg() else None


def made_up(recipe: Recipe, mode: int = 0o755, link: str = '') -> Item:
    """A directory, or a symbolic link."""
    import tarfile
    info = tarfile.TarInfo()
    info.type, info.mode, info.linkname = (tarfile.SYMTYPE, 0o777, link) if link else (tarfile.DIRTYPE, mode, '')
    return Item(info, recipe, None)


def resolve(tree: Tree, path: str) -> str:
    """Where a path leads inside the tree, whether or not anything is there."""
    done, pending, links = '/', path.split('/')[::-1], 0
    while pending:
        step = os.path.normpath(os.path.join(done, pending.pop()))
        item = tree.get(step)
        if item and item.info.issym() and links < 40:
            links += 1
            pending += item.info.linkname.split('/')[::-1]
            step = '/' if item.info.linkname.startswith('/') else done
        done = step
    return done


def file_at(tree: Tree, path: str) -> Optional[Item]:
    item = tree.get(resolve(tree, path))
    return item if item and item.info.isreg() else None


def is_excluded(path: str, patterns: list[str]) -> bool:
    return any(fnmatch.fnmatchcase(f'{path}/', f'{pattern.rstrip("/")}/*') for pattern in patterns)


def kind_of(item: Item) -> str:
    if item.info.isdir():
        return f'a directory with mode {item.info.mode & 0o7777:o}'
    return f'a link to {item.info.linkname}' if item.info.issym() else 'a file'


def place(tree: Tree, path: str, item: Item) -> None:
    """Recipes may share only directories. A mode that one of them chose wins over the usual one."""
    other = tree.setdefault(path, item)
    if other is item:
        return
    modes = [each.info.mode & 0o7777 for each in (other, item)]
    if not (other.info.isdir() and item.info.isdir() and len({*modes} - {0o755}) <= 1):
        raise bb.BBHandledException(
            f'{other.recipe.name} and {item.recipe.name} both ship {path}, as {kind_of(other)} and {kind_of(item)}. '
            'Remove or rename it in the do_install of one of them, or put only one of them in the image.')
    if modes[0] == 0o755:
        tree[path] = item


def add_recipe(tree: Tree, recipe: Recipe, excluded: list[str]) -> None:
    members = {info.name: info for info in recipe.files}
    for name, info in members.items():
        if is_excluded(f'/{name}', excluded):
            continue
        if os.path.basename(name).startswith('.wh.'):
            raise bb.BBHandledException(
                f'{recipe.name} ships /{name}, but in an OCI image such a name deletes a file. Rename it.')
        # The names of one file all stand for its first, which may itself be left out.
        place(tree, f'/{name}', Item(members[info.linkname] if info.islnk() else info, recipe, recipe.files))


def add_missing(tree: Tree, path: str, item: Item) -> str:
    """Adds it with its parents unless something is there, and gives the real path."""
    real = os.path.join(resolve(tree, os.path.dirname(path)), os.path.basename(path))
    parts = real.split('/')
    for depth in range(2, len(parts)):
        place(tree, '/'.join(parts[:depth]), made_up(item.recipe))
    tree.setdefault(real, item)
    return real


def write(tree: Tree, target: str, epoch: int) -> None:
    """In order, with one time, and owned by root."""
    import tarfile
    first_names: dict[int, str] = {}
    with bakelib.runtime.new_archive(target) as archive:
        for path, item in sorted(tree.items(), key=lambda pair: pair[0].split('/')):
            info = copy.copy(item.info)
            info.name, info.mtime, info.pax_headers = path[1:], epoch, {}
            first = first_names.setdefault(id(item.info), info.name)
            if info.isreg() and first != info.name:
                info.type, info.linkname, info.size = tarfile.LNKTYPE, first, 0
            archive.addfile(info, content_of(item) if info.isreg() else None)

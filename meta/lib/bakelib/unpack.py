"""do_unpack: unpacks SRC_URI, and sees to it that ${S} holds the sources whatever they are called."""
from __future__ import annotations

import os
import stat
from typing import TYPE_CHECKING

import bakelib.files
import bakelib.local_copy
import bakelib.patch
import bakelib.recipe
import bb.fetch2
import bb.fetch2.unpack  # Loaded once for the container, rather than in the task.
from bb.fetch2 import archive
from bb.fetch2.files import make_writable, remove

if TYPE_CHECKING:
    from bb.data_smart import DataSmart
    from bb.fetch2 import FetchData


def unpack(d: DataSmart) -> None:
    work, root, source, build = (os.path.normpath(path) for path in (
        d.getVar('WORKDIR'), d.getVar('UNPACKDIR'), d.getVar('S'), d.getVar('B')))
    remove(*(path for path in (root, source, build) if path != work and bakelib.files.is_within(work, path)))
    os.makedirs(root, exist_ok=True)
    fetcher = bb.fetch2.Fetch([], d)
    urls = list(dict.fromkeys(fetcher.urls))
    trees = [url for url in urls if is_tree(fetcher.ud[url])]
    # These go first, so that the others can be unpacked into ${S} under either of its names.
    main = [url for url in trees if not {'subdir', 'destsuffix'} & set(fetcher.ud[url].parm)] or trees[:1]
    produced = {url: fetcher.unpack(root, [url])[url] for url in main}
    if main and os.path.dirname(source) == root and not os.path.lexists(source):
        stripped = fetcher.ud[main[0]].parm.get('striplevel', '0') != '0'
        adopt([os.path.join(root, path) for path in produced[main[0]]], source, stripped)
    loose = []
    normal = set()

    def copy_folder(folder: str, target: str, place: str) -> None:
        if not os.path.lexists(place):
            normal.add(os.path.normpath(place))
        bakelib.local_copy.copy_folder(d, folder, target, place)

    for url in (url for url in urls if url not in main):
        fetcher.ud[url].copy_folder = copy_folder
        ud, paths = fetcher.ud[url], fetcher.unpack(root, [url])[url]
        for path in paths if url not in trees else ():
            if os.path.normpath(os.path.join(root, path)) not in normal:
                normalise(os.path.join(root, path), int(d.getVar('SOURCE_DATE_EPOCH') or 0))
            if not (trees and 'subdir' in ud.parm) and not bakelib.patch.is_patch(ud):
                loose.append(path)
    if trees and bakelib.files.is_within(work, source) and not os.path.isdir(source):
        found = ', '.join(sorted(os.listdir(root)))
        raise bb.BBHandledException(f'S is {source}, which the sources do not supply. {root} holds: {found}')
    # A directory that is ${S}, or holds it, may be large and needs no copies.
    loose = [path for path in loose if not bakelib.files.is_within(os.path.join(root, path), source)]
    if bakelib.files.is_within(work, source):
        share([path for path in loose if not overlap(os.path.join(root, path), source)], root, source, d)
    reserved = [root, build, d.getVar('T'), d.getVar('D'), d.getVar('SYSROOT_DESTDIR')]
    free = [path for path in loose if not any(overlap(os.path.join(work, path), taken) for taken in reserved)]
    share(free, root, work, d)


def overlap(first: str, second: str) -> bool:
    return bakelib.files.is_within(first, second) or bakelib.files.is_within(second, first)


def is_tree(ud: FetchData) -> bool:
    """Whether the URL is an archive or a checkout, as opposed to a file or directory that is only copied."""
    if not ud.flag('unpack', True):
        return False
    if ud.type not in ('file', 'http', 'https', 'ftp', 'ftps', 'sftp', 'ssh'):
        return True
    path = ud.localpath or ud.path
    return archive.is_archive(path) and not archive.is_only_compressed(path)


def adopt(paths: list[str], source: str, stripped: bool) -> None:
    """Makes ${S} of a tree's top directory, or of its files if it has no such thing."""
    if len(paths) == 1 and not stripped and os.path.isdir(paths[0]) and not os.path.islink(paths[0]):
        make_writable(paths[0])
        os.rename(paths[0], source)
        bakelib.files.link_to(source, paths[0])
        return
    os.mkdir(source)
    for path in paths:
        os.rename(path, os.path.join(source, os.path.basename(path)))


def normalise(path: str, epoch: int) -> None:
    """Signatures cover neither a local file's time nor its owner's umask, so a build must not see those."""
    mode = os.lstat(path).st_mode
    if not stat.S_ISLNK(mode):
        os.chmod(path, bakelib.local_copy.fixed_mode(mode))
    for name in os.listdir(path) if stat.S_ISDIR(mode) else ():
        normalise(os.path.join(path, name), epoch)
    os.utime(path, (epoch, epoch), follow_symlinks=False)


def share(paths: list[str], root: str, directory: str, d: DataSmart) -> None:
    """Copies single files and directories from UNPACKDIR to another place where recipes look for them."""
    os.makedirs(directory, exist_ok=True)
    for path in paths:
        original, copy = os.path.join(root, path), os.path.join(directory, path)
        os.makedirs(os.path.dirname(copy), exist_ok=True)
        if os.path.isdir(original) and not os.path.islink(original) and not os.path.lexists(copy):
            bakelib.local_copy.copy_folder(d, original, copy, copy)
        else:
            bakelib.files.copy_missing(original, copy)


def use_source_tree(d: DataSmart, tree: str) -> bool:
    """Makes ${S} a copy of the tree, plus what do_unpack put there. False if ${S} cannot be replaced as a whole."""
    source = os.path.normpath(d.getVar('S'))
    reserved = bakelib.recipe.reserved_paths(d)
    if not bakelib.recipe.rewinds(d) or any(bakelib.files.is_within(source, path) for path in reserved):
        return False
    copy = f'{source}.new'
    bakelib.local_copy.copy_folder(d, tree, copy, source)
    modified = os.lstat(copy).st_mtime_ns
    bakelib.files.copy_missing(source, copy)
    remove(source)
    os.rename(copy, source)
    os.utime(source, ns=(modified, modified))
    os.chdir(source)
    return True

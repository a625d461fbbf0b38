"""Copies a local folder into the work directory, with only what its signature covers.

A task sees names, content, links and the executable bit. Times are fixed, and version control folders are left out.
When such a copy is rewound it is set aside, and the next copy to that place only brings it up to date.
"""
from __future__ import annotations

import hashlib
import json
import os
import stat
from typing import TYPE_CHECKING

import bakelib.files
import bakelib.listing
import bakelib.recipe
from bakelib.listing import Listing
from bb.fetch2.files import make_writable, remove

if TYPE_CHECKING:
    from bb.data_smart import DataSmart

_FORMAT = 1
_VERSION_CONTROL = 'CVS .bzr .git .hg .osc .p4 .repo .svn'
#: The source may be on a disk with a coarser clock. In nanoseconds.
_SETTLING_TIME = 2 * 10**9


def _spare_of(home: str, place: str) -> str:
    return f'{home}/spares/{hashlib.sha256(os.fsencode(place)).hexdigest()[:16]}'


def set_aside(home: str, path: str) -> bool:
    """Moves the folder away for later use, if `copy_folder` made it."""
    spare = _spare_of(home, path)
    if not os.path.exists(f'{spare}.json'):
        return False
    remove(spare)
    make_writable(path)
    os.rename(path, spare)
    return True


def remove_spares(home: str) -> None:
    remove(*(f'{home}/spares/{name}' for name in bakelib.listing.read(f'{home}/spares') if not name.endswith('.json')))


def copy_folder(d: DataSmart, source: str, target: str, place: str) -> None:
    """`target` must not exist. `place` is where the caller will move it to."""
    spare = _spare_of(bakelib.recipe.rewind_folder(d), os.path.normpath(place))
    os.makedirs(os.path.dirname(spare), exist_ok=True)
    copier = _Copier(
        excluded=(d.getVar('BB_SIGNATURE_LOCAL_DIRS_EXCLUDE') or _VERSION_CONTROL).split(),
        epoch=int(d.getVar('SOURCE_DATE_EPOCH') or 0) * 10**9,
        settled_before=bakelib.listing.file_system_time(f'{spare}.new') - _SETTLING_TIME)
    if os.path.isdir(spare):
        os.rename(spare, target)
        copier.known = _read_digests(f'{spare}.json', copier.epoch)
    copier.copy(source, target)
    with open(f'{spare}.new', 'w') as file:
        file.write(json.dumps({'version': _FORMAT, 'epoch': copier.epoch, 'digests': copier.digests}))
    os.rename(f'{spare}.new', f'{spare}.json')


def _read_digests(file: str, epoch: int) -> dict[str, str]:
    try:
        with open(file) as opened:
            stored = json.load(opened)
        return dict(stored['digests']) if (stored['version'], stored['epoch']) == (_FORMAT, epoch) else {}
    except (OSError, ValueError, KeyError):
        return {}


def fixed_mode(mode: int) -> int:
    return 0o755 if mode & stat.S_IXUSR else 0o644


class _Copier:
    def __init__(self, excluded: list[str], epoch: int, settled_before: int) -> None:
        self._excluded = excluded
        self._settled_before = settled_before
        self.epoch = epoch
        #: For each folder, a digest of both sides' files at a time when they were equal.
        self.known: dict[str, str] = {}
        self.digests: dict[str, str] = {}

    def copy(self, source: str, target: str, relative: str = '') -> None:
        if not os.path.isdir(target):
            os.mkdir(target)
        make_writable(target)
        wanted_files, wanted_folders = _split(bakelib.listing.read(source))
        wanted_folders = [name for name in wanted_folders if self._is_source(source, name)]
        files, folders = _split(bakelib.listing.read(target))
        remove(*(f'{target}/{name}' for name in set(folders).difference(wanted_folders)))
        source_digest = bakelib.listing.digest(wanted_files)
        digest = source_digest + bakelib.listing.digest(files)
        if self.known.get(relative) != digest:
            self._copy_files(source, wanted_files, target, files)
            digest = source_digest + bakelib.listing.digest(_split(bakelib.listing.read(target))[0])
        if bakelib.listing.last_change(wanted_files) < self._settled_before:
            self.digests[relative] = digest
        for name in wanted_folders:
            self.copy(f'{source}/{name}', f'{target}/{name}', f'{relative}/{name}')
        status = os.lstat(target)
        if (stat.S_IMODE(status.st_mode), status.st_mtime_ns) != (0o755, self.epoch):
            os.chmod(target, 0o755)
            os.utime(target, ns=(self.epoch, self.epoch))

    def _is_source(self, parent: str, folder: str) -> bool:
        """A build directory inside the tree is not."""
        return folder not in self._excluded and not os.path.exists(f'{parent}/{folder}/.bakebox')

    def _copy_files(self, source: str, wanted: Listing, target: str, present: Listing) -> None:
        remove(*(f'{target}/{name}' for name in present.keys() - wanted.keys()))
        for name, status in wanted.items():
            original, copy = f'{source}/{name}', f'{target}/{name}'
            if name in present:
                if self._is_current(original, status, copy, present[name]):
                    continue
                os.unlink(copy)
            if stat.S_ISLNK(status.st_mode):
                os.symlink(os.readlink(original), copy)
                os.utime(copy, ns=(self.epoch, self.epoch), follow_symlinks=False)
            elif stat.S_ISREG(status.st_mode):
                bakelib.files.copy_file(original, copy, fixed_mode(status.st_mode), self.epoch)

    def _is_current(self, original: str, wanted: os.stat_result, copy: str, found: os.stat_result) -> bool:
        return (
            stat.S_ISREG(wanted.st_mode)
            and found.st_mode == stat.S_IFREG | fixed_mode(wanted.st_mode)
            and (found.st_size, found.st_mtime_ns, found.st_nlink) == (wanted.st_size, self.epoch, 1)
            and bakelib.files.have_same_content(original, copy))


def _split(listing: Listing) -> tuple[Listing, list[str]]:
    """The entries that are not folders, and the names of those that are."""
    folders = [name for name, status in listing.items() if stat.S_ISDIR(status.st_mode)]
    for name in folders:
        del listing[name]
    return listing, folders

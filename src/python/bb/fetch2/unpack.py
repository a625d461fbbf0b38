"""Unpacking one downloaded or local file, as its parameters say."""

from __future__ import annotations

import glob
import os
from typing import TYPE_CHECKING

from bb.fetch2 import archive, files, tree
from bb.fetch2.errors import FetchError, UnpackError
from bb.fetch2.redact import logger

if TYPE_CHECKING:
    from bb.data_smart import DataSmart
    from bb.fetch2.urldata import FetchData


def _copy(ud: FetchData, path: str, directory: str, root: str) -> None:
    ud.unpack_tracer.unpack('file-copy', directory)
    sources = [path]
    if ud.type == 'file':
        if ud.is_pattern:
            base = '' if os.path.isabs(ud.path) else glob.escape(path)
            sources = sorted(glob.glob(os.path.join(base, ud.path)))
        # A local file keeps the directories that its URL names.
        directory = tree.destination(
            root, os.path.join(directory, os.path.dirname(ud.path.strip('/'))), ud.url
        )
    for source in sources:
        name = os.path.basename(source.rstrip('/'))
        target = os.path.join(directory, name)
        if os.path.exists(target) and os.path.samefile(source, target):
            ud.unpacked.append(target)
            continue
        with tree.staged(directory, root, ud.url, ud.unpacked) as stage:
            staged = stage if name in ('.', '..') else os.path.join(stage, name)
            if ud.copy_folder and os.path.isdir(source):
                ud.copy_folder(source, staged, target)
            else:
                tree.copy(source, staged)


def extract(
    ud: FetchData, path: str, directory: str, root: str, d: DataSmart, options: archive.Options
) -> None:
    logger.info('Unpacking %s into %s', path, directory)
    with tree.staged(directory, root, ud.url, ud.unpacked) as stage:
        try:
            archive.extract(os.path.abspath(path), stage, d, options)
        except FetchError as error:
            raise UnpackError(error.reason, ud.url) from None


def unpack_file(ud: FetchData, root: str, d: DataSmart) -> None:
    path = ud.localpath
    if not os.path.exists(path) and not getattr(ud, 'is_pattern', False):
        raise UnpackError(f'{path} does not exist. Run do_fetch again.', ud.url)
    if files.is_special(path):
        raise UnpackError(f'{path} is a FIFO, socket or device. Name a file or folder.', ud.url)
    directory = tree.subdirectory(root, ud.parm.get('subdir'), ud.url)
    os.makedirs(directory, exist_ok=True)
    if not ud.flag('unpack', True) or not os.path.isfile(path) or not archive.is_archive(path):
        _copy(ud, path, directory, root)
        return

    level = ud.parm.get('striplevel') or '0'
    if not (level.isascii() and level.isdigit()):
        raise UnpackError(f'striplevel must be a whole number, not {level!r}', ud.url)
    options = archive.Options(int(level), ud.flag('dos'), ud.parm.get('extract'))
    ud.unpack_tracer.unpack('archive-extract', directory)
    # BitBake ignores subdir for a file that is only compressed, and OpenEmbedded looks for patches
    # accordingly.
    extract(ud, path, root if archive.is_only_compressed(path) else directory, root, d, options)

    if options.member and path.endswith(archive.RPM):
        inner = tree.destination(directory, options.member, ud.url, from_recipe=False)
        if not os.path.isfile(inner):
            raise UnpackError(f'it holds no file {options.member}', ud.url)
        if archive.is_archive(inner):
            extract(ud, inner, directory, root, d, options._replace(member=None))

"""file://: files that come with the metadata, found along FILESPATH."""

from __future__ import annotations

import os
from typing import TYPE_CHECKING, Callable

from bakebox import release
from bakebox.channel import channel
from bb.fetch2 import registry
from bb.fetch2.errors import FetchError, NonLocalMethod, ParameterError
from bb.fetch2.method import FetchMethod
from bb.fetch2.redact import logger
from bb.fetch2.urldata import FetchData

if TYPE_CHECKING:
    from bb.data_smart import DataSmart
    from bb.fetch2.fetcher import Fetch


def _until_found(
    directories: list[str], name: str, exists: Callable[[str], object]
) -> tuple[list[str], bool]:
    tried = []
    for directory in directories:
        tried.append(os.path.join(directory, name))
        if exists(tried[-1]):
            return tried, True
    return tried, False


def _search(name: str, filespath: str | None, d: DataSmart) -> tuple[list[str], bool]:
    """The paths tried, of which the last is the one to use, and whether the file is there."""
    if name.startswith('/'):
        return [name], os.path.exists(name)
    directories = filespath.split(':') if filespath else []
    tried, found = _until_found(directories, name, os.path.exists)
    if found or release.has('strictLocalSources'):
        return tried or [name], found
    # A wildcard is matched in the first directory that exists. Other files are looked for in DL_DIR
    # last.
    more, found = (
        _until_found(directories, '.', os.path.exists)
        if '*' in name
        else _until_found([d.getVar('DL_DIR') or ''], name, os.path.exists)
    )
    return tried + more, found


def _not_found(name: str, tried: list[str]) -> str:
    # Only the engine can tell a file that is absent from one that this container does not see.
    reason = channel.request('whyNotMounted', tried) if channel.is_open else None
    if reason:
        return f'{name} cannot be used: {reason}'
    return (
        f'{name} was not found. Put it in one of these places, or extend FILESPATH:\n'
        + '\n'.join(f'  {path}' for path in tried)
    )


class Local(FetchMethod):
    schemes = ('file',)

    def urldata_init(self, ud: FetchData, d: DataSmart) -> None:
        ud.is_pattern = '*' in ud.path and not ud.origin
        if ud.is_pattern and release.has('wildcardSourcesRefused'):
            raise ParameterError(
                'file:// takes no wildcards. Name each file, or their directory.', ud.url
            )
        ud.basename, ud.basepath, ud.decodedurl = os.path.basename(ud.path), ud.path, ud.path
        ud.needdonestamp = False

    def localfile_searchpaths(self, ud: FetchData, d: DataSmart) -> list[str]:
        return _search(ud.path, None if ud.path.startswith('/') else d.getVar('FILESPATH'), d)[0]

    localpaths = localfile_searchpaths

    def localpath(self, ud: FetchData, d: DataSmart) -> str:
        return self.localfile_searchpaths(ud, d)[-1]

    def need_update(self, ud: FetchData, d: DataSmart) -> bool:
        return not self.done(ud, d)

    def done(self, ud: FetchData, d: DataSmart) -> bool:
        return ud.is_pattern or os.path.exists(ud.localpath)

    def download(self, ud: FetchData, d: DataSmart) -> None:
        if not self.done(ud, d):
            reason = (
                'no such file'
                if ud.origin
                else _not_found(ud.path, self.localfile_searchpaths(ud, d))
            )
            raise FetchError(reason, ud.url)

    def checkstatus(self, fetch: Fetch, ud: FetchData, d: DataSmart) -> bool:
        return self.done(ud, d)

    def clean(self, ud: FetchData, d: DataSmart) -> None:
        """The file belongs to the layer."""

    def mirror_files(self, ud: FetchData, d: DataSmart) -> list[str]:
        return []


def get_checksum_file_list(d: DataSmart) -> str:
    """The [file-checksums] entries for the local files of SRC_URI.

    Each file is listed as `path:True`. Before it comes `path:False` for each earlier place on
    FILESPATH, because a file created there would be used instead.
    """
    entries: list[str] = []
    filespath = None
    for url in (d.getVar('SRC_URI') or '').split():
        if not url.startswith('file:') and registry.built_in_method(url.partition(':')[0]):
            continue
        try:
            name = FetchData(url, d, localonly=True).path
        except NonLocalMethod:
            continue
        filespath = filespath or d.getVar('FILESPATH')
        tried, found = _search(name, filespath, d)
        if '*' in name:
            entries += (
                f'{path}:False'
                for path in tried[:-1] + [os.path.join(os.path.abspath(tried[-1]), name)]
            )
            continue
        if not found:
            message = f'{d.getVar("FILE")}: in SRC_URI, {_not_found(name, tried)}'
            if release.has('strictLocalSources'):
                import bb

                bb.fatal(message)
            logger.warning('%s', message)
        entries += (f'{path}:False' for path in tried[:-1])
        entries.append(f'{tried[-1]}:{found}')
    return ' '.join(entries)

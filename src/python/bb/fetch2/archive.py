"""Extracts and creates archives, choosing the format by suffix.

An archive is extracted into an empty directory, and can write nothing outside it.
"""

from __future__ import annotations

import os
import re
import shutil
from typing import TYPE_CHECKING, Iterable, NamedTuple

from bb.fetch2 import files, packages
from bb.fetch2.command import Tool
from bb.fetch2.errors import FetchError

if TYPE_CHECKING:
    from bb.data_smart import DataSmart

_DECOMPRESSORS = {
    '.gz': 'gzip',
    '.Z': 'gzip',
    '.z': 'gzip',
    '.bz2': 'bzip2',
    '.xz': 'xz',
    '.lzma': 'xz',
    '.lz': 'lzip',
    '.zst': 'zstd',
}
_TARS = {
    '.tar': None,
    '.tgz': 'gzip',
    '.tbz': 'bzip2',
    '.tbz2': 'bzip2',
    '.txz': 'xz',
    '.tzst': 'zstd',
    '.crate': 'gzip',
    **{f'.tar{suffix}': program for suffix, program in _DECOMPRESSORS.items()},
}
RPM = ('.rpm', '.srpm')
_DEB = ('.deb', '.ipk')
_ZIP = ('.zip', '.jar')
# BitBake copies these as they are, unless a fetcher asks for their content.
_COPIED = ('.crate', '.lzma')


class Options(NamedTuple):
    strip: int = 0
    #: Convert the line endings of a zip's text files.
    dos: bool = False
    #: The one file to take from an RPM.
    member: str | None = None


def is_archive(path: str) -> bool:
    return path.endswith(
        (*_TARS, *_DECOMPRESSORS, *RPM, *_DEB, *_ZIP, '.7z')
    ) and not path.endswith(_COPIED)


def is_only_compressed(path: str) -> bool:
    return path.endswith(tuple(_DECOMPRESSORS)) and not path.endswith(tuple(_TARS))


def _check_members(members: Iterable[tuple[str, bool]]) -> None:
    """Raises if a member would land outside the directory, for archivers that do not check.

    Each member is given as its name and whether it is a symlink.
    """
    listed = [(name.replace('\\', '/'), is_link) for name, is_link in members]
    links = {os.path.normpath(name).lstrip('/') for name, is_link in listed if is_link}
    seen: set[str] = set()
    for name, _ in listed:
        parts = os.path.normpath(name).lstrip('/').split('/')
        through_link = any('/'.join(parts[:count]) in links for count in range(1, len(parts)))
        if (
            '..' in name.split('/')
            or name.startswith('/')
            or through_link
            or '/'.join(parts) in links & seen
        ):
            raise FetchError(f'its member {name} leads outside the archive')
        seen.add('/'.join(parts))


def untar(
    path: str,
    directory: str,
    d: DataSmart,
    program: str | None,
    strip: int = 0,
    modes: bool = False,
) -> None:
    # GNU tar refuses `..`, drops a leading slash, and makes links that point upwards only after
    # everything else.
    Tool(d, 'tar').run(
        '--extract',
        '--force-local',
        f'--file={path}',
        '--no-same-owner',
        f'--strip-components={strip}',
        '--same-permissions' if modes else '--no-same-permissions',
        *([f'--use-compress-program={program}'] if program else []),
        cwd=directory,
        env={'TAR_OPTIONS': ''},
    )


def _decompress(program: str, path: str, target: str, d: DataSmart) -> None:
    Tool(d, 'sh').run('-c', f'exec {program} -dc < "$1" > "$2"', 'sh', path, target)


def _unzip(path: str, directory: str, d: DataSmart, dos: bool) -> None:
    import stat
    import zipfile

    try:
        with zipfile.ZipFile(path) as content:
            _check_members(
                (info.filename, stat.S_ISLNK(info.external_attr >> 16))
                for info in content.infolist()
            )
    except (zipfile.BadZipFile, ValueError) as error:
        raise FetchError(f'it is not a zip archive: {error}') from None
    # unzip reads even the archive's name as a pattern.
    with files.scratch(os.path.dirname(directory)) as work:
        os.symlink(path, os.path.join(work, 'archive.zip'))
        Tool(d, 'unzip').run('-q', '-o', *['-a'] * dos, 'archive.zip', '-d', directory, cwd=work)


def _un7z(path: str, directory: str, d: DataSmart) -> None:
    search = Tool(d, '7z').env['PATH']
    tool = Tool(
        d, next((name for name in ('7za', '7zz', '7zr') if shutil.which(name, path=search)), '7z')
    )
    listing = tool.run('l', '-slt', '-spd', '--', path).partition('\n----------\n')[2]
    _check_members(
        (
            entry.partition('\n')[0],
            bool(re.search(r'^Attributes = .* l[rwxsStT-]{9}', entry, re.MULTILINE)),
        )
        for entry in re.split(r'(?:^|\n\n)Path = ', listing)[1:]
    )
    tool.run('x', '-y', '-spd', '--', path, cwd=directory)


def _tar_program(path: str) -> str | None:
    return next(program for suffix, program in _TARS.items() if path.endswith(suffix))


def extract(path: str, directory: str, d: DataSmart, options: Options = Options()) -> None:
    if path.endswith(tuple(_TARS)):
        untar(path, directory, d, _tar_program(path), options.strip)
    elif is_only_compressed(path):
        stem, suffix = os.path.splitext(os.path.basename(path))
        _decompress(_DECOMPRESSORS[suffix], path, os.path.join(directory, stem), d)
    elif path.endswith(_ZIP):
        _unzip(path, directory, d, options.dos)
    elif path.endswith('.7z') and not path.endswith('.tar.7z'):
        _un7z(path, directory, d)
    else:
        with files.scratch(os.path.dirname(directory)) as work:
            _extract_nested(path, work, directory, d, options)


def _extract_nested(path: str, work: str, directory: str, d: DataSmart, options: Options) -> None:
    if path.endswith(RPM):
        payload = packages.rpm_payload(path, work)
        stem, suffix = os.path.splitext(payload)
        if suffix:
            _decompress(_DECOMPRESSORS[suffix], payload, stem, d)
        packages.extract_cpio(stem, directory, options.member)
    elif path.endswith(_DEB):
        data = packages.deb_data(path, work)
        if not data.endswith(tuple(_TARS)):
            raise FetchError(f'its {os.path.basename(data)} is compressed in an unknown way')
        untar(data, directory, d, _tar_program(data), options.strip, modes=True)
    else:
        _un7z(path, work, d)
        for name in os.listdir(work):
            untar(os.path.join(work, name), directory, d, None, options.strip)


def pack(
    directory: str,
    target: str,
    d: DataSmart,
    members: Iterable[str] = ('.',),
    exclude: Iterable[str] = (),
) -> None:
    """Makes a tarball with sorted names and no owner, so that it does not depend on who made it."""
    program = _tar_program(target)
    with files.replacing(target) as temporary:
        Tool(d, 'tar').run(
            '--create',
            '--force-local',
            f'--file={temporary}',
            '--sort=name',
            '--owner=0',
            '--group=0',
            '--numeric-owner',
            *([f'--use-compress-program={program}'] if program else []),
            *(f'--exclude={name}' for name in exclude),
            '--',
            *members,
            cwd=directory,
            env={'TAR_OPTIONS': ''},
        )


def is_truncated(path: str, name: str, d: DataSmart) -> bool:
    """Whether the file at `path` is truncated, if `name` has the suffix of a compressed format."""
    if name.endswith(_ZIP):
        import zipfile

        return not zipfile.is_zipfile(path)
    programs = [*_TARS.items(), *_DECOMPRESSORS.items()]
    program = next((program for suffix, program in programs if name.endswith(suffix)), None)
    if not program:
        return False
    status = Tool(d, 'sh').attempt('-c', f'exec {program} -t < "$1"', 'sh', path)[0]
    return status == (2 if program in ('bzip2', 'lzip') else 1)

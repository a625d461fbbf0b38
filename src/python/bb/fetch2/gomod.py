"""gomod:// and gomodgit://: a Go module from a proxy or from git, unpacked into Go's cache."""

from __future__ import annotations

import os
import posixpath
import re
from typing import TYPE_CHECKING

from bb.fetch2.errors import UnpackError
from bb.fetch2.git import Git
from bb.fetch2.url import encodeurl
from bb.fetch2.wget import Wget

if TYPE_CHECKING:
    from bb.data_smart import DataSmart
    from bb.fetch2.urldata import FetchData


def escape(path: str) -> str:
    """Go's spelling for file systems that ignore case: `Azure` becomes `!azure`."""
    return re.sub('[A-Z]', lambda letter: f'!{letter[0].lower()}', path)


def _describe(ud: FetchData, d: DataSmart) -> tuple[str, str]:
    """Returns the module cache's directory, and a path such as `example.org/lib/@v/v1.0.0`.

    With `.zip` or `.mod` added, that is the module's path on a proxy and in `cache/download`.
    """
    version = ud.required('version')
    ud.parm['module'] = ud.host + ud.path.rstrip('/')
    ud.release = f'{ud.parm["module"]}@{version}'
    return d.getVar('GO_MOD_CACHE_DIR') or 'pkg/mod', escape(f'{ud.parm["module"]}/@v/{version}')


def _write_go_mod(ud: FetchData, archive: str) -> None:
    """Writes the `.mod` file that Go needs beside the zip, inventing one if the module has none."""
    import zipfile

    try:
        with zipfile.ZipFile(archive) as content:
            name = f'{ud.release}/go.mod'
            text = (
                content.read(name)
                if name in content.namelist()
                else f'module {ud.parm["module"]}\n'.encode()
            )
    except zipfile.BadZipFile as error:
        raise UnpackError(f'it is not a zip archive: {error}', ud.url) from None
    with open(archive.removesuffix('.zip') + '.mod', 'wb') as file:
        file.write(text)


class GoMod(Wget):
    schemes = ('gomod',)

    def urldata_init(self, ud: FetchData, d: DataSmart) -> None:
        cache, stem = _describe(ud, d)
        suffix = '.mod' if ud.flag('mod') else '.zip'
        ud.url = encodeurl(
            (
                'https',
                d.getVar('GO_MOD_PROXY') or 'proxy.golang.org',
                f'/{stem}{suffix}',
                '',
                '',
                {},
            )
        )
        ud.parm.update(
            name=ud.release,
            downloadfilename=ud.release.replace('/', '.') + suffix,
            unpackpath=os.path.join(cache, 'cache/download', stem + suffix),
        )
        super().urldata_init(ud, d)

    def unpack(self, ud: FetchData, rootdir: str, d: DataSmart) -> None:
        from bb.fetch2 import tree

        directory, name = os.path.split(tree.destination(rootdir, ud.parm['unpackpath'], ud.url))
        ud.unpack_tracer.unpack('file-copy', directory)
        with tree.staged(directory, rootdir, ud.url, ud.unpacked) as stage:
            tree.copy(ud.localpath, os.path.join(stage, name))
            if name.endswith('.zip'):
                _write_go_mod(ud, os.path.join(stage, name))


def _module_files(names: list[str], subdirectory: str) -> dict[str, str]:
    """The files that Go puts in a module, as a map from name in the module to name in git.

    The hash in go.sum covers exactly these.
    """
    prefix = subdirectory.strip('/') + '/' if subdirectory else ''
    inside = {name[len(prefix) :]: name for name in names if name.startswith(prefix)}
    nested = tuple(name[: -len('go.mod')] for name in inside if name.endswith('/go.mod'))
    chosen = {
        name: source
        for name, source in inside.items()
        if not name.startswith(nested) and not re.search('(^|/)vendor/.*/', name)
    }
    if 'LICENSE' in names:
        chosen.setdefault('LICENSE', 'LICENSE')
    return chosen


class GoModGit(Git):
    schemes = ('gomodgit',)

    def urldata_init(self, ud: FetchData, d: DataSmart) -> None:
        import hashlib

        cache, stem = _describe(ud, d)
        ud.stem = os.path.join(cache, 'cache/download', stem)
        if ud.parm.get('repo'):
            ud.host, slash, path = ud.parm['repo'].partition('/')
            ud.path = slash + path
        ud.name, ud.names = ud.release, [ud.release]
        ud.parm.setdefault('protocol', 'https')
        if 'branch' not in ud.parm:
            ud.parm['nobranch'] = '1'
        if 'subdir' in ud.parm:
            ud.parm['subpath'] = ud.parm['subdir']
        # The name under which the go command would have cloned it.
        key = f'git3:{ud.parm["protocol"]}://{ud.host}{ud.path}'.encode()
        ud.parm.update(
            key=key,
            bareclone='1',
            subdir=posixpath.join(cache, 'cache/vcs', hashlib.sha256(key).hexdigest()),
        )
        super().urldata_init(ud, d)

    def policy_url(self, ud: FetchData) -> str:
        return f'{ud.proto}://{ud.host}{ud.path}'

    def unpack(self, ud: FetchData, rootdir: str, d: DataSmart) -> bool:
        import stat
        import zipfile
        from bb.fetch2 import files, tree

        super().unpack(ud, rootdir, d)
        with files.replacing(f'{ud.destdir}.info') as path, open(path, 'wb') as info:
            info.write(ud.parm['key'])
        os.makedirs(os.path.join(ud.destdir, 'info'), exist_ok=True)
        with open(os.path.join(ud.destdir, 'info', 'attributes'), 'w') as attributes:
            attributes.write('* -export-subst -export-ignore\n')

        directory, name = os.path.split(tree.destination(rootdir, f'{ud.stem}.zip', ud.url))
        with tree.staged(directory, rootdir, ud.url, ud.unpacked) as stage, files.scratch(
            directory
        ) as work:
            everything = os.path.join(work, 'all.zip')
            self.clone(ud, d).git.run(
                'archive', f'--output={everything}', ud.revision, cwd=ud.destdir
            )
            with zipfile.ZipFile(everything) as old, zipfile.ZipFile(
                os.path.join(stage, name), 'w'
            ) as new:
                regular = [
                    entry.filename
                    for entry in old.infolist()
                    if not entry.is_dir() and not stat.S_ISLNK(entry.external_attr >> 16)
                ]
                for member, source in _module_files(regular, ud.parm.get('subpath') or '').items():
                    new.writestr(zipfile.ZipInfo(f'{ud.release}/{member}'), old.read(source))
            _write_go_mod(ud, os.path.join(stage, name))
        return True

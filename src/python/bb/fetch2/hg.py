"""hg://: Mercurial. A clone in HGDIR, from which each unpack makes a checkout."""

from __future__ import annotations

import os
import re
from typing import TYPE_CHECKING

from bb.fetch2 import network
from bb.fetch2.errors import FetchError, UnpackError
from bb.fetch2.version_control import VersionControl, path_under, server_url, work_directory
from bb.fetch2.urldata import FetchData, download_directory

if TYPE_CHECKING:
    from bb.data_smart import DataSmart
    from bb.fetch2.command import Tool


def _address(ud: FetchData) -> str:
    protocol = ud.parm.get('protocol') or ('http' if ud.host else 'file')
    return server_url(ud, protocol, f'{ud.path.rstrip("/")}/{ud.module}')


def _client(ud: FetchData, d: DataSmart) -> Tool:
    from bb.fetch2.command import Tool
    from bb.fetch2.web import Client

    hg = Tool(d, 'hg', 'hg', ['--noninteractive'])
    # A repository's own settings could run commands, and it may have come from a mirror.
    hg.env.update(HGPLAIN='1', HGRCSKIPREPO='1')
    # Left for the shell to expand, since only the container that runs the client knows it.
    lines = ['[ui]', 'ssh = ${GIT_SSH_COMMAND:-ssh}']
    user, password = (
        ud.credentials()
        if ud.user
        else Client(d).netrc_login(ud.host.partition(':')[0]) or ('', '')
    )
    if user:
        lines += [
            '[auth]',
            f'own.prefix = {ud.host}',
            'own.schemes = http https',
            f'own.username = {user}',
            f'own.password = {password}',
        ]
    hg.settings, hg.secrets = ('HGRCPATH', '\n'.join(lines) + '\n'), [password]
    return hg


def _selector(ud: FetchData) -> str:
    """Quoted, since Mercurial would otherwise read the revision as a query."""
    return '--rev="' + re.sub(r'["\\]', r'\\\g<0>', ud.revision) + '"'


class Hg(VersionControl):
    schemes = ('hg',)

    def urldata_init(self, ud: FetchData, d: DataSmart) -> None:
        ud.module = ud.required('module')
        ud.proto = ud.parm.get('protocol') or ('hg' if ud.host else 'file')
        name = f'{ud.module}_{ud.host}_{ud.path}'.replace('/', '.')
        ud.pkgdir = os.path.join(work_directory(d, 'HGDIR', 'hg'), name)
        ud.localfile = ud.moddir = path_under(ud, ud.pkgdir, ud.module)
        ud.mirrortarballs = [f'hg_{name}.tar.gz']
        ud.fullmirror = os.path.join(download_directory(d), ud.mirrortarballs[0])
        ud.setup_revisions(d)

    def localpath(self, ud: FetchData, d: DataSmart) -> str:
        return str(ud.pkgdir)

    def moves(self, ud: FetchData) -> bool:
        return not re.fullmatch(r'[0-9a-f]{12,40}|\d+', ud.revision)

    def supports_srcrev(self) -> bool:
        return True

    def _has_revision(self, ud: FetchData, d: DataSmart, repository: str) -> bool:
        return os.path.isdir(os.path.join(repository, '.hg')) and _client(ud, d).succeeds(
            'log', _selector(ud), '--template=.', cwd=repository
        )

    def _is_stale(self, ud: FetchData, d: DataSmart) -> bool:
        moves = ud.revision in ('tip', 'default') and bool(
            self.local_paths(ud) or network.can_reach(d, ud.url)
        )
        return moves or not self._has_revision(ud, d, ud.moddir)

    def _lacks_tarball(self, ud: FetchData, d: DataSmart) -> bool:
        return not os.path.exists(ud.fullmirror) and network.is_set(
            d, 'BB_GENERATE_MIRROR_TARBALLS'
        )

    def need_update(self, ud: FetchData, d: DataSmart) -> bool:
        return self._lacks_tarball(ud, d) or self._is_stale(ud, d)

    def damaged_repositories(self, ud: FetchData, d: DataSmart) -> list[str]:
        exists = os.path.isdir(os.path.join(ud.moddir, '.hg'))
        is_damaged = exists and not _client(ud, d).succeeds('verify', cwd=ud.moddir)
        return [ud.pkgdir] if is_damaged else []

    def try_premirror(self, ud: FetchData, d: DataSmart) -> bool:
        return not os.path.exists(ud.moddir) or not network.can_reach(d, ud.url)

    def restore(self, ud: FetchData, d: DataSmart) -> bool:
        from bb.fetch2 import archive, files

        if os.path.exists(ud.fullmirror) and not self._has_revision(ud, d, ud.moddir):
            with files.scratch(os.path.dirname(ud.pkgdir)) as work:
                try:
                    archive.untar(ud.fullmirror, work, d, 'gzip')
                    self._pull(ud, d, None, os.path.join(work, ud.module))
                except FetchError:
                    files.remove(ud.fullmirror, f'{ud.fullmirror}.done')
        return not self._is_stale(ud, d)

    def _pull(self, ud: FetchData, d: DataSmart, source: FetchData | None, address: str) -> None:
        from bb.fetch2 import files

        hg = _client(source or ud, d)
        is_new = not os.path.isdir(os.path.join(ud.moddir, '.hg'))
        if is_new:
            hg.run('init', '--', ud.moddir)
        else:
            # What a killed client left. None is running, since the URL's lock is held.
            files.remove(
                os.path.join(ud.moddir, '.hg/wlock'), os.path.join(ud.moddir, '.hg/store/lock')
            )
            hg.attempt('recover', cwd=ud.moddir)
        if source:
            self.contact(source, d, hg, 'pull', '--', address, server=address, cwd=ud.moddir)
        else:
            hg.run('pull', '--', address, cwd=ud.moddir)
        if source or not is_new:
            files.remove(ud.fullmirror, f'{ud.fullmirror}.done')

    def download_mirror(self, ud: FetchData, mirror: FetchData, d: DataSmart) -> None:
        if not isinstance(mirror.method, Hg):
            raise FetchError(
                'it is neither a Mercurial repository nor a mirror tarball of one', mirror.url
            )
        self._pull(ud, d, mirror, _address(mirror))
        if not self._has_revision(ud, d, ud.moddir):
            raise FetchError(f'the repository has no revision {ud.revision}', mirror.url)

    def download(self, ud: FetchData, d: DataSmart) -> None:
        if not self.restore(ud, d):
            self.download_mirror(ud, ud, d)

    def build_mirror_data(self, ud: FetchData, d: DataSmart) -> None:
        from bb.fetch2 import archive
        from bb.fetch2.checksum import write_stamp

        if self._lacks_tarball(ud, d):
            archive.pack(ud.pkgdir, ud.fullmirror, d, [ud.module])
            write_stamp(f'{ud.fullmirror}.done', {})

    def unpack(self, ud: FetchData, rootdir: str, d: DataSmart) -> None:
        from bb.fetch2 import files, tree

        directory = tree.destination(rootdir, ud.parm.get('destsuffix') or ud.module, ud.url)
        ud.unpack_tracer.unpack('hg', directory)
        hg = _client(ud, d)
        try:
            with tree.staged(directory, rootdir, ud.url, []) as stage:
                files.remove(os.path.join(directory, '.hg'))
                # A plain clone would lock the source, which may be read-only.
                hg.run('clone', '--pull', '--noupdate', '--', ud.moddir, stage)
                hg.run('update', '--clean', _selector(ud), cwd=stage)
                files.remove(
                    os.path.join(stage, '.hg' if ud.parm.get('scmdata') == 'nokeep' else '.hg/hgrc')
                )
        except FetchError as error:
            raise UnpackError(error.reason, ud.url) from None
        ud.unpacked.append(directory)

    def clean(self, ud: FetchData, d: DataSmart) -> None:
        from bb.fetch2.files import remove

        remove(ud.pkgdir, ud.fullmirror, f'{ud.fullmirror}.done')

    def local_paths(self, ud: FetchData) -> list[str]:
        return [os.path.join(path, ud.module) for path in super().local_paths(ud)]

    def _revision_key(self, ud: FetchData, d: DataSmart, name: str) -> str:
        return f'hg://{ud.host}{ud.path};module={ud.module}'

    def _latest_revision(self, ud: FetchData, d: DataSmart, name: str) -> str:
        # For a local repository, a bare `identify` would describe its working directory.
        return self.contact(
            ud,
            d,
            _client(ud, d),
            'identify',
            '--id',
            '--rev=tip',
            '--',
            _address(ud),
            server=_address(ud),
        ).strip()

"""svn://: Subversion."""

from __future__ import annotations

import os
import re
from typing import TYPE_CHECKING
from urllib.parse import unquote, urlsplit

from bb.fetch2.errors import FetchError
from bb.fetch2.redact import logger
from bb.fetch2.version_control import WorkingCopyFetcher, path_under, server_url, work_directory

if TYPE_CHECKING:
    from bb.data_smart import DataSmart
    from bb.fetch2.command import Tool
    from bb.fetch2.urldata import FetchData


def _address(ud: FetchData) -> str:
    address = server_url(ud, ud.parm.get('protocol') or 'svn', f'{ud.path.rstrip("/")}/{ud.module}')
    user = ud.parm.get('transportuser') or ''
    return (
        re.sub('://([^/]*@)?', lambda _: f'://{user.rstrip("@")}@', address, count=1)
        if user
        else address
    )


def _client(ud: FetchData, d: DataSmart) -> Tool:
    from bb.fetch2.command import Tool
    from bb.fetch2.web import Client

    options, secrets = ['--non-interactive', '--no-auth-cache'], []
    user, password = ud.credentials()
    address = urlsplit(_address(ud))
    if address.scheme.startswith('http'):
        # Subversion reads neither .netrc nor the proxy variables.
        web = Client(d)
        user, password = (
            (user, password) if user else web.netrc_login(address.hostname or '') or ('', '')
        )
        if proxy := web.proxy(address):
            values = {
                'host': proxy.hostname,
                'port': proxy.port or 80,
                'username': unquote(proxy.username or ''),
                'password': unquote(proxy.password or ''),
            }
            options += [
                f'--config-option=servers:global:http-proxy-{key}={value}'
                for key, value in values.items()
                if value
            ]
            secrets.append(unquote(proxy.password or ''))
    options += [f'--username={user}'] if user else []
    options += ['--password-from-stdin'] if password else []
    svn = Tool(d, 'svn', 'svn', options)
    svn.input, svn.secrets = password or None, [*secrets, password]
    if ud.parm.get('ssh'):
        svn.env['SVN_SSH'] = ud.parm['ssh']
    return svn


class Svn(WorkingCopyFetcher):
    schemes = ('svn',)
    private = ('.svn',)

    def urldata_init(self, ud: FetchData, d: DataSmart) -> None:
        ud.module = ud.required('module')
        ud.path_spec = ud.parm.get('path_spec') or ud.module
        ud.pegrevision = 'nopegrevision' not in ud.parm
        ud.pkgdir = path_under(ud, work_directory(d, 'SVNDIR', 'svn'), ud.host, ud.path)
        ud.moddir = path_under(ud, ud.pkgdir, ud.path_spec)
        ud.setup_revisions(d)
        ud.localfile = (
            f'{ud.module}_{ud.host}_{ud.path}_{ud.revision}_{ud.pegrevision:d}.tar.gz'.replace(
                '/', '.'
            )
        )

    def supports_srcrev(self) -> bool:
        return True

    def local_paths(self, ud: FetchData) -> list[str]:
        return [ud.path] if ud.parm.get('protocol') == 'file' else []

    def _content(self, ud: FetchData) -> tuple[str, str]:
        return ud.pkgdir, ud.path_spec

    def _lock(self, ud: FetchData) -> str:
        # With a module of ".", the working copy is pkgdir itself, and a lock there would end up in
        # the tarball.
        return super()._lock(ud) if ud.path_spec == '.' else os.path.join(ud.pkgdir, 'svn.lock')

    def _check_out(self, ud: FetchData, d: DataSmart) -> None:
        svn, externals = _client(ud, d), ud.parm.get('externals')
        # The last @ starts the peg revision, so there is one even when that is empty.
        source = f'{_address(ud)}@{ud.revision if ud.pegrevision else ""}'
        self.contact(
            ud,
            d,
            svn,
            'checkout',
            f'--revision={ud.revision}',
            *['--ignore-externals'] * (externals != 'allowed'),
            '--',
            source,
            os.path.normpath(ud.moddir),
            server=_address(ud),
        )
        if externals not in ('allowed', 'nowarn'):
            if listed := svn.attempt('propget', '--recursive', 'svn:externals', cwd=ud.moddir)[
                1
            ].strip():
                logger.warning(
                    '%s has externals, which were left out. '
                    'List them in SRC_URI, or add ;externals=allowed '
                    'or ;externals=nowarn:\n%s',
                    ud.url,
                    listed,
                )

    def moves(self, ud: FetchData) -> bool:
        return not ud.revision.removeprefix('r').isdigit()

    def _revision_key(self, ud: FetchData, d: DataSmart, name: str) -> str:
        return f'svn://{ud.host}{ud.path};module={ud.module}'

    def _latest_revision(self, ud: FetchData, d: DataSmart, name: str) -> str:
        log = self.contact(
            ud,
            d,
            _client(ud, d),
            'log',
            '--xml',
            '--quiet',
            '--limit=1',
            '--',
            f'{_address(ud)}@',
            server=_address(ud),
        )
        if not (match := re.search(r'revision="(\d+)"', log)):
            raise FetchError('it has no revisions', ud.url)
        return match[1]

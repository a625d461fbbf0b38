"""osc://: a package in an Open Build Service."""

from __future__ import annotations

import os
import re
from typing import TYPE_CHECKING
from urllib.parse import quote

from bb.fetch2.errors import FetchError
from bb.fetch2.revisions import srcrev_internal_helper
from bb.fetch2.version_control import WorkingCopyFetcher, path_under, server_url, work_directory

if TYPE_CHECKING:
    from bb.data_smart import DataSmart
    from bb.fetch2.urldata import FetchData


class Osc(WorkingCopyFetcher):
    schemes = ('osc',)
    private = ('.osc',)

    def urldata_init(self, ud: FetchData, d: DataSmart) -> None:
        ud.module, ud.project = ud.required('module'), ud.path.strip('/')
        ud.pkgdir = path_under(ud, work_directory(d, 'OSCDIR', 'osc'), ud.host)
        ud.moddir = path_under(ud, ud.pkgdir, ud.project, ud.module)
        ud.revision = ud.parm.get('rev') or srcrev_internal_helper(ud, d, '')
        ud.localfile = f'{ud.module}_{ud.project}_{ud.revision}.tar.gz'.replace('/', '.')

    def _run(self, ud: FetchData, d: DataSmart, *args: str) -> str:
        from bb.fetch2.command import Tool
        from bb.fetch2.web import Client

        server = server_url(ud, ud.parm.get('protocol') or 'https', '')
        osc = Tool(d, 'osc', 'osc')
        login = ud.credentials() if ud.user else Client(d).netrc_login(ud.host.partition(':')[0])
        home = osc.env.get('BAKEBOX_ACCESS_HOME', '')
        if login or not any(
            os.path.exists(os.path.join(home, name)) for name in ('.oscrc', '.config/osc/oscrc')
        ):
            # osc insists on a login, and prompts for one that it lacks.
            user, password = login or ('anonymous', '-')
            lines = [
                '[general]',
                f'apiurl = {server}',
                'use_keyring = 0',
                f'[{server}]',
                f'user = {user}',
                f'pass = {password}',
                f'allow_http = {server.startswith("http:"):d}',
            ]
            lines += [f'cafile = {osc.env["SSL_CERT_FILE"]}'] if 'SSL_CERT_FILE' in osc.env else []
            osc.settings, osc.secrets = ('OSC_CONFIG', '\n'.join(lines) + '\n'), [
                password
            ] if login else []
        return self.contact(ud, d, osc, f'--apiurl={server}', *args, server=server)

    def _check_out(self, ud: FetchData, d: DataSmart) -> None:
        from bb.fetch2.command import operand
        from bb.fetch2.files import remove

        remove(ud.moddir)
        self._run(
            ud,
            d,
            'checkout',
            f'--revision={ud.revision}',
            f'--output-dir={ud.moddir}',
            operand(ud.project, 'project', ud.url),
            operand(ud.module, 'module', ud.url),
        )

    def _revision_key(self, ud: FetchData, d: DataSmart, name: str) -> str:
        return f'osc://{ud.host}{ud.path};module={ud.module}'

    def _latest_revision(self, ud: FetchData, d: DataSmart, name: str) -> str:
        listing = self._run(ud, d, 'api', quote(f'/source/{ud.project}/{ud.module}', safe='/:'))
        if not (match := re.search(r'<directory\b[^>]*\srev="(\w+)"', listing)):
            raise FetchError('the service lists no revision of it', ud.url)
        return match[1]

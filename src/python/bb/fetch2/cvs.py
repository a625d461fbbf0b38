"""cvs://: CVS, at a tag or a date."""

from __future__ import annotations

import os
import re
from typing import TYPE_CHECKING

from bb.fetch2 import network
from bb.fetch2.errors import FetchError
from bb.fetch2.version_control import WorkingCopyFetcher, path_under, work_directory

if TYPE_CHECKING:
    from bb.data_smart import DataSmart
    from bb.fetch2.urldata import FetchData


def _root(ud: FetchData, d: DataSmart, password: str = '') -> str:
    from bb.fetch2.command import operand

    method = ud.parm.get('method') or 'pserver'
    if method == 'dir':
        return ud.path
    for option, variable in (('proxy', 'CVS_PROXY_HOST'), ('proxyport', 'CVS_PROXY_PORT')):
        if value := d.getVar(variable):
            method += f';{option}={value}'
    host, _, port = operand(ud.host, 'host', ud.url).partition(':')
    login = operand(ud.credentials()[0], 'user', ud.url) + (password and f':{password}')
    return f':{method}:{login and f"{login}@"}{host}:{ud.parm.get("port") or port}{ud.path}'


class Cvs(WorkingCopyFetcher):
    schemes = ('cvs',)
    private = ('CVS',)

    def urldata_init(self, ud: FetchData, d: DataSmart) -> None:
        ud.module = ud.required('module')
        ud.tag = ud.parm.get('tag') or ''
        if 'date' in ud.parm or ud.tag:
            ud.date = ud.parm.get('date') or ''
        variant = ''.join(f'_{name}' for name in ('norecurse', 'fullpath') if name in ud.parm)
        ud.localfile = f'{ud.module}_{ud.host}_{ud.tag}_{ud.date}{variant}.tar.gz'.replace('/', '.')
        ud.pkgdir = os.path.join(work_directory(d, 'CVSDIR', 'cvs'), d.getVar('PN') or '')
        ud.moddir = path_under(ud, ud.pkgdir, ud.parm.get('localdir') or ud.module)

    def moves(self, ud: FetchData) -> bool:
        return not ud.tag and ud.parm.get('date', 'now') == 'now'

    def local_paths(self, ud: FetchData) -> list[str]:
        return [ud.path] if ud.parm.get('method') == 'dir' else []

    def need_update(self, ud: FetchData, d: DataSmart) -> bool:
        return super().need_update(ud, d) or (ud.date == 'now' and network.can_reach(d, ud.url))

    def _content(self, ud: FetchData) -> tuple[str, str]:
        return (
            (ud.pkgdir, os.path.relpath(ud.moddir, ud.pkgdir))
            if 'fullpath' in ud.parm
            else super()._content(ud)
        )

    def _run(self, ud: FetchData, d: DataSmart, *args: str, cwd: str | None = None) -> None:
        import tempfile
        from bb.fetch2.command import Tool, operand

        # -R: a local repository is mounted read-only, so no lock can be made in it.
        cvs = Tool(d, 'cvs', 'cvs', ['-f', *['-R'] * bool(self.local_paths(ud))])
        if ud.parm.get('rsh'):
            cvs.env['CVS_RSH'] = ud.parm['rsh']
        with tempfile.TemporaryDirectory() as private:
            if password := ud.credentials()[1]:
                # Logging in first keeps the password out of the CVS/Root files.
                cvs.env['CVS_PASSFILE'], cvs.secrets = os.path.join(private, 'passwords'), [
                    password
                ]
                self.contact(
                    ud, d, cvs, 'login', env={'CVSROOT': _root(ud, d, password)}, cwd=private
                )
            self.contact(
                ud,
                d,
                cvs,
                '-d',
                _root(ud, d),
                *args,
                '--',
                operand(ud.module, 'module', ud.url),
                cwd=cwd,
            )

    def _check_out(self, ud: FetchData, d: DataSmart) -> None:
        options = ['-l'] * ('norecurse' in ud.parm) + ([f'-r{ud.tag}'] if ud.tag else [])
        if ud.date and ud.date != 'now':
            options.append('-D' + re.sub(r'^(\d{8})(\d\d)(\d\d)$', r'\1 \2:\3', ud.date) + ' UTC')
        self._run(ud, d, 'checkout', '-A', '-P', *options, cwd=ud.pkgdir)
        if not os.path.isdir(ud.moddir):
            raise FetchError(
                'the checkout is empty or elsewhere. Check tag, date and localdir.', ud.url
            )

    def _probe(self, ud: FetchData, d: DataSmart) -> None:
        self._run(ud, d, 'rlog', '-R', '-l')

"""bzr://: Bazaar, through its successor Breezy."""

from __future__ import annotations

import os
from typing import TYPE_CHECKING

from bb.fetch2.version_control import WorkingCopyFetcher, path_under, server_url, work_directory

if TYPE_CHECKING:
    from bb.data_smart import DataSmart
    from bb.fetch2.urldata import FetchData


class Bzr(WorkingCopyFetcher):
    schemes = ('bzr',)
    private = ('.bzr', '.bzrtags')

    def urldata_init(self, ud: FetchData, d: DataSmart) -> None:
        ud.pkgdir = path_under(ud, work_directory(d, 'BZRDIR', 'bzr'), ud.host, ud.path.rstrip('/'))
        ud.moddir = os.path.join(ud.pkgdir, os.path.basename(ud.pkgdir))
        ud.setup_revisions(d)
        ud.localfile = f'bzr_{ud.host}_{ud.path}_{ud.revision}.tar.gz'.replace('/', '.')

    def supports_srcrev(self) -> bool:
        return True

    def _run(self, ud: FetchData, d: DataSmart, options: list[str], *more: str) -> str:
        from bb.fetch2.command import Tool

        brz = Tool(d, 'brz', 'bzr')
        brz.env['BRZ_LOG'] = os.devnull
        authorities = (
            [f'-Ossl.ca_certs={brz.env["SSL_CERT_FILE"]}'] if 'SSL_CERT_FILE' in brz.env else []
        )
        address = server_url(
            ud, ud.parm.get('protocol') or ('http' if ud.host else 'file'), ud.path
        )
        return self.contact(
            ud, d, brz, *options, *authorities, '--', address, *more, server=address
        )

    def _check_out(self, ud: FetchData, d: DataSmart) -> None:
        if os.path.exists(ud.moddir):
            self._run(
                ud,
                d,
                ['pull', '--overwrite', f'--directory={ud.moddir}', f'--revision={ud.revision}'],
            )
        else:
            self._run(ud, d, ['branch', f'--revision={ud.revision}'], ud.moddir)

    def _latest_revision(self, ud: FetchData, d: DataSmart, name: str) -> str:
        return self._run(ud, d, ['revno']).strip()

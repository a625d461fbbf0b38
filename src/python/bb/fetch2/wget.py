"""http://, https://, ftp:// and ftps://.

Layers import the module by this name, but wget is run only if FETCHCMD_wget is set.
"""

from __future__ import annotations

import os
import re
from typing import TYPE_CHECKING

from bb.fetch2 import mirror_health, network
from bb.fetch2.errors import FetchError, NetworkAccess, ParameterError, UntrustedUrl
from bb.fetch2.method import FetchMethod
from bb.fetch2.redact import logger
from bb.fetch2.url import without_userinfo

if TYPE_CHECKING:
    from bb.data_smart import DataSmart
    from bb.fetch2.fetcher import Fetch
    from bb.fetch2.urldata import FetchData
    from bb.fetch2.web import Client


class SingleFile(FetchMethod):
    """A URL that is one file, kept in DL_DIR under its own name or its `downloadfilename`."""

    def urldata_init(self, ud: FetchData, d: DataSmart) -> None:
        ud.basename = ud.parm.get('downloadfilename') or os.path.basename(ud.path)
        ud.localfile = ud.basename or ud.host + ud.path.replace('/', '.')
        if '..' in ud.localfile.split('/') or ud.localfile == '.':
            raise ParameterError(
                f'{ud.localfile} is no name for a file in DL_DIR. Set downloadfilename.', ud.url
            )

    def recommends_checksum(self, ud: FetchData) -> bool:
        return True

    def cleanup_upon_failure(self) -> bool:
        # The next try resumes from the partial download.
        return False

    def clean(self, ud: FetchData, d: DataSmart) -> None:
        from bb.fetch2.files import remove

        remove(ud.localpath, f'{ud.localpath}.tmp', f'{ud.localpath}.tmp.json')


class Wget(SingleFile):
    schemes: tuple[str, ...] = ('http', 'https', 'ftp', 'ftps')

    def urldata_init(self, ud: FetchData, d: DataSmart) -> None:
        if ud.parm.get('protocol') == 'git':
            raise ParameterError(
                'for a git repository write git://HOST/PATH;protocol=https', ud.url
            )
        super().urldata_init(ud, d)

    def check_certs(self, d: DataSmart) -> bool:
        return bool(d.getVar('BB_CHECK_SSL_CERTS') != '0')

    def client(self, ud: FetchData, d: DataSmart, fetch: Fetch | None = None) -> Client:
        from bb.fetch2.web import Client

        client = Client(
            d,
            ud.credentials() if ud.user else None,
            ud.flag('redirectauth'),
            fetch.connection_cache if fetch else None,
        )
        client.tokens = getattr(ud, 'tokens', {})
        return client

    def address(self, ud: FetchData, d: DataSmart) -> str:
        """The plain URL to download."""
        return without_userinfo(
            str(d.expand(ud.url) if '${' in ud.url else ud.url).partition(';')[0]
        )

    def download(self, ud: FetchData, d: DataSmart) -> bool:
        from bb.fetch2 import transfer

        network.check_network_access(d, 'download', ud.url)
        address = self.address(ud, d)
        logger.info('Downloading %s', address)
        if d.getVar('FETCHCMD_wget'):
            self._run_wget(ud, address, d)
        elif ud.origin and ud.origin.type == 'file':
            # Only an sstate mirror is dropped after repeated failures, since its files can be
            # rebuilt. A source may exist nowhere else.
            with mirror_health.watched(address, 'download'):
                transfer.download(ud, self.client(ud, d), address, d)
        else:
            transfer.download(ud, self.client(ud, d), address, d)
        return True

    def _run_wget(self, ud: FetchData, address: str, d: DataSmart) -> None:
        from bb.fetch2 import transfer
        from bb.fetch2.command import Tool
        from bb.fetch2.progress import Progress

        wget, progress, partial = (
            Tool(d, 'wget', 'wget'),
            Progress(d),
            transfer.Partial(ud, address, d),
        )
        if not partial.resumable():
            partial.discard()
        options = [f'--output-document={partial.path}', '--continue', '--progress=dot:mega']
        if not self.check_certs(d):
            options.append('--no-check-certificate')
        user, password = ud.credentials()
        if network.allowed_hosts(d) and address.startswith('http'):
            # wget cannot be told which redirects to follow, so it is sent to where they end.
            client = self.client(ud, d)
            with client.open(address, 'HEAD'):
                if client.location.split('/')[2] != address.split('/')[2] and not ud.flag(
                    'redirectauth'
                ):
                    user = ''
                address = client.location
            options.append('--max-redirect=0')

        def watch(text: str) -> None:
            if found := re.findall(r'(\d+)% +([\d.]+[KMG]?)', text):
                progress.show(int(found[-1][0]), f'{found[-1][1]}/s')

        settings = (
            [f'user = {user}', f'password = {password}', 'auth_no_challenge = on'] if user else []
        )
        if 'SSL_CERT_FILE' in wget.env:
            settings.append(f'ca_certificate = {wget.env["SSL_CERT_FILE"]}')
        wget.settings, wget.secrets = ('WGETRC', '\n'.join(settings) + '\n'), [password]
        wget.run(*options, '--', address, watch=watch)
        transfer.accept(ud, partial.path, d)

    def checkstatus(
        self, fetch: Fetch, ud: FetchData, d: DataSmart, try_again: bool = True
    ) -> bool:
        from bb.fetch2.web import Redirected

        client, address = self.client(ud, d, fetch), self.address(ud, d)

        def exists() -> bool:
            try:
                return client.exists(address)
            except Redirected as elsewhere:
                from bb.fetch2 import ftp

                return ftp.exists(client, elsewhere.url, own_server=elsewhere.url == address)

        try:
            if not ud.origin:
                return network.with_retries(d, exists) if try_again else exists()
            client.timeout = network.look_up_timeout(d)
            with mirror_health.watched(address, 'look-up'):
                return network.with_second_try(exists)
        except (FetchError, NetworkAccess, UntrustedUrl) as error:
            logger.debug('%s', error)
            return False

    def latest_versionstring(self, ud: FetchData, d: DataSmart) -> tuple[str, str]:
        from bb.fetch2.releases import newest_in_index

        return newest_in_index(self.client(ud, d), self.address(ud, d), d), ''

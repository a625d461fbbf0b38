"""sftp://: a file on an SSH server. Keys come from the agent."""

from __future__ import annotations

import os
import re
from typing import TYPE_CHECKING

from bb.fetch2 import network
from bb.fetch2.errors import FetchError, ParameterError
from bb.fetch2.redact import logger
from bb.fetch2.url import URI
from bb.fetch2.wget import SingleFile

if TYPE_CHECKING:
    from bb.data_smart import DataSmart
    from bb.fetch2.fetcher import Fetch
    from bb.fetch2.urldata import FetchData


class SFTP(SingleFile):
    schemes: tuple[str, ...] = ('sftp',)

    def urldata_init(self, ud: FetchData, d: DataSmart) -> None:
        if ud.parm.get('protocol') == 'git':
            raise ParameterError('for a git repository write git://HOST/PATH;protocol=ssh', ud.url)
        ud.path = ud.path.rstrip('/') or '/'
        super().urldata_init(ud, d)

    def _run(self, ud: FetchData, d: DataSmart, template: str, cwd: str | None = None) -> None:
        """Runs one sftp command on the URL's path. Unlike scp, this uses no remote shell."""
        from bb.fetch2.command import Tool, operand

        network.check_network_access(d, 'run sftp', ud.url)
        path = operand(re.sub('^/~/', './', ud.path), 'path', ud.url)
        sftp = Tool(d, 'sftp', ud.type)
        sftp.input = template.format('"' + re.sub(r'["\\]', r'\\\g<0>', path) + '"') + '\n'
        server = URI(f'sftp://{ud.host}')
        options = ['-F', sftp.env['BAKEBOX_SSH_CONFIG']] if 'BAKEBOX_SSH_CONFIG' in sftp.env else []
        options += ['-P', str(server.port)] if server.port else []
        if limit := network.timeout(d):
            options += ['-o', f'ConnectTimeout={max(1, round(limit))}']
        user = operand(ud.credentials()[0], 'user', ud.url)
        login = (user and f'{user}@') + operand(server.hostname, 'host', ud.url)
        network.with_retries(d, lambda: sftp.run(*options, '-b', '-', '--', login, cwd=cwd))

    def download(self, ud: FetchData, d: DataSmart) -> None:
        from bb.fetch2 import files, transfer

        logger.info('Downloading %s', ud.url)
        with files.scratch(os.path.dirname(ud.localpath)) as work:
            self._run(ud, d, 'get -R {} content', work)
            content = os.path.join(work, 'content')
            if os.path.isdir(content):
                if self.supports_checksum(ud):
                    raise FetchError('it is a directory, where a file was expected', ud.url)
                files.remove(ud.localpath)
                os.rename(content, ud.localpath)
            else:
                transfer.accept(ud, content, d)

    def checkstatus(self, fetch: Fetch, ud: FetchData, d: DataSmart) -> bool:
        try:
            self._run(ud, d, 'ls {}')
        except FetchError as error:
            logger.debug('%s', error)
            return False
        return True

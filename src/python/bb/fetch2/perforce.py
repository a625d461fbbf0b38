"""p4://: Perforce. Files are printed from the depot, so no client workspace is needed."""

from __future__ import annotations

import os
import posixpath
import re
from typing import TYPE_CHECKING
from urllib.parse import unquote

from bb.fetch2.errors import FetchError, ParameterError
from bb.fetch2.version_control import WorkingCopyFetcher, path_under, work_directory
from bb.fetch2.url import without_userinfo

if TYPE_CHECKING:
    from bb.data_smart import DataSmart
    from bb.fetch2.urldata import FetchData


def _records(text: str) -> list[dict[str, str]]:
    """Reads tagged output: lines of `... NAME VALUE`, with an empty line after each record."""
    found = (
        dict(re.findall(r'^\.\.\. (\w+) (.*)$', block, re.MULTILINE))
        for block in text.split('\n\n')
    )
    return [record for record in found if record]


def _configured_server(ud: FetchData, d: DataSmart) -> str:
    """P4PORT as the client sees it, from its environment or P4CONFIG. Asking needs no server."""
    from bb.fetch2.command import Tool, with_network

    with with_network(image='fetch'):
        setting = Tool(d, 'p4', 'p4').run('set', '-q', 'P4PORT').strip().partition('=')[2]
    if not setting:
        raise FetchError('set P4PORT to the address of the Perforce server', ud.url)
    return setting


def _local_name(ud: FetchData, depot_file: str) -> str:
    if ud.parm.get('remotepath') == 'keep':
        name = depot_file[2:]
    elif ud.module or '/...' in ud.depot:
        name = depot_file[len(f'//{ud.depot.partition("/...")[0].rstrip("/")}/') :]
    else:
        name = posixpath.basename(depot_file)
    # A depot writes @, #, * and % in a name as %40, %23, %2A and %25.
    return unquote(name)


class Perforce(WorkingCopyFetcher):
    schemes = ('p4',)

    def urldata_init(self, ud: FetchData, d: DataSmart) -> None:
        # What looks like a host is the depot, whose name keeps its case.
        ud.depot = without_userinfo(d.expand(ud.url).partition(';')[0])[len('p4://') :]
        ud.module = ud.parm.get('module') or ''
        if ud.module and ('/...' in ud.depot or ud.module.startswith('/')):
            raise ParameterError(
                'a module is a relative path, and follows a depot path without /...', ud.url
            )
        ud.path = posixpath.join(ud.depot, ud.module) if ud.module else ud.depot
        ud.host = d.getVar('P4PORT') or _configured_server(ud, d)
        server = ud.host.replace(':', '.')
        path, module = (
            text.replace('/...', '').replace('/', '.') for text in (ud.depot, ud.module)
        )
        path += module and f'--{module}'
        ud.pkgdir = path_under(ud, work_directory(d, 'P4DIR', 'p4'), server, path)
        ud.moddir = os.path.join(ud.pkgdir, 'p4')
        ud.setup_revisions(d)
        ud.localfile = f'{server}_{path}_{module}_{ud.revision}.tar.gz'.replace('/', '.')

    def supports_srcrev(self) -> bool:
        return True

    def local_paths(self, ud: FetchData) -> list[str]:
        return []

    def policy_url(self, ud: FetchData) -> str:
        return 'p4://' + re.sub(r'^(tcp|ssl)[46]*:', '', ud.host)

    def _run(self, ud: FetchData, d: DataSmart, *args: str) -> str:
        from bb.fetch2.command import Tool

        p4 = Tool(d, 'p4', 'p4')
        user, password = ud.credentials()
        p4.env.update(
            {name: value for name, value in (('P4USER', user), ('P4PASSWD', password)) if value}
        )
        p4.secrets.append(password)
        return self.contact(ud, d, p4, '-p', ud.host, *args, server=self.policy_url(ud))

    def _check_out(self, ud: FetchData, d: DataSmart) -> None:
        from bb.fetch2 import files, tree
        from bb.fetch2.progress import Progress

        listed = _records(self._run(ud, d, '-ztag', 'files', '-e', f'//{ud.path}@{ud.revision}'))
        if not listed:
            raise FetchError(f'the depot has no files there at {ud.revision}', ud.url)
        files.remove(ud.moddir)
        progress = Progress(d)
        for count, file in enumerate(listed, 1):
            target = tree.destination(
                ud.moddir, _local_name(ud, file['depotFile']), ud.url, from_recipe=False
            )
            os.makedirs(os.path.dirname(target), exist_ok=True)
            self._run(ud, d, 'print', '-q', '-o', target, f'{file["depotFile"]}#{file["rev"]}')
            progress.show(100 * count // len(listed))

    def _revision_key(self, ud: FetchData, d: DataSmart, name: str) -> str:
        return f'p4://{ud.path};server={ud.host}'

    def _latest_revision(self, ud: FetchData, d: DataSmart, name: str) -> str:
        changes = _records(
            self._run(ud, d, '-ztag', 'changes', '-m', '1', '-s', 'submitted', f'//{ud.path}')
        )
        if not changes:
            raise FetchError('the depot has no changes there', ud.url)
        return changes[0]['change']

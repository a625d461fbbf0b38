"""repo://: the git repositories that a manifest lists, fetched by the `repo` tool."""

from __future__ import annotations

import os
from typing import TYPE_CHECKING

from bb.fetch2 import network
from bb.fetch2.version_control import WorkingCopyFetcher, path_under, work_directory

if TYPE_CHECKING:
    from bb.data_smart import DataSmart
    from bb.fetch2.urldata import FetchData

_TOOL_URL = 'https://gerrit.googlesource.com/git-repo'


def _remotes(manifest: str) -> list[str]:
    """The servers that a manifest's projects come from, other than the manifest's own."""
    from xml.etree import ElementTree

    root = ElementTree.fromstring(manifest)
    used = {element.get('remote') for tag in ('default', 'project') for element in root.iter(tag)}
    addresses = [
        remote.get('fetch', '') for remote in root.iter('remote') if remote.get('name') in used
    ]
    return [
        each if '://' in each else f'ssh://{each.partition(":")[0]}'
        for each in addresses
        if ':' in each and not each.startswith('file:')
    ]


class Repo(WorkingCopyFetcher):
    schemes = ('repo',)
    private = ('.repo', '.git')

    def urldata_init(self, ud: FetchData, d: DataSmart) -> None:
        ud.proto = ud.parm.get('protocol') or ('git' if ud.host else 'file')
        ud.branch = ud.parm.get('branch') or 'master'
        ud.manifest = (ud.parm.get('manifest') or 'default').removesuffix('.xml') + '.xml'
        name = ud.host + ud.path.replace('/', '.')
        ud.moddir = path_under(ud, work_directory(d, 'REPODIR', 'repo'), name, ud.manifest, 'repo')
        ud.localfile = f'repo_{name}_{ud.manifest}_{ud.branch}.tar.gz'.replace('/', '.')

    def moves(self, ud: FetchData) -> bool:
        return True

    def _check_out(self, ud: FetchData, d: DataSmart) -> None:
        from bb.fetch2.command import Tool
        from bb.fetch2.git_client import GitClient

        git, repo = GitClient(ud, d), Tool(d, 'repo', 'repo')
        repo.env, repo.secrets = git.env, git.secrets
        # The launcher gets the rest of the tool from REPO_URL, or else from its authors' server.
        repo.env.update(
            {name: value for name in ('REPO_URL', 'REPO_REV') if (value := d.getVar(name))}
        )
        if not os.path.isdir(os.path.join(ud.moddir, '.repo', 'repo')) and network.allowed_hosts(d):
            network.check_network_access(
                d, 'get the repo tool', repo.env.get('REPO_URL', _TOOL_URL)
            )
        # With its own .repo, the tool does not take up one that it finds in a directory above.
        os.makedirs(os.path.join(ud.moddir, '.repo'), exist_ok=True)
        self.contact(
            ud,
            d,
            repo,
            'init',
            f'--manifest-url={git.url}',
            f'--manifest-branch={ud.branch}',
            f'--manifest-name={ud.manifest}',
            '--no-clone-bundle',
            server=git.url,
            cwd=ud.moddir,
        )
        if network.allowed_hosts(d) or network.is_set(d, 'BB_NO_NETWORK'):
            for url in _remotes(repo.run('manifest', cwd=ud.moddir)):
                network.check_network_access(d, 'repo sync', url)
        self.contact(ud, d, repo, 'sync', '--no-clone-bundle', '--force-sync', cwd=ud.moddir)

    def _probe(self, ud: FetchData, d: DataSmart) -> None:
        from bb.fetch2.git_client import GitClient

        GitClient(ud, d).remote_refs(ud.branch)

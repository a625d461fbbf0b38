"""Git LFS. Large files are fetched beside the clone, because unpacking has no network."""

from __future__ import annotations

import os
import shutil
from typing import TYPE_CHECKING

from bb.fetch2 import files, network
from bb.fetch2.errors import FetchError

if TYPE_CHECKING:
    from bb.data_smart import DataSmart
    from bb.fetch2.git_client import GitClient
    from bb.fetch2.urldata import FetchData


def _object_path(repository: str, oid: str) -> str:
    inner = os.path.join(repository, '.git')
    return os.path.join(
        inner if os.path.isdir(inner) else repository, 'lfs', 'objects', oid[:2], oid[2:4], oid
    )


def wanted(git: GitClient, ud: FetchData, repository: str) -> list[str]:
    """The ids of the large files in the URL's revision."""
    if not ud.flag('lfs', True) or not git.ask(
        repository,
        'grep',
        '-l',
        '-e',
        '^[^#]*filter=lfs',
        ud.revision,
        '--',
        ':(glob)**/.gitattributes',
    ):
        return []
    if not shutil.which('git-lfs', path=git.env['PATH']):
        raise FetchError(
            'it has files in Git LFS, and the image has no git-lfs. Install it, or add ;lfs=0.',
            ud.url,
        )
    # git-lfs writes into any repository it looks at, and DL_DIR may be read-only.
    import tempfile

    with tempfile.TemporaryDirectory() as view:
        git.run('clone', '--quiet', '--bare', '--shared', '--template=', '--', repository, view)
        source = repository if os.path.exists(os.path.join(repository, '.git')) else view
        listing = git.run('lfs', 'ls-files', '--long', ud.revision, cwd=source)
    return sorted({line.split()[0] for line in listing.splitlines()})


def missing(git: GitClient, ud: FetchData, repository: str) -> list[str]:
    return [
        oid
        for oid in wanted(git, ud, repository)
        if not os.path.exists(_object_path(repository, oid))
    ]


def copy_objects(source: str, target: str, oids: list[str]) -> None:
    for oid in oids:
        if os.path.exists(_object_path(source, oid)):
            files.copy(_object_path(source, oid), _object_path(target, oid))


def fetch(remote: GitClient, ud: FetchData, repository: str, d: DataSmart) -> None:
    remote.check_access('git lfs fetch')
    # git-lfs would read the .lfsconfig of HEAD, not that of the revision.
    if server := remote.ask(
        repository, 'config', f'--blob={ud.revision}:.lfsconfig', '--get', 'lfs.url'
    ):
        if not server.startswith('file:'):
            network.check_network_access(d, 'git lfs fetch', server)
        remote.configure('lfs.url', server)
    remote.configure('remote.source.url', remote.url)
    network.with_retries(
        d,
        lambda: remote.run(
            'lfs', 'fetch', '--include=', '--exclude=', 'source', ud.revision, cwd=repository
        ),
    )
    if absent := missing(remote, ud, repository):
        raise FetchError(
            f'its LFS server did not supply {len(absent)} of its files. ;lfs=0 does without them.',
            ud.url,
        )

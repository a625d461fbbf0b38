"""BB_GIT_SHALLOW: a tarball with only the history that one URL needs, in place of a clone."""

from __future__ import annotations

import os
from typing import TYPE_CHECKING

from bb.fetch2.errors import FetchError
from bb.fetch2.urldata import FetchData, download_directory

if TYPE_CHECKING:
    from bb.data_smart import DataSmart
    from bb.fetch2.git_client import GitClient


def _setting(d: DataSmart, variable: str, name: str) -> str | None:
    value: str | None = d.getVar(f'{variable}_{name}')
    return d.getVar(variable) if value is None else value


def _depth(d: DataSmart, name: str) -> int:
    text = _setting(d, 'BB_GIT_SHALLOW_DEPTH', name)
    if text and not text.strip().isdecimal():
        raise FetchError(f'BB_GIT_SHALLOW_DEPTH must be a whole number, not {text!r}')
    return 1 if text is None else int(text or 0)


def configure(ud: FetchData, stem: str, d: DataSmart) -> None:
    """Sets the URL's shallow options, and names its tarball after them as BitBake does."""
    ud.shallow_depths = {name: _depth(d, name) for name in ud.names}
    ud.shallow_revs = [
        rev for name in ud.names for rev in (_setting(d, 'BB_GIT_SHALLOW_REVS', name) or '').split()
    ]
    ud.shallow = bool(ud.shallow_revs or any(ud.shallow_depths.values()))
    if not ud.shallow:
        return
    ud.shallow_extra_refs = (d.getVar('BB_GIT_SHALLOW_EXTRA_REFS') or '').split()
    if 'tag' in ud.parm:
        ud.shallow_extra_refs.append(f'refs/tags/{ud.parm["tag"]}')
    ud.write_shallow_tarballs = (
        d.getVar('BB_GENERATE_SHALLOW_TARBALLS') or d.getVar('BB_GENERATE_MIRROR_TARBALLS') or '0'
    ) != '0'

    refs = [ref.replace('refs/heads/', '').replace('*', 'ALL') for ref in ud.shallow_extra_refs]
    refs += [] if ud.nobranch else ud.branches.values()
    parts = [stem, *['bare'] * ud.bareclone, *sorted(ud.shallow_revs)]
    parts += [
        revision[:7] + (f'-{ud.shallow_depths[name]}' if ud.shallow_depths[name] else '')
        for name, revision in sorted(ud.revisions.items())
    ]
    ud.shallowtarball = '_'.join(parts + sorted(refs)).replace('/', '.') + '.tar.gz'
    ud.fullshallow = os.path.join(download_directory(d), ud.shallowtarball)
    ud.mirrortarballs.insert(0, ud.shallowtarball)


def make_tarball(ud: FetchData, remote: GitClient | None, d: DataSmart) -> None:
    """Makes the tarball straight from a server, or with no `remote`, from the clone."""
    from bb.fetch2 import archive, files, git_lfs
    from bb.fetch2.checksum import write_stamp
    from bb.fetch2.git_client import GitClient

    git = GitClient(ud, d)
    branches = 'refs/heads/' if ud.bareclone else 'refs/remotes/origin/'

    with files.scratch(os.path.dirname(ud.fullshallow)) as work:

        def fetch(refspec: str, *options: str) -> None:
            if remote:
                remote.fetch(work, [refspec], '--no-tags', *options)
            else:
                git.run(
                    'fetch',
                    '--no-tags',
                    '--no-write-fetch-head',
                    *options,
                    '--',
                    ud.clonedir,
                    refspec,
                    cwd=work,
                )

        git.create(work, bare=ud.bareclone)
        git.run('remote', 'add', '--', 'origin', git.url, cwd=work)
        for ref in ud.shallow_extra_refs:
            fetch(f'+{ref}:{ref.replace("refs/heads/", branches)}', '--depth=1')
        for name, revision in ud.revisions.items():
            depth = ud.shallow_depths[name]
            if depth and ud.shallow_revs:
                raise FetchError('with BB_GIT_SHALLOW_REVS, set BB_GIT_SHALLOW_DEPTH = "0"', ud.url)
            ref = f'refs/shallow/{name}' if ud.nobranch else branches + ud.branches[name]
            limits = (
                [f'--depth={depth}']
                if depth
                else [f'--shallow-exclude={rev}' for rev in ud.shallow_revs]
            )
            fetch(f'+{revision}:{ref}', *limits)
        if large := git_lfs.missing(git, ud, work):
            if remote:
                git_lfs.fetch(remote, ud, work, d)
            else:
                git_lfs.copy_objects(ud.clonedir, work, large)
        # The log of each fetch names where it came from.
        archive.pack(work, ud.fullshallow, d, exclude=['./.git/logs'])
    write_stamp(f'{ud.fullshallow}.done', {})

"""Makes a working tree from a clone or a shallow tarball.

It needs no network, and writes nothing to DL_DIR.
"""

from __future__ import annotations

import os
from typing import TYPE_CHECKING

from bb.fetch2 import archive, files, git_lfs, tree
from bb.fetch2.errors import FetchError, LocalModificationsError, RebaseError, UnpackError
from bb.fetch2.redact import logger

if TYPE_CHECKING:
    from bb.fetch2.git_clone import Clone


def _destination(clone: Clone, root: str) -> str:
    ud = clone.ud
    if ud.parm.get('subdir'):
        default = ''
    elif ud.parm.get('subpath'):
        default = os.path.basename(ud.parm['subpath'].rstrip('/'))
    else:
        default = clone.d.getVar('BB_GIT_DEFAULT_DESTSUFFIX') or 'git'
    base = tree.subdirectory(root, ud.parm.get('subdir'), ud.url)
    directory = tree.destination(
        root, os.path.join(base, ud.parm.get('destsuffix', default)), ud.url
    )
    if directory != os.path.abspath(root) and files.is_within(directory, os.path.abspath(root)):
        raise UnpackError(
            f'its checkout would replace {directory}. Change destsuffix or subdir.', ud.url
        )
    ud.destdir = directory
    ud.unpacked.append(directory)
    return directory


def create(clone: Clone, directory: str) -> None:
    """Makes the repository, with no files checked out, in an empty directory."""
    ud, git, d = clone.ud, clone.git, clone.d
    if not (lacking := clone.lacks()):
        shared = d.getVar('BB_GIT_NOSHARED') != '1'
        git.run(
            'clone',
            '--quiet',
            '--no-checkout',
            '--shared' if shared else '--no-hardlinks',
            *['--mirror'] * ud.bareclone,
            '--',
            os.path.realpath(clone.path),
            directory,
        )
        git.run('remote', 'set-url', '--', 'origin', git.url, cwd=directory)
        if shared:
            git.run('remote', 'add', '--', 'dldir', f'file://{clone.path}', cwd=directory)
        else:
            # The log of the clone names DL_DIR, which must not reach the output.
            files.remove(os.path.join(directory, '.git', 'logs'))
    elif ud.shallow and os.path.exists(ud.fullshallow):
        archive.untar(ud.fullshallow, directory, d, 'gzip')
        # Hooks and settings from a mirror could run commands, so they are removed.
        inner = directory if ud.bareclone else os.path.join(directory, '.git')
        if os.path.islink(inner) or not os.path.isdir(inner):
            raise FetchError(f'{ud.fullshallow} holds no git repository')
        files.remove(*(os.path.join(inner, name) for name in ('hooks', 'config', 'commondir')))
        git.create(directory, bare=ud.bareclone)
        git.run('remote', 'add', '--', 'origin', git.url, cwd=directory)
    else:
        raise FetchError(f'DL_DIR has no {lacking} for it. Run do_fetch again.')


def _populate(clone: Clone, directory: str) -> None:
    ud, git = clone.ud, clone.git
    if large := git_lfs.wanted(git, ud, directory):
        git_lfs.copy_objects(clone.path, directory, large)
        git.run('lfs', 'install', '--local', '--skip-repo', cwd=directory)
        git.env['GIT_LFS_SKIP_SMUDGE'] = '0'
    if ud.nocheckout:
        return
    branch = f'refs/heads/{ud.branch}'
    if not ud.nobranch:
        git.run('update-ref', branch, f'{ud.revision}^{{commit}}', cwd=directory)
    subpath = ud.parm.get('subpath')
    if ud.nobranch or subpath:
        git.run('update-ref', '--no-deref', 'HEAD', f'{ud.revision}^{{commit}}', cwd=directory)
    else:
        git.run('symbolic-ref', 'HEAD', branch, cwd=directory)
        git.run('config', f'branch.{ud.branch}.remote', 'origin', cwd=directory)
        git.run('config', f'branch.{ud.branch}.merge', branch, cwd=directory)
    git.run('read-tree', '--reset', '-u', f'{ud.revision}:{subpath or ""}', cwd=directory)


def check_out(clone: Clone, root: str) -> None:
    ud, git = clone.ud, clone.git
    directory = _destination(clone, root)
    logger.info('Checking out %s into %s', ud.revision, directory)
    os.makedirs(directory, exist_ok=True)
    files.empty(directory)
    if not ud.bareclone:
        ud.unpack_tracer.unpack('git', directory)
    try:
        create(clone, directory)
        if tag := ud.parm.get('tag'):
            tagged = git.commit(directory, f'refs/tags/{tag}')
            if tagged != git.commit(directory, ud.revision):
                raise FetchError(f'its tag {tag} is {tagged}, but SRCREV is {ud.revision}')
        _populate(clone, directory)
    except FetchError as error:
        raise UnpackError(error.reason, ud.url) from None


def update_checkout(clone: Clone, root: str) -> None:
    """Rebases an existing checkout onto the URL's revision, keeping the user's commits."""
    ud, git = clone.ud, clone.git
    directory = _destination(clone, root)
    if not os.path.exists(os.path.join(directory, '.git')):
        ud.unpacked.clear()
        return check_out(clone, root)
    if lacking := clone.lacks():
        raise UnpackError(f'an update needs a full clone, and DL_DIR has no {lacking}', ud.url)
    if changes := git.run('status', '--porcelain', '--untracked-files=no', cwd=directory):
        raise LocalModificationsError(directory, ud.url, changes)
    git.run(
        'fetch',
        '--quiet',
        '--',
        clone.path,
        '+refs/heads/*:refs/remotes/dldir/*',
        ud.revision,
        cwd=directory,
    )
    try:
        git.run('rebase', '--no-autosquash', '--no-autostash', ud.revision, cwd=directory)
    except FetchError as error:
        git.attempt('rebase', '--abort', cwd=directory)
        raise RebaseError(directory, ud.url, error.reason) from None

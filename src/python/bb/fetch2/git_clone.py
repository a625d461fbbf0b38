"""The bare clone of a repository in GITDIR, and its mirror tarball."""

from __future__ import annotations

import contextlib
import glob
import os
from typing import TYPE_CHECKING

from bb.fetch2 import archive, files, git_lfs
from bb.fetch2.checksum import write_stamp
from bb.fetch2.errors import FetchError, TransientError
from bb.fetch2.git_client import GitClient
from bb.fetch2.redact import logger

if TYPE_CHECKING:
    from bb.data_smart import DataSmart
    from bb.fetch2.urldata import FetchData

_BRANCHES_AND_TAGS = ['+refs/heads/*:refs/heads/*', '+refs/tags/*:refs/tags/*']


class Clone:
    def __init__(self, ud: FetchData, d: DataSmart) -> None:
        self.ud, self.d = ud, d
        self.git = GitClient(ud, d)
        self.path: str = ud.clonedir

    def lacks(self, repository: str | None = None) -> str | None:
        """What the URL needs and the repository does not have, such as "tag v1.0", or None."""
        ud, repository = self.ud, repository or self.path
        if not os.path.isdir(repository):
            return 'clone'
        for name, revision in ud.revisions.items():
            if ud.nobranch and not self.git.commit(repository, revision):
                return f'revision {revision}'
            if not ud.nobranch and not self.git.is_on_branch(
                repository, revision, ud.branches[name]
            ):
                return f'revision {revision} on branch {ud.branches[name]}'
        if ud.parm.get('tag') and not self.git.commit(repository, f'refs/tags/{ud.parm["tag"]}'):
            return f'tag {ud.parm["tag"]}'
        return None

    def is_damaged(self) -> bool:
        """Whether a commit, or a file of the URL's revisions, cannot be read.

        `git fsck` would also object to old commits that are merely malformed.
        """
        if not self._exists():
            return False
        present = [each for each in self.ud.revisions.values() if self.git.commit(self.path, each)]
        walks = [['--all'], *(['--no-walk', '--verify-objects', each] for each in present)]
        return any(self.git.ask(self.path, 'rev-list', '--quiet', *walk) is None for walk in walks)

    def missing_large_files(self) -> list[str]:
        return git_lfs.missing(self.git, self.ud, self.path)

    def _exists(self) -> bool:
        return (
            os.path.isdir(self.path)
            and self.git.ask(self.path, 'rev-parse', '--git-dir') is not None
        )

    def _clear_stale_locks(self) -> None:
        """Removes the lock files of a git that was killed.

        No other git can be running here, because we hold the URL's lock.
        """
        base = glob.escape(self.path)
        files.remove(
            *glob.glob(f'{base}/*.lock'), *glob.glob(f'{base}/refs/**/*.lock', recursive=True)
        )

    def _drop_tarball(self) -> None:
        """Deletes the mirror tarball, which must never be older than the clone."""
        files.remove(self.ud.fullmirror, f'{self.ud.fullmirror}.done')

    def restore(self) -> bool:
        """Fills in the clone from the mirror tarball, if needed. Returns whether it is complete."""

        def is_complete() -> bool:
            return not self.lacks() and not self.missing_large_files()

        if is_complete():
            return True
        if not os.path.exists(self.ud.fullmirror):
            return False
        with files.scratch(os.path.dirname(self.path)) as work:
            unpacked = os.path.join(work, 'clone')
            os.mkdir(unpacked)
            try:
                archive.untar(self.ud.fullmirror, unpacked, self.d, 'gzip')
                self._sanitise(unpacked)
            except FetchError as error:
                logger.warning('Dropping %s, which is damaged: %s', self.ud.fullmirror, error)
                self._drop_tarball()
                return False
            if not self._exists():
                files.remove(self.path)
                os.rename(unpacked, self.path)
            elif not self.lacks(unpacked):
                self._merge(unpacked)
        return is_complete()

    def _sanitise(self, repository: str) -> None:
        """Removes hooks, settings and symlinks from a repository that came from a mirror.

        They could run commands. Only its objects and refs are wanted.
        """
        if not os.path.isdir(os.path.join(repository, 'objects')):
            raise FetchError('it holds no git repository')
        for directory, subdirectories, names in os.walk(repository):
            files.remove(
                *(
                    path
                    for name in subdirectories + names
                    if os.path.islink(path := os.path.join(directory, name))
                )
            )
        files.remove(
            *(os.path.join(repository, name) for name in ('hooks', 'config', 'commondir', '.git'))
        )
        self._initialise(repository)

    def _initialise(self, repository: str) -> None:
        self.git.create(repository)
        self.git.run(
            'remote', 'add', '--mirror=fetch', '--', 'origin', self.git.url, cwd=repository
        )

    def _merge(self, other: str) -> None:
        self._clear_stale_locks()
        # Not forced, so that an old tarball does not rewind the clone's branches.
        self.git.attempt('fetch', '--quiet', '--', other, 'refs/*:refs/*', cwd=self.path)
        if self.lacks():
            self.git.run('fetch', '--quiet', '--', other, '+refs/*:refs/*', cwd=self.path)
        git_lfs.copy_objects(other, self.path, git_lfs.missing(self.git, self.ud, self.path))
        self._drop_tarball()

    def update(self, source: FetchData) -> None:
        """Fetches whatever is missing from `source`, which is the URL itself or a mirror of it."""
        if self.restore():
            return
        remote = self.git if source is self.ud else GitClient(source, self.d)
        if self.ud.shallow and not self._exists() and self._fetch_shallow(remote):
            return
        if self.lacks():
            logger.info('Fetching %s', remote.url)
            try:
                self._fetch_into_place(remote)
            except FetchError as error:
                raise FetchError(error.reason, source.url) from None
        if lacking := self.lacks():
            elsewhere = not self.ud.nobranch and self.git.commit(self.path, self.ud.revision)
            hint = (
                ' Name the branch that it is on, or add ;nobranch=1.'
                if elsewhere and 'branch' in lacking
                else ''
            )
            raise FetchError(f'the repository has no {lacking}.{hint}', source.url)
        if self.missing_large_files():
            self._drop_tarball()
            git_lfs.fetch(remote, self.ud, self.path, self.d)

    def _fetch_shallow(self, remote: GitClient) -> bool:
        from bb.fetch2 import git_shallow

        try:
            git_shallow.make_tarball(self.ud, remote, self.d)
        except FetchError as error:
            logger.info('Making a full clone, since a shallow one failed: %s', error)
            return False
        return True

    def _fetch_into_place(self, remote: GitClient) -> None:
        remote.check_access('git fetch')
        if self._exists():
            self._clear_stale_locks()
            try:
                self._fetch(remote, self.path)
            finally:
                if not self.lacks():
                    self._drop_tarball()
            return
        # A fixed name, so that the next try clears away what a killed one left.
        fresh = f'{self.path}.tmp'
        files.remove(fresh)
        try:
            self._initialise(fresh)
            self._fetch(remote, fresh)
            if branches := self.git.ask(
                fresh, 'for-each-ref', '--format=%(refname)', 'refs/heads/'
            ):
                head = min(branches.split(), key=lambda ref: ref != f'refs/heads/{self.ud.branch}')
                self.git.run('symbolic-ref', 'HEAD', head, cwd=fresh)
            files.remove(self.path)
            os.rename(fresh, self.path)
        finally:
            files.remove(fresh)

    def _fetch(self, remote: GitClient, repository: str) -> None:
        try:
            remote.fetch(repository, _BRANCHES_AND_TAGS)
        except FetchError as error:
            # A branch a/b cannot be stored beside a branch a that upstream has since deleted.
            if 'cannot lock ref' not in error.reason:
                raise
            remote.fetch(repository, _BRANCHES_AND_TAGS, '--prune')
        if not self.ud.nobranch or not self.lacks(repository):
            return
        try:
            remote.fetch(
                repository, [f'+{each}:refs/pinned/{each}' for each in self.ud.revisions.values()]
            )
        except FetchError as error:
            # Not every server hands out a commit by its id.
            if isinstance(error, TransientError):
                raise
            with contextlib.suppress(FetchError):
                remote.fetch(repository, ['+refs/*:refs/*'])

    def make_tarball(self) -> None:
        logger.info('Making %s', self.ud.fullmirror)
        archive.pack(self.path, self.ud.fullmirror, self.d)
        write_stamp(f'{self.ud.fullmirror}.done', {})

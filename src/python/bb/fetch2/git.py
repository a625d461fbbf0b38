"""git://: a bare clone in GITDIR, from which each unpack makes a checkout."""

from __future__ import annotations

import os
import re
from typing import TYPE_CHECKING

from bakebox import release
from bb.fetch2 import network
from bb.fetch2.errors import FetchError, NetworkAccess, ParameterError
from bb.fetch2.method import FetchMethod
from bb.fetch2.redact import logger
from bb.fetch2.urldata import FetchData, download_directory

if TYPE_CHECKING:
    from bb.data_smart import DataSmart
    from bb.fetch2.fetcher import Fetch
    from bb.fetch2.git_clone import Clone

_PROTOCOLS = ('git', 'file', 'ssh', 'http', 'https', 'rsync')
_COMMIT = re.compile(r'[0-9a-f]{40}([0-9a-f]{24})?')


def _protocol(ud: FetchData) -> str:
    protocol: str = ud.parm.get('protocol') or ('git' if ud.host else 'file')
    if protocol not in _PROTOCOLS:
        raise ParameterError(
            f'protocol must be one of {", ".join(_PROTOCOLS)}, not {protocol!r}', ud.url
        )
    if protocol == 'git' and ud.host == 'github.com':
        logger.warning(
            'GitHub does not serve the git protocol, so https is used. Add ;protocol=https to %s',
            ud.url,
        )
        return 'https'
    return protocol


def _branches(ud: FetchData) -> dict[str, str]:
    text = ud.parm.get('branch') or ''
    if not text and not ud.nobranch:
        if release.has('strictUrls'):
            raise ParameterError(
                'add ;branch=NAME, or ;nobranch=1 if the revision is on no branch', ud.url
            )
        text = 'master'
    branches = text.split(',') if len(ud.names) > 1 else [text]
    if len(branches) != len(ud.names):
        raise ParameterError('it needs as many branches as it has names', ud.url)
    return dict(zip(ud.names, branches))


class Git(FetchMethod):
    schemes: tuple[str, ...] = ('git',)

    def urldata_init(self, ud: FetchData, d: DataSmart) -> None:
        ud.proto = _protocol(ud)
        ud.usehead, ud.bareclone, ud.rebaseable = (
            ud.flag('usehead'),
            ud.flag('bareclone'),
            ud.flag('rebaseable'),
        )
        ud.nobranch = ud.flag('nobranch') or ud.usehead
        ud.nocheckout = ud.flag('nocheckout') or ud.bareclone
        if ud.usehead and ud.proto != 'file':
            raise ParameterError('usehead works only with protocol=file', ud.url)
        ud.branches = _branches(ud)
        ud.branch = ud.branches[ud.names[0]]
        ud.basecmd = d.getVar('FETCHCMD_git') or 'git -c safe.bareRepository=all'
        self._resolve(ud, d)

        name = (
            ud.host.replace(':', '.') + re.sub('[ ()]', '_', re.sub('[/*]', '.', ud.path))
        ).removeprefix('.')
        if not name.strip('.'):
            raise ParameterError('it names no repository', ud.url)
        if ud.rebaseable:
            # History that may be rewritten gets a clone and a tarball for each revision.
            name = '_'.join([name, *ud.revisions.values()])
        downloads = download_directory(d)
        ud.localfile = ud.clonedir = os.path.join(d.getVar('GITDIR') or f'{downloads}/git2', name)
        ud.mirrortarballs = [f'git2_{name}.tar.gz']
        ud.fullmirror = os.path.join(downloads, ud.mirrortarballs[0])
        ud.write_tarballs = ud.rebaseable or network.is_set(d, 'BB_GENERATE_MIRROR_TARBALLS')
        ud.shallow = False
        if d.getVar('BB_GIT_SHALLOW') == '1':
            from bb.fetch2 import git_shallow

            git_shallow.configure(ud, f'{type(self).__name__.lower()}shallow_{name}', d)

    def _resolve(self, ud: FetchData, d: DataSmart) -> None:
        """Sets the URL's commits. Anything but a full commit id is looked up as a branch or tag."""
        ud.floating = {
            name: 'HEAD' if ud.usehead else branch or 'HEAD' for name, branch in ud.branches.items()
        }
        ud.setup_revisions(d)
        for name, revision in ud.revisions.items():
            if not _COMMIT.fullmatch(revision):
                ud.floating[name] = revision
                ud.revisions[name] = self.latest_revision(ud, d, name)
        ud.revision, ud.unresolvedrev = ud.revisions[ud.names[0]], ud.floating[ud.names[0]]

    def clone(self, ud: FetchData, d: DataSmart) -> Clone:
        from bb.fetch2.git_clone import Clone

        return Clone(ud, d)

    def localpath(self, ud: FetchData, d: DataSmart) -> str:
        return str(ud.clonedir)

    def supports_checksum(self, ud: FetchData) -> bool:
        return False

    def supports_srcrev(self) -> bool:
        return True

    def cleanup_upon_failure(self) -> bool:
        return False

    def _has_shallow(self, ud: FetchData) -> bool:
        return bool(ud.shallow) and os.path.exists(ud.fullshallow)

    def verify_donestamp(self, ud: FetchData, d: DataSmart) -> bool:
        return self._has_shallow(ud) or super().verify_donestamp(ud, d)

    def done(self, ud: FetchData, d: DataSmart) -> bool:
        return self._has_shallow(ud) or os.path.exists(ud.clonedir)

    def need_update(self, ud: FetchData, d: DataSmart) -> bool:
        if self._has_shallow(ud):
            return False
        if (
            ud.write_shallow_tarballs
            if ud.shallow
            else ud.write_tarballs and not os.path.exists(ud.fullmirror)
        ):
            return True
        clone = self.clone(ud, d)
        return bool(clone.lacks() or clone.missing_large_files())

    def snapshots(self, ud: FetchData) -> list[str]:
        return [ud.fullshallow] if ud.shallow else []

    def damaged_repositories(self, ud: FetchData, d: DataSmart) -> list[str]:
        return [ud.clonedir] if self.clone(ud, d).is_damaged() else []

    def restore(self, ud: FetchData, d: DataSmart) -> bool:
        return self._has_shallow(ud) or self.clone(ud, d).restore()

    def try_premirror(self, ud: FetchData, d: DataSmart) -> bool:
        # Updating a clone costs less than the whole tarball, which may be out of date as well.
        return not os.path.exists(ud.clonedir) or not network.can_reach(d, ud.url)

    def download(self, ud: FetchData, d: DataSmart) -> None:
        if not self._has_shallow(ud):
            self.clone(ud, d).update(ud)

    def download_mirror(self, ud: FetchData, mirror: FetchData, d: DataSmart) -> None:
        if not isinstance(mirror.method, Git):
            raise FetchError(
                'it is neither a git repository nor a mirror tarball of one', mirror.url
            )
        self.clone(ud, d).update(mirror)

    def build_mirror_data(self, ud: FetchData, d: DataSmart) -> None:
        if ud.shallow and ud.write_shallow_tarballs:
            if not self._has_shallow(ud):
                from bb.fetch2 import git_shallow

                git_shallow.make_tarball(ud, None, d)
        elif (
            ud.write_tarballs and os.path.exists(ud.clonedir) and not os.path.exists(ud.fullmirror)
        ):
            self.clone(ud, d).make_tarball()

    def unpack(self, ud: FetchData, rootdir: str, d: DataSmart) -> bool:
        from bb.fetch2.git_checkout import check_out

        check_out(self.clone(ud, d), rootdir)
        return True

    def unpack_update(self, ud: FetchData, rootdir: str, d: DataSmart) -> bool:
        from bb.fetch2.git_checkout import update_checkout

        update_checkout(self.clone(ud, d), rootdir)
        return True

    def clean(self, ud: FetchData, d: DataSmart) -> None:
        from bb.fetch2.files import remove

        tarballs = [ud.fullmirror, *([ud.fullshallow] if ud.shallow else [])]
        remove(ud.clonedir, f'{ud.clonedir}.tmp', *tarballs, *(f'{path}.done' for path in tarballs))

    def _get_repo_url(self, ud: FetchData) -> str:
        from bb.fetch2.git_client import remote_url

        return remote_url(ud)

    def _remote_refs(self, ud: FetchData, d: DataSmart, *patterns: str) -> dict[str, str]:
        from bb.fetch2.command import with_network
        from bb.fetch2.git_client import GitClient

        with with_network(self.local_paths(ud)):
            return GitClient(ud, d).remote_refs(*patterns)

    def checkstatus(self, fetch: Fetch, ud: FetchData, d: DataSmart) -> bool:
        try:
            return bool(self._remote_refs(ud, d, 'HEAD', 'refs/heads/*', 'refs/tags/*'))
        except FetchError as error:
            logger.debug('%s', error)
            return False

    def _revision_key(self, ud: FetchData, d: DataSmart, name: str) -> str:
        return f'git://{ud.host}{ud.path};ref={ud.floating.get(name, ud.floating[ud.names[0]])}'

    def _latest_revision(self, ud: FetchData, d: DataSmart, name: str) -> str:
        wanted = ud.floating.get(name, ud.floating[ud.names[0]])
        full = (
            [wanted]
            if wanted == 'HEAD' or wanted.startswith('refs/')
            else [f'refs/heads/{wanted}', f'refs/tags/{wanted}']
        )
        # An annotated tag is listed twice, and the entry with ^{} is its commit.
        names = [f'{ref}{suffix}' for ref in full for suffix in ('^{}', '')]
        refs = self._remote_refs(ud, d, *names)
        for ref in names:
            if ref in refs:
                return refs[ref]
        hint = (
            ' A commit must be given with all its digits.'
            if re.fullmatch('[0-9a-fA-F]{6,}', wanted)
            else ''
        )
        raise FetchError(f'the repository has no branch or tag {wanted}.{hint}', ud.url)

    def _build_revision(self, ud: FetchData, d: DataSmart, name: str) -> str:
        return ud.revisions.get(name, ud.revision)

    def gitpkgv_revision(self, ud: FetchData, d: DataSmart, name: str) -> tuple[bool, str]:
        """A revision such as `123+abcdef0`, where 123 is the number of commits, so it sorts.

        Before the repository has been fetched it is the plain commit id.
        """
        revision = self._build_revision(ud, d, name)
        count = self.clone(ud, d).git.ask(ud.clonedir, 'rev-list', '--count', revision, '--')
        return (False, f'{count}+{revision[:7]}') if count else (True, revision)

    def latest_versionstring(self, ud: FetchData, d: DataSmart) -> tuple[str, str]:
        from bb.fetch2.releases import PRERELEASE, newest

        try:
            refs = self._remote_refs(ud, d, 'refs/tags/*')
        except (FetchError, NetworkAccess) as error:
            logger.info('Cannot list releases: %s', error)
            return '', ''
        pattern = d.getVar('UPSTREAM_CHECK_GITTAGREGEX') or r'(?P<pver>\d+(?:[._]\d+)*)'
        releases = {}
        for ref, revision in sorted(refs.items()):
            tag = ref.removeprefix('refs/tags/').removesuffix('^{}')
            if not PRERELEASE.search(tag) and (match := re.search(pattern, tag)):
                releases[match['pver'].replace('_', '.')] = revision
        version = newest(releases)
        return version, releases.get(version, '')

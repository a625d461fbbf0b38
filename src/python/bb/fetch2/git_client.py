"""Runs git: the settings for every call, queries of a repository, and transfers from a remote."""

from __future__ import annotations

import os
import re
from typing import TYPE_CHECKING
from urllib.parse import quote, urljoin

from bb.fetch2 import network
from bb.fetch2.command import Tool, operand
from bb.fetch2.errors import FetchError
from bb.fetch2.progress import Progress
from bb.fetch2.url import without_userinfo

if TYPE_CHECKING:
    from bb.data_smart import DataSmart
    from bb.fetch2.urldata import FetchData

_SETTINGS = {
    # Checkouts borrow objects from the clones in DL_DIR, so those must never be collected.
    'gc.auto': '0',
    'maintenance.auto': 'false',
    'clone.defaultRemoteName': 'origin',
    'init.defaultBranch': 'master',
    'advice.detachedHead': 'false',
}
_CREDENTIAL_HELPER = (
    r'!printf "username=%s\npassword=%s\n" "$BAKEBOX_GIT_USER" "$BAKEBOX_GIT_PASSWORD" #'
)
_MAX_REDIRECTS = 10
# Where each phase of a transfer starts, and how much of the whole it is.
_PHASES = {
    'Counting': (0, 5),
    'Compressing': (5, 5),
    'Receiving': (10, 75),
    'Unpacking': (10, 90),
    'Resolving': (85, 15),
}


def remote_url(ud: FetchData) -> str:
    """The URL to give to git.

    Clones store it, so it has no password, and over HTTP no user either, as that may be a token.
    """
    user = f'{ud.user}@' if ud.user and not ud.proto.startswith('http') else ''
    return f'{ud.proto}://{user}{ud.host}{quote(ud.path)}'


class GitClient(Tool):
    def __init__(self, ud: FetchData, d: DataSmart) -> None:
        super().__init__(d, 'git', 'git')
        self._ud, self._d = ud, d
        self.url = remote_url(ud)
        for name in (
            'GIT_DIR',
            'GIT_WORK_TREE',
            'GIT_INDEX_FILE',
            'GIT_CONFIG_NOSYSTEM',
            'GIT_CONFIG_COUNT',
        ):
            self.env.pop(name, None)
        self.env.update(
            GIT_CONFIG_SYSTEM=os.path.join(os.path.dirname(__file__), 'gitconfig'),
            GIT_TERMINAL_PROMPT='0',
            GIT_LFS_SKIP_SMUDGE='1',
        )
        for key, value in _SETTINGS.items():
            self.configure(key, value)
        if ud.user and ud.proto.startswith('http'):
            user, password = ud.credentials()
            self.env.update(BAKEBOX_GIT_USER=user, BAKEBOX_GIT_PASSWORD=password)
            self.secrets.append(password or user)
            scope = f'credential.{ud.proto}://{ud.host}'
            if password or not os.path.exists(os.path.join(self.env.get('HOME', '/'), '.netrc')):
                self.configure(f'{scope}.helper', _CREDENTIAL_HELPER)

    def configure(self, key: str, value: str) -> None:
        count = int(self.env.get('GIT_CONFIG_COUNT', '0'))
        self.env.update(
            {
                f'GIT_CONFIG_KEY_{count}': key,
                f'GIT_CONFIG_VALUE_{count}': value,
                'GIT_CONFIG_COUNT': str(count + 1),
            }
        )

    def ask(self, repository: str, *args: str) -> str | None:
        """Runs a query in a repository, and returns the output, or None if git fails.

        Git is kept from looking in parent directories if `repository` is not one.
        """
        inner = os.path.join(repository, '.git')
        status, stdout, _ = self.attempt(
            f'--git-dir={inner if os.path.exists(inner) else repository}', *args
        )
        if status == 127:
            self.run('--version')
        return None if status else stdout.strip()

    def commit(self, repository: str, name: str) -> str | None:
        return self.ask(
            repository, 'rev-parse', '--quiet', '--verify', '--end-of-options', f'{name}^{{commit}}'
        )

    def is_on_branch(self, repository: str, revision: str, branch: str) -> bool:
        return (
            self.ask(repository, 'merge-base', '--is-ancestor', revision, f'refs/heads/{branch}')
            is not None
        )

    def create(self, directory: str, bare: bool = True) -> None:
        is_sha256 = len(getattr(self._ud, 'revision', '')) == 64
        self.run(
            'init',
            '--quiet',
            '--template=',
            *['--bare'] * bare,
            *['--object-format=sha256'] * is_sha256,
            '--',
            directory,
        )

    def check_access(self, purpose: str) -> None:
        if self._ud.proto != 'file':
            operand(self._ud.host, 'host', self._ud.url)
            network.check_network_access(self._d, purpose, self._ud.method.policy_url(self._ud))

    def _contact(self, before: list[str], after: list[str], cwd: str | None) -> str:
        self.check_access(f'git {before[0]}')
        progress = Progress(self._d)

        def watch(text: str) -> None:
            for phase, percent, rate in re.findall(
                r'(\w+) \w+: +(\d+)%[^|\r\n]*(?:\| ([\d.]+ \S+/s))?', text
            )[-1:]:
                if phase in _PHASES:
                    progress.show(
                        _PHASES[phase][0] + _PHASES[phase][1] * int(percent) // 100, rate or None
                    )

        def attempt() -> str:
            return self.run(
                *before,
                '--',
                self.url,
                *after,
                cwd=cwd,
                watch=watch if cwd else None,
                timeout=None if self._ud.proto == 'file' else network.timeout(self._d),
            )

        restricted = self.url.startswith('http') and network.allowed_hosts(self._d)
        if restricted:
            self.configure('http.followRedirects', 'false')
        try:
            return network.with_retries(self._d, attempt)
        except FetchError as error:
            if not restricted or not re.search(r'error: 30\d', error.reason):
                raise
        self._follow_redirects()
        return network.with_retries(self._d, attempt)

    def _follow_redirects(self) -> None:
        """Follows redirects one at a time, checking each host, and sets `url` to the last.

        Git itself cannot be told which hosts BB_ALLOWED_NETWORKS allows.
        """
        trace = {'GIT_TRACE_CURL': '1', 'GIT_TRACE_CURL_NO_DATA': '1'}
        for _ in range(_MAX_REDIRECTS):
            headers = self.attempt(
                'ls-remote', '--', self.url, 'HEAD', env=trace, timeout=network.timeout(self._d)
            )[2]
            if not (
                found := re.search(
                    r'Recv header: location: (\S+)/info/refs', headers, re.IGNORECASE
                )
            ):
                return
            target = without_userinfo(urljoin(f'{self.url}/info/refs', found[1]))
            if not target.startswith(('http://', 'https://')):
                return
            network.check_network_access(self._d, f'follow a redirect from {self.url}', target)
            self.url = target

    def fetch(self, repository: str, refspecs: list[str], *options: str) -> None:
        self._contact(
            [
                'fetch',
                '--progress',
                '--update-head-ok',
                '--update-shallow',
                '--no-write-fetch-head',
                *options,
            ],
            refspecs,
            repository,
        )

    def remote_refs(self, *patterns: str) -> dict[str, str]:
        lines = self._contact(['ls-remote'], list(patterns), None).splitlines()
        return {name: revision for revision, _, name in (line.partition('\t') for line in lines)}

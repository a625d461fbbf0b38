"""A script that brings layers' git checkouts to their revisions.

Each argument is a request in JSON from src/project/git/checkouts.ts. The outcomes are printed as a
JSON list. A working tree is changed only in the last step, so a failure leaves it as it was.
"""
import hashlib
import json
import os
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from typing import Any, Optional

HEADS = 'refs/remotes/origin/'
# Kept apart from refs/tags, so that no tag of the user's is overwritten.
TAGS = 'refs/bakebox/tags/'
OTHERS = 'refs/bakebox/other/'
GIT = [
    'git',
    '-c',
    'core.hooksPath=/dev/null',
    '-c',
    'core.fsmonitor=false',
    '-c',
    'gc.auto=0',
    '-c',
    'maintenance.auto=false',
]
ENVIRONMENT = {
    'GIT_ALLOW_PROTOCOL': 'file:git:http:https:ssh',
    'GIT_TERMINAL_PROMPT': '0',
    'LC_ALL': 'C',
    'GIT_AUTHOR_NAME': 'Bakebox',
    'GIT_AUTHOR_EMAIL': 'bakebox@localhost',
    'GIT_COMMITTER_NAME': 'Bakebox',
    'GIT_COMMITTER_EMAIL': 'bakebox@localhost',
}


class Problem(Exception):
    """A checkout cannot be updated. src/project/git/problems.ts explains each `kind`."""

    def __init__(self, kind: str, lines: list[str]) -> None:
        self.outcome: dict[str, Any] = {'problem': kind, 'lines': lines}


class Checkout:
    def __init__(self, request: dict[str, Any]) -> None:
        self.request = request
        self.previous: dict[str, Any] = request.get('previous', {})
        self.commit: Optional[str] = request.get('commit')
        self.named = any(key in request for key in ('branch', 'tag', 'refspec'))

    def git(
        self, *args: str, problem: Optional[str] = 'git', env: Optional[dict[str, str]] = None
    ) -> str:
        """Runs git and returns its output. On failure raises `problem`, or without one gives ''."""
        done = subprocess.run(
            [*GIT, *args],
            cwd=self.request['directory'],
            stdin=subprocess.DEVNULL,
            env={**os.environ, **ENVIRONMENT, **(env or {})},
            capture_output=True,
            encoding='utf-8',
            errors='replace',
        )
        if done.returncode != 0 and problem:
            raise Problem(problem, done.stderr.strip().splitlines())
        return done.stdout if done.returncode == 0 else ''

    def resolve(self, name: str, kind: str = 'commit') -> str:
        peeled = f'{name}^{{{kind}}}'
        return self.git(
            'rev-parse', '--quiet', '--verify', '--end-of-options', peeled, problem=None
        ).strip()

    def prepare_repository(self) -> None:
        """Creates the repository, or checks that the existing one is the right one."""
        origin = self.request['origin']
        if self.request['fresh']:
            os.mkdir(self.request['directory'])
            self.git('init', '--quiet')
            self.git('remote', 'add', '--', 'origin', origin)
            return
        present = self.git('config', 'remote.origin.url', problem=None).strip()
        if hashlib.sha256(present.encode()).hexdigest() == self.previous.get('origin'):
            self.git('remote', 'set-url', '--', 'origin', origin)
        elif not self.previous and repository_of(present) not in map(
            repository_of, (origin, self.request['url'])
        ):
            if not (self.commit and self.resolve(self.commit)):
                raise Problem('foreign', [f'its origin is {present or "not set"}'])

    def candidate_refs(self) -> list[tuple[str, str]]:
        """The refs on the server that the revision may mean, each with its local name."""
        branch, tag, refspec = (self.request.get(key) for key in ('branch', 'tag', 'refspec'))
        name = branch or tag or refspec
        if not name:
            return [('HEAD', f'{OTHERS}HEAD')]
        if name.startswith('refs/'):
            return [(name, OTHERS + name)]
        as_branch, as_tag = (f'refs/heads/{name}', HEADS + name), (f'refs/tags/{name}', TAGS + name)
        return [as_branch] if branch else [as_tag] if tag else [as_branch, as_tag]

    def fetch(self) -> None:
        remote, local = self.candidate_refs()[0]
        depth = None if 'refspec' in self.request else self.request.get('depth')
        refspecs = [] if depth else [f'+refs/heads/*:{HEADS}*', f'+refs/tags/*:{TAGS}*']
        if not (self.commit and (depth or not self.named)) and (depth or local.startswith(OTHERS)):
            refspecs.append(f'+{remote}:{local}')
        command = [
            'fetch',
            '--quiet',
            '--no-recurse-submodules',
            *([f'--depth={depth}'] if depth else []),
        ]
        if refspecs:
            self.git(*command, '--prune', '--', self.request['origin'], *refspecs, problem='fetch')
        if self.commit and not self.resolve(self.commit):
            # No branch leads to it, but the server may still give it out.
            self.git(
                *command,
                '--',
                self.request['origin'],
                self.commit,
                problem=None if refspecs else 'fetch',
            )

    def tip(self, fetched: bool) -> str:
        """The commit that the requested branch, tag or refspec points to, or ''."""
        names = [local for _, local in self.candidate_refs()]
        if not fetched:
            names += [
                remote for remote, _ in self.candidate_refs() if remote.startswith('refs/tags/')
            ]
        if is_hexadecimal(self.request.get('refspec', '')):
            names.append(self.request['refspec'])
        return next(filter(None, map(self.resolve, names)), '')

    def find_base(self, fetched: bool) -> str:
        base = self.resolve(self.commit) if self.commit else self.tip(fetched)
        if not base:
            folders = (
                [HEADS]
                if 'branch' in self.request
                else [TAGS]
                if 'tag' in self.request
                else [HEADS, TAGS]
            )
            raise Problem(
                'absent', self.git('for-each-ref', '--format=%(refname:lstrip=3)', *folders).split()
            )
        if self.commit and self.named and self.request['verify'] and not self.request.get('depth'):
            tip = self.tip(fetched)
            reached = (
                tip
                if 'tag' in self.request
                else tip and self.git('merge-base', base, tip, problem=None).strip()
            )
            if reached != base:
                raise Problem(
                    'mismatch', [f'that is at {tip}' if tip else 'the repository has no such name']
                )
        return base

    def base(self) -> str:
        """The commit to check out, before patches. Fetches only if it cannot be found locally."""
        same_server = hashlib.sha256(
            self.request['origin'].encode()
        ).hexdigest() == self.previous.get('origin')
        if not self.request.get('refresh') and (self.commit or same_server or not self.previous):
            try:
                return self.find_base(fetched=False)
            except Problem:
                pass
        self.fetch()
        return self.find_base(fetched=True)

    def patched(self, base: str) -> str:
        """Adds a commit for each patch to `base`, and returns the last.

        The working tree is not used, and the same patches always give the same commit ids.
        """
        head = base
        date = self.git('show', '--no-patch', '--format=%cI', base).strip()
        with tempfile.TemporaryDirectory() as scratch:
            env = {
                'GIT_INDEX_FILE': f'{scratch}/index',
                'GIT_AUTHOR_DATE': date,
                'GIT_COMMITTER_DATE': date,
            }
            self.git('read-tree', base, env=env)
            for index, patch in enumerate(self.request['patches']):
                try:
                    self.git(
                        'apply',
                        '--cached',
                        '--whitespace=nowarn',
                        f'-p{patch["strip"]}',
                        '--',
                        patch['file'],
                        problem='patch',
                        env=env,
                    )
                except Problem as problem:
                    problem.outcome['patch'] = index
                    raise
                tree = self.git('write-tree', env=env).strip()
                subject = f'Apply {os.path.basename(patch["file"])}'
                head = self.git(
                    'commit-tree', '--no-gpg-sign', '-p', head, '-m', subject, tree, env=env
                ).strip()
        return head

    def unpatched(self, base: str, head: str) -> dict[str, str]:
        """The original text of the kas files that the patches change or delete."""
        names = self.git(
            'diff',
            '--name-only',
            '-z',
            '--no-renames',
            '--diff-filter=MD',
            base,
            head,
            '--',
            '*.yml',
            '*.yaml',
            '*.json',
        ).split('\0')
        texts = {name: self.git('cat-file', 'blob', f'{base}:{name}') for name in names if name}
        return {name: text for name, text in texts.items() if 'header' in text}

    def changes(self) -> list[str]:
        return self.git(
            'status', '--porcelain', '--untracked-files=no', '--ignore-submodules'
        ).splitlines()

    def has_own_commits(self, current: str, head: str) -> bool:
        ours = self.resolve(self.previous.get('head', head)) or head
        return bool(
            self.git(
                'rev-list', '-1', current, '--not', '--remotes', '--glob=refs/bakebox', head, ours
            )
        )

    def keep_commits(self, current: str, head: str) -> Optional[str]:
        """The name of a branch with the user's own commits, if any. Creates one if needed."""
        if not self.has_own_commits(current, head):
            return None
        branches = self.git(
            'for-each-ref', '--format=%(refname:lstrip=2)', '--contains', current, 'refs/heads'
        ).split()
        if branches:
            return branches[0]
        name = f'bakebox-saved-{current[:12]}'
        self.git('branch', '--', name, current)
        return name

    def move(self, head: str) -> Optional[str]:
        """Checks out `head`. Returns the branch on which the user's commits were left, if any."""
        current = self.resolve('HEAD')
        if current == head:
            return None
        if current and self.resolve(current, 'tree') != self.resolve(head, 'tree'):
            changes = self.changes()
            if changes:
                raise Problem('changed', changes)
        left = self.keep_commits(current, head) if current else None
        self.git(
            'checkout',
            '--quiet',
            '--detach',
            '--no-overwrite-ignore',
            head,
            problem='changed' if current else 'git',
        )
        return left

    def restore(self, head: str) -> dict[str, Any]:
        """Checks out the same commit as last time, unless the user is working on another."""
        current = self.resolve('HEAD')
        if current not in ('', head) and (self.changes() or self.has_own_commits(current, head)):
            return {'kept': True, 'own': current}
        self.move(head)
        return {'kept': True}

    def run(self) -> dict[str, Any]:
        try:
            self.prepare_repository()
            base = self.base()
            if (
                base == self.previous.get('base')
                and self.previous['patched']
                and self.resolve(self.previous['head'])
            ):
                return self.restore(self.previous['head'])
            head = self.patched(base) if self.request['patches'] else base
            unpatched = self.unpatched(base, head)
            return {
                'kept': False,
                'base': base,
                'head': head,
                'unpatched': unpatched,
                'left': self.move(head),
            }
        except Problem as problem:
            return problem.outcome


def is_hexadecimal(text: str) -> bool:
    return len(text) >= 4 and not text.strip('0123456789abcdefABCDEF')


def repository_of(url: str) -> str:
    return url.removeprefix('file://').rstrip('/').removesuffix('.git')


if __name__ == '__main__':
    with ThreadPoolExecutor(max_workers=4) as pool:
        json.dump(
            list(pool.map(lambda request: Checkout(json.loads(request)).run(), sys.argv[1:])),
            sys.stdout,
        )

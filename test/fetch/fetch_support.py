"""What the fetcher's tests share: a datastore, a scratch project, and repositories."""

import hashlib
import logging
import os
import re
import shutil
import socket
import subprocess
import sys
import tempfile
import time
import unittest
from pathlib import Path
from unittest import mock

sys.path.insert(0, str(Path(__file__).parents[2] / 'src/python'))

import bakebox.host  # noqa: E402
import bb.event  # noqa: E402
import bb.fetch2  # noqa: E402
import bb.fetch2.mirror  # noqa: E402

REQUIRE_ALL = os.environ.get('BAKEBOX_TEST_REQUIRE_ALL') == '1'


class Data:
    """A minimal datastore. It counts reads, because each can cost a round trip in a build."""

    def __init__(self, values, flags=None):
        self.values, self.flags, self.reads = dict(values), dict(flags or {}), 0

    def getVar(self, name, expand=True):
        self.reads += 1
        value = self.values.get(name)
        return self.expand(value) if expand and isinstance(value, str) else value

    def expand(self, text):
        return re.sub(
            r'\$\{(\w+)\}', lambda match: self.expand(self.values.get(match[1], '')), text
        )

    def setVar(self, name, value):
        self.values[name] = value

    def delVar(self, name):
        self.values.pop(name, None)

    def getVarFlag(self, name, flag, expand=True):
        self.reads += 1
        return self.flags.get((name, flag))

    def setVarFlag(self, name, flag, value):
        self.flags[name, flag] = value

    def createCopy(self):
        return Data(self.values, self.flags)


def sha256(content):
    return hashlib.sha256(content).hexdigest()


def require(*programs):
    """Skips a test whose programs are missing, except where every test must run."""
    missing = [name for name in programs if not shutil.which(name)]
    if missing and REQUIRE_ALL:
        raise AssertionError(f'{", ".join(missing)} must be installed')
    if missing:
        raise unittest.SkipTest(f'{", ".join(missing)} is not installed')


def free_port():
    with socket.socket() as probe:
        probe.bind(('127.0.0.1', 0))
        return probe.getsockname()[1]


class _Recorder(logging.Handler):
    def __init__(self):
        super().__init__()
        self.lines = []

    def emit(self, record):
        self.lines.append(f'{record.levelname}: {record.getMessage()}')


class FetchCase(unittest.TestCase):
    """Runs as a fetch task would, in a scratch directory with a home of its own."""

    maxDiff = None

    def setUp(self):
        self.root = Path(tempfile.mkdtemp(prefix='bakebox-fetch-')).resolve()
        self.addCleanup(bb.fetch2.files.remove, str(self.root))
        self.downloads, self.work, self.home = (
            self.root / 'downloads',
            self.root / 'work',
            self.root / 'home',
        )
        self.home.mkdir()
        self.d = Data(
            {
                'DL_DIR': str(self.downloads),
                'PN': 'app',
                'FILE': 'app.bb',
                'ROOT': str(self.root),
                'FILESPATH': str(self.root / 'files'),
                'BAKEBOX_FETCH_BACKOFF': '0',
            }
        )
        self.access, self.pins, self.events = {}, {}, []
        # Debian's clients that are written in Python need Debian's Python first on the PATH.
        env = {'HOME': str(self.home), 'PATH': f'/usr/bin:{os.environ["PATH"]}:/usr/sbin'}
        self.enter(mock.patch.dict(os.environ, env, clear=True))
        self.enter(
            mock.patch.multiple(
                bakebox.host,
                has_network=lambda: True,
                access_environment=lambda: self.access,
                pinned_revision=self.pins.get,
                record_revision=self.pins.__setitem__,
            )
        )
        self.enter(mock.patch.object(bb.event, 'fire', lambda event, d: self.events.append(event)))
        self._recorder = _Recorder()
        self.enter(
            mock.patch.multiple(bb.fetch2.logger, handlers=[self._recorder], propagate=False)
        )
        self.addCleanup(bb.fetch2.logger.setLevel, bb.fetch2.logger.level)
        bb.fetch2.logger.setLevel(logging.DEBUG)

    def enter(self, context):
        value = context.__enter__()
        self.addCleanup(context.__exit__, None, None, None)
        return value

    @property
    def log(self):
        return '\n'.join(self._recorder.lines)

    def set(self, **values):
        self.d.values.update(values)

    def expect_release(self, version):
        self.enter(mock.patch.object(bb, '__version__', version))

    def write(self, name, content):
        path = self.root / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    def sh(self, script, cwd='.'):
        env = {
            **os.environ,
            'LC_ALL': 'C.UTF-8',
            'GIT_CONFIG_NOSYSTEM': '1',
            'HGUSER': 'test',
            'BRZ_EMAIL': 'Test <test@example.invalid>',
        }
        for role in ('AUTHOR', 'COMMITTER'):
            env.update(
                {
                    f'GIT_{role}_NAME': 'Test',
                    f'GIT_{role}_EMAIL': 'test@example.invalid',
                    f'GIT_{role}_DATE': '2020-01-01T00:00:00Z',
                }
            )
        (self.root / cwd).mkdir(parents=True, exist_ok=True)
        done = subprocess.run(
            ['sh', '-ec', script], cwd=self.root / cwd, env=env, capture_output=True, text=True
        )
        self.assertEqual(done.returncode, 0, done.stdout + done.stderr)
        return done.stdout.strip()

    def commit(self, repository, text, branch='main'):
        """Commits `text` as note.txt, with whatever else is in the repository's directory."""
        self.write(f'{repository}/note.txt', text)
        return self.sh(
            f'test -d .git || git init -q -b {branch}; '
            f'git checkout -q {branch} 2>/dev/null || git checkout -q -b {branch}; '
            'git add -A; git commit -q -m change; git rev-parse HEAD',
            repository,
        )

    def daemon(self, argv, port, **options):
        """Starts a server and waits until it listens on loopback."""
        process = subprocess.Popen(
            argv,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            **options,
        )
        self.addCleanup(process.wait)
        self.addCleanup(process.terminate)
        while True:
            self.assertIsNone(process.poll(), f'{argv[0]} ended before it listened')
            with socket.socket() as probe:
                if probe.connect_ex(('127.0.0.1', port)) == 0:
                    return
            time.sleep(0.02)

    def fetcher(self, urls):
        return bb.fetch2.Fetch(self.d.expand(urls).split(), self.d)

    def download(self, urls):
        self.fetcher(urls).download()

    def unpack(self, urls):
        """Downloads and unpacks into an empty directory. Returns the text of each file there."""
        self.download(urls)
        bb.fetch2.files.remove(str(self.work))
        self.produced = self.fetcher(urls).unpack(str(self.work))
        return self.contents(self.work)

    def contents(self, directory):
        private = {'.git', '.hg', '.svn', '.bzr', '.repo', '.osc', 'CVS'}
        return {
            str(path.relative_to(directory)): path.read_text(errors='replace')
            for path in directory.rglob('*')
            if path.is_file() and private.isdisjoint(path.relative_to(directory).parts)
        }

    def downloaded(self):
        return sorted(os.listdir(self.downloads))

    def fails(self, urls, pattern, kind=bb.fetch2.BBFetchException):
        with self.assertRaisesRegex(kind, re.compile(pattern, re.DOTALL)) as caught:
            self.unpack(urls)
        return caught.exception

    def assert_mirrors(self, urls, expected):
        """Fills a source mirror, and unpacks from it alone with an empty DL_DIR and no network."""
        names = bb.fetch2.mirror.fill(
            self.d, self.d.expand(urls).split(), str(self.root / 'filled')
        )
        self.assertEqual(names, sorted(os.listdir(self.root / 'filled')))
        bb.fetch2.files.remove(str(self.downloads))
        self.set(BB_NO_NETWORK='1', PREMIRRORS='.*://.*/.* file://${ROOT}/filled/')
        self.assertEqual(self.unpack(urls), expected)
        return names

    def assert_secret_kept(self, secret, *texts):
        for text in (self.log, *texts):
            self.assertNotIn(secret, text)
        for path in (*self.downloads.rglob('*'), *self.work.rglob('*')):
            self.assertNotIn(secret, str(path))
            if path.is_file():
                self.assertNotIn(secret.encode(), path.read_bytes(), path)

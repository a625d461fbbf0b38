"""git:// against real repositories: on the disk, behind git daemon, and over HTTP."""

import os
import shutil
import subprocess
import threading
from unittest import mock

from fetch_servers import WebServer, redirect
from fetch_support import FetchCase, bakebox, bb, free_port, require

LOCAL = 'git://${ROOT}/up;protocol=file'
MAIN = f'{LOCAL};branch=main'


class GitCase(FetchCase):
    def setUp(self):
        require('git')
        super().setUp()
        self.one, self.two = self.commit('up', 'one'), self.commit('up', 'two')
        self.set(SRCREV=self.one)

    def over_http(self, **options):
        self.server = self.enter(WebServer(git_root=self.root, **options))
        return f'git://{self.server.host}/up;protocol=http;branch=main'


class Checkouts(GitCase):
    def test_branch_and_destination(self):
        self.assertEqual(self.unpack(MAIN), {'git/note.txt': 'one'})
        self.assertEqual(list(self.produced.values()), [['git']])
        self.assertEqual(
            self.sh('git status -sb; git remote get-url origin', 'work/git'),
            f'## main...origin/main [behind 1]\nfile://{self.root}/up',
        )
        self.assertEqual(
            self.unpack(f'{MAIN};destsuffix=a/b {MAIN};subdir=c'),
            {'a/b/note.txt': 'one', 'c/note.txt': 'one'},
        )
        self.fails(f'{MAIN};destsuffix=..', 'would replace')

    def test_revision_must_be_on_the_branch(self):
        self.set(SRCREV=self.commit('up', 'side', 'topic'))
        self.fails(MAIN, 'no revision .* on branch main.*nobranch=1')
        self.assertEqual(self.unpack(f'{LOCAL};nobranch=1'), {'git/note.txt': 'side'})
        self.fails(LOCAL, 'add ;branch=')

    def test_a_commit_on_no_branch_or_tag(self):
        self.set(SRCREV=self.commit('up', 'review', 'topic'))
        self.sh(
            'git update-ref refs/changes/1 HEAD; git checkout -q main; git branch -qD topic', 'up'
        )
        self.assertEqual(
            self.unpack(self.over_http().replace('branch=main', 'nobranch=1')),
            {'git/note.txt': 'review'},
        )

    def test_subpath_nocheckout_and_bareclone(self):
        self.write('up/lib/inner/code.c', 'code')
        self.set(SRCREV=self.commit('up', 'three'))
        self.assertEqual(self.unpack(f'{MAIN};subpath=lib/inner'), {'inner/code.c': 'code'})
        self.assertEqual(self.unpack(f'{MAIN};nocheckout=1'), {})
        self.unpack(f'{MAIN};bareclone=1')
        self.assertEqual(
            self.sh('git rev-parse --is-bare-repository main', 'work/git').split(),
            ['true', self.d.getVar('SRCREV')],
        )

    def test_tags(self):
        self.sh(f'git tag -a -m release v1.9 {self.one}; git tag v1.10; git tag v2-rc1', 'up')
        self.assertEqual(self.unpack(f'{MAIN};tag=v1.9'), {'git/note.txt': 'one'})
        self.fails(f'{MAIN};tag=v1.10', f'tag v1.10 is {self.two}, but SRCREV is {self.one}')
        self.set(SRCREV='')
        ud = bb.fetch2.FetchData(f'{MAIN};tag=v1.9', self.d)
        self.assertEqual(
            (ud.revision, ud.method.latest_versionstring(ud, self.d)),
            (self.one, ('1.10', self.two)),
        )

    def test_an_unshared_checkout_stands_alone(self):
        self.set(BB_GIT_NOSHARED='1')
        self.unpack(MAIN)
        shutil.rmtree(self.downloads)
        self.sh('git fsck; ! grep -rq downloads .git', 'work/git')

    def test_unpack_leaves_dl_dir_untouched_when_it_is_read_only(self):
        self.download(MAIN)
        before = {
            path: path.stat().st_mtime_ns for path in (self.downloads, *self.downloads.rglob('*'))
        }
        with mock.patch('os.access', return_value=False):
            self.fetcher(MAIN).unpack(str(self.work))
        self.assertEqual(
            {
                path: path.stat().st_mtime_ns
                for path in (self.downloads, *self.downloads.rglob('*'))
            },
            before,
        )

    def test_repositories_of_another_user(self):
        self.access['GIT_TEST_ASSUME_DIFFERENT_OWNER'] = '1'
        refused = subprocess.run(
            ['git', 'status'],
            cwd=self.root / 'up',
            env={**os.environ, **self.access},
            capture_output=True,
            text=True,
        )
        self.assertIn('dubious ownership', refused.stderr)
        self.set(SRCREV='AUTOINC')
        self.assertEqual(self.unpack(MAIN), {'git/note.txt': 'two'})

    def test_odd_names_stay_data(self):
        branch = '--upload-pack=$(touch&pwned)`x`'
        self.sh(f"git update-ref 'refs/heads/{branch}' HEAD; cd ..; mv -- up '-u p$(x)'", 'up')
        self.set(SRCREV='AUTOINC')
        self.assertEqual(
            self.unpack(f'git://${{ROOT}}/-u%20p$(x);protocol=file;branch={branch};destsuffix=-d'),
            {'-d/note.txt': 'two'},
        )
        self.fails(
            'git://-oProxyCommand=x/up;protocol=ssh;branch=main', 'may not start with a dash'
        )

    def test_update_in_place(self):
        self.unpack(MAIN)
        self.sh(
            'echo mine > own.txt; git add own.txt; git commit -qm own; echo edit > note.txt',
            'work/git',
        )
        self.set(SRCREV=self.two)
        self.access.update(GIT_COMMITTER_NAME='Test', GIT_COMMITTER_EMAIL='test@example.invalid')
        with self.assertRaises(bb.fetch2.LocalModificationsError):
            self.fetcher(MAIN).unpack_update(str(self.work))
        self.sh('git checkout -q note.txt', 'work/git')
        self.fetcher(MAIN).unpack_update(str(self.work))
        self.assertEqual(self.contents(self.work), {'git/note.txt': 'two', 'git/own.txt': 'mine\n'})

    def test_large_files(self):
        require('git-lfs')
        self.write('up/data/big.bin', 'large content')
        self.sh('git lfs install --local; cd data; git lfs track "*.bin"', 'up')
        self.set(SRCREV=self.commit('up', 'three'))
        self.assertIn('oid sha256:', self.unpack(f'{MAIN};lfs=0')['git/data/big.bin'])
        expected = self.unpack(MAIN)
        self.assertEqual(expected['git/data/big.bin'], 'large content')
        bb.fetch2.mirror.fill(self.d, [self.d.expand(MAIN)], str(self.root / 'filled'))
        shutil.rmtree(self.root / 'up')
        self.assert_mirrors(MAIN, expected)


class Revisions(GitCase):
    def test_autorev_is_asked_once_and_can_be_pinned(self):
        self.set(SRC_URI=MAIN, SRCREV=bb.fetch2.get_autorev(self.d))
        self.assertEqual(bb.fetch2.get_srcrev(self.d), f'AUTOINC+{self.two[:10]}')
        self.assertEqual(self.pins, {f'git://{self.root}/up;ref=main': self.two})
        self.assertEqual(self.d.getVar('BB_DONT_CACHE'), '1')
        self.commit('up', 'three')
        self.assertEqual(self.unpack(MAIN), {'git/note.txt': 'two'})

    def test_cache_policy(self):
        self.set(SRC_URI=MAIN, SRCREV='AUTOINC', PERSISTENT_DIR='${ROOT}/cache')
        bb.fetch2.get_hashvalue(self.d)
        three = self.commit('up', 'three')
        for policy, expected in (('cache', self.two), ('clear', three)):
            self.pins.clear()
            self.set(BB_SRCREV_POLICY=policy)
            self.assertEqual(bb.fetch2.get_hashvalue(self.d), expected)

    def test_a_parse_asks_through_a_fetch_container(self):
        def run_networked(argv, env, cwd=None, paths=(), image=None):
            self.assertEqual(list(paths), [f'{self.root}/up'])
            done = subprocess.run(
                argv, env={'PATH': os.environ['PATH'], **env}, capture_output=True, text=True
            )
            return done.returncode, done.stdout, done.stderr

        spy = mock.Mock(side_effect=run_networked)
        self.enter(mock.patch.multiple(bakebox.host, has_network=lambda: False, run_networked=spy))
        self.set(SRC_URI=MAIN, SRCREV='AUTOINC')
        self.assertEqual((bb.fetch2.get_hashvalue(self.d), spy.call_count), (self.two, 1))

    def test_mistakes(self):
        self.fails(f'{MAIN};rev={self.two}', 'SRCREV is .* but the URL asks for')
        self.set(SRCREV=self.one[:8])
        self.fails(MAIN, 'all its digits')
        self.set(SRCREV='INVALID')
        self.fails(f'{MAIN};name=core', 'Set SRCREV_core')

    def test_several_names_on_one_url_in_older_layers(self):
        self.set(
            SRCREV_a=self.two,
            SRCREV_b=self.commit('up', 'side', 'topic'),
            SRCREV_FORMAT='b_a',
            SRC_URI=f'{LOCAL};name=a,b;branch=main,topic',
        )
        self.fails('${SRC_URI}', 'a URL has one name')
        self.expect_release('2.8.1')
        self.assertEqual(self.unpack('${SRC_URI}'), {'git/note.txt': 'two'})
        self.assertEqual(
            bb.fetch2.get_srcrev(self.d),
            f'AUTOINC+{self.d.getVar("SRCREV_b")[:10]}_{self.two[:10]}',
        )


class Servers(GitCase):
    def test_git_daemon_and_later_commits(self):
        port = free_port()
        self.daemon(
            [
                f'{self.sh("git --exec-path")}/git-daemon',
                '--export-all',
                '--listen=127.0.0.1',
                f'--port={port}',
                f'--base-path={self.root}',
            ],
            port,
        )
        url = f'git://127.0.0.1:{port}/up;branch=main'
        self.download(url)
        self.assertEqual(
            sorted(os.listdir(self.downloads / 'git2')),
            [f'127.0.0.1.{port}.up', f'127.0.0.1.{port}.up.done'],
        )
        self.write(
            f'downloads/git2/127.0.0.1.{port}.up/refs/heads/main.lock', 'left by a killed git'
        )
        self.set(SRCREV=self.commit('up', 'three'))
        self.assertEqual(self.unpack(url), {'git/note.txt': 'three'})
        self.fetcher(url).checkstatus()
        self.fetcher(url).clean()
        self.assertEqual(os.listdir(self.downloads / 'git2'), [])

    def test_passwords(self):
        url = self.over_http(login='me:s3cret')
        error = self.fails(url.replace('//', '//me:s3cret-wrong@'), 'Authentication failed')
        self.assertEqual(os.listdir(self.downloads / 'git2'), [])
        self.set(SRCREV='AUTOINC')
        self.assertEqual(self.unpack(url.replace('//', '//me:s3cret@')), {'git/note.txt': 'two'})
        self.assert_secret_kept('s3cret', str(error), str(self.pins))

    def test_retries(self):
        url = self.over_http(routes={'/up/info/refs': [lambda request: request.reply(503), None]})
        self.assertEqual(self.unpack(url), {'git/note.txt': 'one'})

    def test_a_silent_server_times_out(self):
        release = threading.Event()
        self.addCleanup(release.set)
        self.set(BAKEBOX_FETCH_TIMEOUT='0.2', BAKEBOX_FETCH_RETRIES='0')
        self.fails(
            self.over_http(routes={'/up/info/refs': lambda request: release.wait()}), 'timed out'
        )

    def test_allowed_networks_cover_redirects(self):
        self.over_http()
        target = f'http://localhost:{self.server.server_port}/up/info/refs?service=git-upload-pack'
        old = self.enter(WebServer({'/old/info/refs': redirect(target)}))
        url = f'git://{old.host}/old;protocol=http;branch=main'
        self.set(BB_ALLOWED_NETWORKS='127.0.0.1')
        self.fails(url, 'localhost.*not in BB_ALLOWED_NETWORKS')
        self.assertEqual(self.server.seen, [])
        self.set(BB_ALLOWED_NETWORKS='127.0.0.1 localhost')
        self.assertEqual(self.unpack(url), {'git/note.txt': 'one'})


class Mirrors(GitCase):
    def test_tarball_serves_every_revision_that_was_filled(self):
        url = self.over_http()
        bb.fetch2.mirror.fill(self.d, [url], str(self.root / 'filled'))
        self.set(SRCREV=self.commit('up', 'three'))
        names = self.assert_mirrors(url, {'git/note.txt': 'three'})
        self.assertEqual(names, [f'git2_127.0.0.1.{self.server.server_port}.up.tar.gz'])
        self.set(SRCREV=self.one)
        self.assertEqual(self.unpack(url), {'git/note.txt': 'one'})

    def test_stale_and_damaged_tarballs(self):
        url = self.over_http()
        (name,) = bb.fetch2.mirror.fill(self.d, [url], str(self.root / 'stale'))
        self.write(f'damaged/{name}', '<html>')
        self.set(SRCREV=self.commit('up', 'three'))
        bb.fetch2.mirror.fill(self.d, [url], str(self.root / 'fresh'))
        shutil.rmtree(self.downloads)
        rules = [f'git://.*/.* file://${{ROOT}}/{each}/' for each in ('damaged', 'stale', 'fresh')]
        self.set(BB_NO_NETWORK='1', PREMIRRORS=' '.join(rules[:2]))
        self.fails(url, 'BB_NO_NETWORK')
        self.set(PREMIRRORS=' '.join(rules))
        self.assertEqual(self.unpack(url), {'git/note.txt': 'three'})

    def test_a_repository_as_mirror(self):
        self.over_http()
        self.set(
            PREMIRRORS=f'git://example.invalid/.* git://{self.server.host}/BASENAME;protocol=http',
            BB_FETCH_PREMIRRORONLY='1',
        )
        self.assertEqual(
            self.unpack('git://example.invalid/group/up;protocol=https;branch=main'),
            {'git/note.txt': 'one'},
        )
        self.assertEqual(
            self.sh('git remote get-url origin', 'work/git'), 'https://example.invalid/group/up'
        )

    def test_shallow(self):
        url = self.over_http()
        self.sh('git tag v1 HEAD~', 'up')
        self.set(BB_GIT_SHALLOW='1', SRCREV=self.commit('up', 'three'), BB_GIT_SHALLOW_DEPTH='2')
        names = self.assert_mirrors(url, {'git/note.txt': 'three'})
        short = self.d.getVar('SRCREV')[:7]
        self.assertEqual(
            names, [f'gitshallow_127.0.0.1.{self.server.server_port}.up_{short}-2_main.tar.gz']
        )
        self.assertEqual(self.sh('git rev-list --count HEAD', 'work/git'), '2')
        self.set(
            BB_NO_NETWORK='0',
            BB_GIT_SHALLOW_DEPTH='0',
            BB_GIT_SHALLOW_REVS='v1',
            BB_GIT_SHALLOW_EXTRA_REFS='refs/tags/*',
        )
        self.unpack(url)
        self.assertEqual(
            self.sh('git rev-list --count HEAD; git tag', 'work/git').split(), ['2', 'v1']
        )

    def test_shallow_tarball_from_an_existing_clone(self):
        self.download(MAIN)
        shutil.rmtree(self.root / 'up')
        self.set(BB_GIT_SHALLOW='1')
        self.assertRegex(self.assert_mirrors(MAIN, {'git/note.txt': 'one'})[0], '^gitshallow_')

"""What the fetcher computes while a recipe is parsed.

These values go into signatures and the names in DL_DIR, so they must match BitBake's.
"""

import subprocess
import sys
from pathlib import Path
from unittest import mock

from fetch_support import FetchCase, bb

ONE, TWO = '1' * 40, 'a' * 40


class Urls(FetchCase):
    def test_decoding_and_encoding(self):
        for url, parts, again in [
            (
                'https://me:pw@Example.org:8443/a%20b/c.tgz?x=1;name=n;empty=',
                ('https', 'example.org:8443', '/a b/c.tgz', 'me', 'pw', {'name': 'n', 'empty': ''}),
                'https://me:pw@example.org:8443/a%20b/c.tgz;name=n;empty=',
            ),
            (
                'file://dir/getty@.service;subdir=a=b',
                ('file', '', 'dir/getty@.service', '', '', {'subdir': 'a=b'}),
                'file://dir/getty%40.service;subdir=a=b',
            ),
            (
                'git:///srv//r.git;nobranch=1',
                ('git', '', '/srv//r.git', '', '', {'nobranch': '1'}),
                'git:///srv/r.git;nobranch=1',
            ),
            (
                'npm://host;package=@a/b',
                ('npm', 'host', '/', '', '', {'package': '@a/b'}),
                'npm://host/;package=@a/b',
            ),
        ]:
            self.assertEqual((bb.fetch2.decodeurl(url), bb.fetch2.encodeurl(parts)), (parts, again))
        with self.assertRaises(bb.fetch2.MalformedUrl):
            bb.fetch2.decodeurl('http://host:port/a')

    def test_uri_can_be_changed(self):
        uri = bb.fetch2.URI('http://host/a?b=1&c;name=n')
        uri.username, uri.port, uri.params['unpack'] = 'me', 81, '0'
        self.assertEqual(str(uri), 'http://me@host:81/a?b=1&c;name=n;unpack=0')

    def test_places_in_dl_dir(self):
        self.set(SRCREV=ONE)
        for url, place in {
            'https://h/p/a.tgz?raw=1': 'a.tgz',
            'https://h/p/': 'h.p.',
            'https://h/p;downloadfilename=d/b': 'd/b',
            'git://h:81/p/r%20(1).git;branch=b': 'git2/h.81.p.r__1_.git',
            'git://h/r;branch=b;rebaseable=1': f'git2/h.r_{ONE}',
            'crate://crates.io/libc/0.2.1': 'libc-0.2.1.crate',
            'gomod://golang.org/x/Net;version=v1': 'golang.org.x.Net@v1.zip',
            'hg://h/p;module=m': 'hg/m_h_.p',
        }.items():
            self.assertEqual(bb.fetch2.localpath(url, self.d), f'{self.downloads}/{place}')
        self.expect_release('2.8.1')
        self.assertEqual(
            bb.fetch2.localpath('https://h/p/a.tgz?raw=1', self.d), f'{self.downloads}/a.tgz?raw=1'
        )

    def test_mirror_rules(self):
        self.set(SRCREV=ONE)
        git = 'git://h/g/r.git;branch=b'
        for url, rules, expected in [
            (
                'https://h/pub/a.tgz;name=n',
                'https?://.*/.* http://m/src/',
                ['http://m/src/a.tgz;name=n'],
            ),
            ('https://h/pub/a.tgz', 'http://.*/.* http://m/', []),
            (
                'https://h/pub/gnu/a.tgz',
                r'https://h/pub ftp://m/x \n https://other/ ftp://n/',
                ['ftp://m/x/gnu/a.tgz'],
            ),
            (
                'https://h/get;downloadfilename=b',
                'https://h/ https://m/',
                ['https://m/b;downloadfilename=b'],
            ),
            (
                'https://me:pw@h/a;user=me;pswd=pw',
                'https://.*/.* https://you:key@m/',
                ['https://you:key@m/a'],
            ),
            (
                'http://a/f',
                'http://b/.* http://c/ http://a/.* http://b/ http://c/.* http://a/',
                ['http://b/f', 'http://c/f'],
            ),
            (git, 'git://.*/.* file:///m/', ['file:///m/git2_h.g.r.git.tar.gz']),
            (
                git,
                'git://.*/.* git://m/MIRRORNAME;protocol=https',
                ['git://m/h.g.r.git;branch=b;protocol=https'],
            ),
            (git, r'git://h/g/(.*) git://m/HOST/\1', ['git://m/h/r.git;branch=b']),
            (git, 'git://.*/.*;protocol=ssh git://m/PATH', []),
        ]:
            found = bb.fetch2.build_mirroruris(
                bb.fetch2.FetchData(url, self.d), bb.fetch2.mirror_from_string(rules), self.d
            )
            self.assertEqual(found[0], expected)
        self.set(PREMIRRORS='http://(/.* file:///m/')
        self.fails('http://example.invalid/a', 'bad expression')

    def test_allowed_networks(self):
        self.set(BB_ALLOWED_NETWORKS='*.gnu.org Exact.org *aa.foo.bar')
        hosts = (
            'gnu.org',
            'a.b.gnu.org:81',
            'exact.org',
            'notgnu.org',
            'sub.exact.org',
            'baa.foo.bar',
            'gnu.org@evil.org',
        )
        self.assertEqual(
            [host for host in hosts if bb.fetch2.trusted_network(self.d, f'https://{host}/a')],
            list(hosts[:3]),
        )

    def test_errors_hide_credentials(self):
        for url in (
            'nope://me:s3cret@h/a',
            'https://s3cret@h/a;name=a,b',
            'git://s3cret@h/a;protocol=https',
            'https://h/a?private_token=s3cret;name=a,b',
            'https://me:s3/cret@h/a',
            'svn://h/a;pswd=s3cret',
        ):
            self.assertNotRegex(repr(self.fails(url, r'\*\*\*')), 's3|cret')


class Signatures(FetchCase):
    def test_revisions(self):
        self.set(SRC_URI='https://h/a.tgz file://b', SRCREV_lib=ONE, SRCREV_libx=TWO, SRCREV='7')
        self.assertEqual(
            (bb.fetch2.get_hashvalue(self.d), bb.fetch2.get_pkgv_string(self.d)), ('', '')
        )
        with self.assertRaisesRegex(bb.fetch2.FetchError, 'names no repository'):
            bb.fetch2.get_srcrev(self.d)
        self.set(SRC_URI='svn://h/p;module=m')
        self.assertEqual(bb.fetch2.get_srcrev(self.d), '7')
        self.set(
            SRC_URI='git://h/a;branch=b;name=lib git://h/b;branch=b;name=libx svn://h/p;module=m;name=a'
        )
        with self.assertRaisesRegex(bb.fetch2.FetchError, 'set SRCREV_FORMAT'):
            bb.fetch2.get_hashvalue(self.d)
        self.set(SRCREV_FORMAT='libx_lib_a')
        self.assertEqual(bb.fetch2.get_pkgv_string(self.d), f'AUTOINC+{TWO[:10]}_{ONE[:10]}_7')
        self.assertEqual(bb.fetch2.get_hashvalue(self.d), f'{ONE} {TWO} 7')

    def test_local_files(self):
        self.write('b/x.patch', '')
        self.set(
            FILESPATH='${ROOT}/a:${ROOT}/b:${ROOT}/c',
            SRC_URI='git://h/a file://x.patch;apply=no file://${ROOT}/b',
        )
        self.assertEqual(
            bb.fetch2.get_checksum_file_list(self.d),
            self.d.expand('${ROOT}/a/x.patch:False ${ROOT}/b/x.patch:True ${ROOT}/b:True'),
        )

    def test_reads_do_not_grow_with_patches_or_crates(self):
        self.write('files/x.patch', '')
        self.set(SRC_URI='file://x.patch crate://crates.io/a/1 https://h/a.tgz ' * 50)
        bb.fetch2.get_hashvalue(self.d)
        bb.fetch2.get_checksum_file_list(self.d)
        self.assertEqual(self.d.reads, 3)

    def test_parsing_loads_nothing_slow(self):
        script = (
            'import sys, bb.fetch, bb.fetch2.git, bb.fetch2.crate; assert bb.fetch is bb.fetch2; '
            'print(*{"ssl", "http.client", "urllib.request", "tarfile", "zipfile", "sqlite3"} '
            '& set(sys.modules))'
        )
        loaded = subprocess.check_output(
            [sys.executable, '-BS', '-c', script], cwd=bb.__path__[0] + '/..', text=True
        )
        self.assertEqual(loaded.strip(), '')


class LayerMethods(FetchCase):
    def test_a_layer_adds_a_scheme(self):
        class Greeting(bb.fetch2.FetchMethod):
            def supports(self, ud, d):
                return ud.type == 'greet'

            def urldata_init(self, ud, d):
                ud.localfile = f'{ud.host}.txt'

            def download(self, ud, d):
                bb.fetch2.runfetchcmd(
                    f'printf "hello $GITHUB_TOKEN" > {ud.localpath}; test {ud.host} != bad', d
                )

        self.fails('greet://world', 'no fetcher handles greet://world', bb.fetch2.NoMethodError)
        self.enter(mock.patch.object(bb.fetch2.registry, '_methods', []))
        bb.fetch2.methods.append(Greeting())
        self.set(GITHUB_TOKEN='$(literal)')
        self.write('files/own.txt', 'own')
        self.assertEqual(
            self.unpack('greet://world file://own.txt'),
            {'world.txt': 'hello $(literal)', 'own.txt': 'own'},
        )
        self.fails('greet://bad', 'status 1')
        self.assertEqual(self.downloaded(), ['world.txt', 'world.txt.done', 'world.txt.urls'])

        def killed(self, ud, d):
            Path(ud.localpath).write_text('hel')
            raise SystemExit()

        with mock.patch.object(Greeting, 'download', killed), self.assertRaises(SystemExit):
            self.download('greet://again')
        self.assertEqual(self.unpack('greet://again'), {'again.txt': 'hello $(literal)'})

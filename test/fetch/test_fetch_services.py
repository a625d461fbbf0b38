"""Perforce, the Open Build Service and repo, for which Debian lacks a server or a full client."""

import hashlib
import os
import shutil

from fetch_servers import WebServer
from fetch_support import FetchCase, bb, require

# Accepts only these command lines, and answers in the tagged form that p4 has with -ztag.
P4 = r'''
test "$*" != "set -q P4PORT" || { echo P4PORT=ssl:configured.invalid:1666; exit; }
test "$P4USER:$P4PASSWD" = me:s3cret || { echo "Perforce password (P4PASSWD) invalid or unset." >&2; exit 1; }
test "$1" = -p; shift 2
file() { printf '... depotFile %s\n... rev %s\n... change 7\n... action edit\n... type text\n\n' "$1" "$2"; }
case "$*" in
    "-ztag changes -m 1 -s submitted //Depot/app/...") printf '... change 42\n... time 1577836800\n... desc Fix\n\n' ;;
    "-ztag files -e //Depot/app/...@42") file '//Depot/app/a - b.txt' 3; file //Depot/app/src/x%401.c 1 ;;
    "-ztag files -e //Depot/app/src/...@42") file //Depot/app/src/x%401.c 1 ;;
    "-ztag files -e "*) echo "$4 - no such file(s)." >&2 ;;
    "print -q -o "*) printf %s "$5" > "$4" ;;
    *) echo "Unknown command.  Try 'p4 help' for info." >&2; exit 1 ;;
esac
'''


class Perforce(FetchCase):
    def setUp(self):
        super().setUp()
        self.set(
            FETCHCMD_p4=f'sh -e {self.write("p4", P4)}', P4PORT='ssl:p4.invalid:1666', SRCREV='42'
        )

    def test_latest_change_and_mirror(self):
        url = 'p4://me:s3cret@Depot/app/...'
        self.set(SRCREV='AUTOINC', BB_ALLOWED_NETWORKS='p4.invalid')
        expected = {
            'p4/a - b.txt': '//Depot/app/a - b.txt#3',
            'p4/src/x@1.c': '//Depot/app/src/x%401.c#1',
        }
        self.assertEqual(self.unpack(url), expected)
        self.assert_secret_kept('s3cret', str(self.pins))
        self.assertEqual(
            self.assert_mirrors(url, expected), ['ssl.p4.invalid.1666_Depot.app__42.tar.gz']
        )

    def test_module_remotepath_and_configured_server(self):
        self.set(P4PORT='')
        self.assertEqual(
            list(self.unpack('p4://me:s3cret@Depot/app;module=src/...')), ['p4/src/x@1.c']
        )
        self.assertIn('ssl.configured.invalid.1666_Depot.app--src_src_42.tar.gz', self.downloaded())
        self.assertEqual(
            list(self.unpack('p4://me:s3cret@Depot/app/src/...;remotepath=keep')),
            ['p4/Depot/app/src/x@1.c'],
        )

    def test_failures(self):
        self.fails('p4://me:wrong@Depot/app/...', 'P4PASSWD')
        self.fails('p4://me:s3cret@Depot/none/...', 'no files there at 42')


class OpenBuildService(FetchCase):
    def test_checkout_and_mirror(self):
        """The real osc, against the few requests of the service's API that a checkout makes."""
        require('osc')
        content = b'Name: app\n'
        listing = (
            f'<directory name="app" rev="5" vrev="5" srcmd5="{"0" * 32}"><entry name="app.spec" '
            f'md5="{hashlib.md5(content).hexdigest()}" size="{len(content)}" '
            'mtime="1577836800"/></directory>'
        )
        server = self.enter(
            WebServer(
                login='me:s3cret',
                routes={
                    '/source/home:me/app': listing.encode(),
                    '/source/home:me/app/app.spec': content,
                    '/search/request': b'<collection matches="0"/>',
                    '/source/home:me/app/_meta': b'<package name="app" project="home:me">'
                    b'<title/><description/></package>',
                },
            )
        )
        url = f'osc://{server.host}/home:me;module=app;protocol=http;user=me;pswd=s3cret'
        self.set(SRCREV='AUTOINC')
        self.assertEqual(self.unpack(url), {'app/app.spec': content.decode()})
        self.assert_secret_kept('s3cret', str(self.pins))
        self.assertEqual(
            self.assert_mirrors(url, {'app/app.spec': content.decode()}), ['app_home:me_5.tar.gz']
        )


# Debian has only repo's launcher, which downloads the rest of the tool. This script imitates the
# three repo commands that the fetcher uses.
REPO = r'''
command=$1; shift
for option; do case $option in
    --manifest-url=*) url=${option#*=} ;;
    --manifest-branch=*) branch=${option#*=} ;;
    --manifest-name=*) name=${option#*=} ;;
esac; done
case $command in
    init) git clone -q -b "$branch" "$url" .repo/manifests; cp ".repo/manifests/$name" .repo/manifest.xml ;;
    manifest) cat .repo/manifest.xml ;;
    sync) git clone -q "$(sed -n 's/.*fetch="\([^"]*\)".*/\1/p' .repo/manifest.xml)/lib" src/lib ;;
esac
'''


class Repo(FetchCase):
    """With BAKEBOX_TEST_REPO_URL naming a local clone of the repo tool, the real one is used."""

    tool = os.environ.get('BAKEBOX_TEST_REPO_URL')

    def test_manifest_allowed_networks_and_mirror(self):
        require('git')
        server = self.enter(WebServer(git_root=self.root))
        self.commit('lib', 'lib')
        self.write(
            'manifests/board.xml',
            f'<manifest>\n<remote name="o" fetch="http://localhost:{server.server_port}"/>\n'
            '<default remote="o" revision="main"/><project name="lib" path="src/lib"/></manifest>',
        )
        self.commit('manifests', 'manifests', 'stable')
        self.set(
            FETCHCMD_repo=f'{self.tool}/repo' if self.tool else f'sh -e {self.write("tool", REPO)}',
            REPO_URL=f'file://{self.tool or "/absent"}',
            REPO_REV='HEAD',
            BB_ALLOWED_NETWORKS='127.0.0.1',
        )
        url = f'repo://{server.host}/manifests;protocol=http;branch=stable;manifest=board'
        self.fails(url, 'localhost.*not in BB_ALLOWED_NETWORKS', bb.fetch2.UntrustedUrl)
        shutil.rmtree(self.downloads)
        self.set(BB_ALLOWED_NETWORKS='')
        self.assertEqual(
            self.assert_mirrors(url, {'repo/src/lib/note.txt': 'lib'}),
            [f'repo_{server.host}.manifests_board.xml_stable.tar.gz'],
        )
        self.assertEqual(os.listdir(self.work / 'repo/src/lib'), ['note.txt'])

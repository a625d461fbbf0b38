"""Subversion, Mercurial, Bazaar and CVS, each with its own client and server."""

import os
import socket
import subprocess
import threading

from fetch_servers import WebServer
from fetch_support import FetchCase, bb, free_port, require


class Subversion(FetchCase):
    def setUp(self):
        require('svn', 'svnserve')
        super().setUp()
        self.sh(
            'mkdir repos; svnadmin create repos/proj; '
            'svn co -q file://$PWD/repos/proj wc; cd wc; mkdir trunk lib; '
            'printf one > trunk/note.txt; '
            'printf lib > lib/lib.txt; svn add -q trunk lib; svn ci -qm 1; '
            'printf two > trunk/note.txt; svn up -q; '
            'svn propset -q svn:externals "^/lib lib" trunk; svn ci -qm 2'
        )
        self.write(
            'repos/proj/conf/svnserve.conf', '[general]\nanon-access = none\npassword-db = passwd\n'
        )
        self.write('repos/proj/conf/passwd', '[users]\nme = s3cret\n')
        self.port = free_port()
        self.daemon(
            [
                'svnserve',
                '-d',
                '--foreground',
                '--listen-host=127.0.0.1',
                f'--listen-port={self.port}',
                f'--root={self.root}/repos',
            ],
            self.port,
        )
        self.url = f'svn://me:s3cret@127.0.0.1:{self.port}/proj;module=trunk'

    def test_revisions_password_and_mirror(self):
        self.set(SRC_URI=self.url, SRCREV='AUTOINC', SVNDIR='${DL_DIR}/working')
        self.assertEqual(bb.fetch2.get_srcrev(self.d), '2')
        self.assertEqual(self.unpack(self.url), {'trunk/note.txt': 'two'})
        self.assertIn('has externals', self.log)
        self.set(SRCREV='1')
        self.assertEqual(self.unpack(self.url), {'trunk/note.txt': 'one'})
        self.assertEqual(os.listdir(self.work / 'trunk'), ['note.txt'])
        self.assertIn('working', self.downloaded())
        error = self.fails(
            self.url.replace('s3cret', 's3cret-wrong') + ';nopegrevision=1', 'status 1'
        )
        self.assert_secret_kept('s3cret', str(error), str(self.pins))
        self.assertEqual(
            self.assert_mirrors(self.url, {'trunk/note.txt': 'one'}),
            [f'trunk_127.0.0.1:{self.port}_.proj_1_1.tar.gz'],
        )

    def test_externals_path_spec_and_scmdata(self):
        found = self.unpack(f'{self.url};rev=2;externals=allowed;path_spec=src;scmdata=keep')
        self.assertEqual(found, {'src/note.txt': 'two', 'src/lib/lib.txt': 'lib'})
        self.assertTrue((self.work / 'src/.svn').is_dir())
        self.fails('svn://example.invalid/proj;rev=1', 'needs the parameter ;module=')
        self.fails('svn://example.invalid/proj;rev=1;module=../..', r'may not contain \.\.')


class Mercurial(FetchCase):
    def test_revisions_and_mirror(self):
        require('hg')
        first = self.sh('hg init; printf one > note.txt; hg ci -qAm 1; hg id -i', 'proj')
        port = free_port()
        self.daemon(
            ['hg', 'serve', '-a', '127.0.0.1', '-p', str(port), '--prefix', 'hg/proj'],
            port,
            cwd=self.root / 'proj',
        )
        url = f'hg://127.0.0.1:{port}/hg;module=proj'
        self.set(SRCREV=first)
        self.assertEqual(self.unpack(url), {'proj/note.txt': 'one'})
        second = self.sh('printf two > note.txt; hg ci -qm 2; hg id -i', 'proj')
        self.set(SRC_URI=url, SRCREV='AUTOINC')
        self.assertEqual(bb.fetch2.get_hashvalue(self.d), second)
        names = self.assert_mirrors(f'{url};destsuffix=src;scmdata=nokeep', {'src/note.txt': 'two'})
        self.assertEqual(
            (names, os.listdir(self.work / 'src')),
            ([f'hg_proj_127.0.0.1:{port}_.hg.tar.gz'], ['note.txt']),
        )

    def test_password(self):
        require('hg')
        server = self.enter(WebServer(login='me:s3cret'))
        error = self.fails(f'hg://me:s3cret@{server.host}/hg;module=proj;rev=0', '404')
        self.assert_secret_kept('s3cret', str(error))


class Bazaar(FetchCase):
    def test_revisions_and_mirror(self):
        require('brz')
        self.sh(
            'brz init -q; printf one > note.txt; brz add -q; brz ci -qm 1; '
            'printf two > note.txt; brz ci -qm 2',
            'bzr/proj',
        )
        port = free_port()
        self.daemon(
            [
                'brz',
                'serve',
                '--listen=127.0.0.1',
                f'--port={port}',
                f'--directory={self.root}/bzr',
            ],
            port,
        )
        url = f'bzr://127.0.0.1:{port}/proj;protocol=bzr'
        self.set(SRCREV='1')
        self.assertEqual(self.unpack(url), {'proj/note.txt': 'one'})
        self.set(SRCREV='AUTOINC')
        self.assertEqual(
            self.assert_mirrors(url, {'proj/note.txt': 'two'}),
            [f'bzr_127.0.0.1:{port}_.proj_2.tar.gz'],
        )


class Cvs(FetchCase):
    def setUp(self):
        require('cvs')
        super().setUp()
        self.sh(
            'export CVSROOT=$PWD/cvsroot; cvs init; mkdir -p in/sub; cd in; '
            'printf one > note.txt; printf sub > sub/s.txt; '
            'touch -d 2020-01-01 note.txt sub/s.txt; '
            'cvs -Q import -d -m 1 group/proj vendor first; '
            'printf two > note.txt; touch -d 2020-06-01 note.txt; '
            'cvs -Q import -d -m 2 group/proj vendor second'
        )

    def pserver(self):
        """Does for `cvs pserver` what inetd would."""
        listener = self.enter(socket.create_server(('127.0.0.1', 0)))
        self.addCleanup(listener.shutdown, socket.SHUT_RDWR)

        def serve():
            while True:
                try:
                    connection = listener.accept()[0]
                except OSError:
                    return
                with connection:
                    subprocess.run(
                        ['cvs', '-f', f'--allow-root={self.root}/cvsroot', 'pserver'],
                        stdin=connection,
                        stdout=connection,
                        stderr=subprocess.DEVNULL,
                    )

        threading.Thread(target=serve, daemon=True).start()
        return listener.getsockname()[1]

    def test_password_server_tag_and_mirror(self):
        require('openssl')
        account = self.sh('id -un') if os.getuid() else 'nobody'
        self.sh(
            f'echo "me:$(openssl passwd -1 s3cret):{account}" > cvsroot/CVSROOT/passwd; '
            'chmod -R a+rwX cvsroot; chmod a+x .'
        )
        url = f'cvs://me:s3cret@127.0.0.1${{ROOT}}/cvsroot;port={self.pserver()};module=group/proj;tag=first'
        expected = {'proj/note.txt': 'one', 'proj/sub/s.txt': 'sub'}
        self.assertEqual(self.unpack(url), expected)
        self.fetcher(url).checkstatus()
        self.assert_secret_kept('s3cret')
        self.assertEqual(self.assert_mirrors(url, expected), ['group.proj_127.0.0.1_first_.tar.gz'])

    def test_dates_in_a_local_repository(self):
        url = 'cvs://${ROOT}/cvsroot;method=dir;module=group/proj;norecurse=1;fullpath=1'
        self.set(SRCDATE='20200301')
        self.assertEqual(self.unpack(url), {'group/proj/note.txt': 'one'})
        self.assertEqual(self.unpack(f'{url};date=202007011230'), {'group/proj/note.txt': 'two'})

"""Clones and packed checkouts that are damaged after they were fetched."""

from unittest import mock

from fetch_support import FetchCase, bb, require


class Damage(FetchCase):
    def assert_mended(self, url, script, expected):
        """Runs the script in DL_DIR. Unpacking must then ask for a do_fetch, which must mend it."""
        self.download(url)
        self.sh(f'chmod -R u+w .; {script}', self.d.getVar('DL_DIR'))
        with mock.patch('bakebox.host.fetch_again') as fetch_again:
            with self.assertRaises(bb.fetch2.BBFetchException):
                self.fetcher(url).unpack(str(self.root / 'failed'))
        fetch_again.assert_called_once()
        with mock.patch('bakebox.host.is_fetching_again', return_value=True):
            self.assertLessEqual(expected.items(), self.unpack(url).items())
        self.assertEqual(self.log.count('was set aside'), 1)

    def test_a_packed_checkout_that_was_replaced(self):
        require('svn', 'svnadmin')
        self.sh(
            'svnadmin create repo; mkdir trunk; printf one > trunk/note.txt; '
            'svn import -qm 1 trunk file://$PWD/repo/trunk'
        )
        self.assert_mended(
            f'svn://{self.root}/repo;protocol=file;module=trunk;rev=1',
            'tar -czf *.tar.gz -T /dev/null',
            {'trunk/note.txt': 'one'},
        )

    def test_a_mercurial_clone(self):
        require('hg')
        revision = self.sh('hg init; printf one > note.txt; hg ci -qAm 1; hg id -i', 'proj')
        self.assert_mended(
            f'hg://{self.root};protocol=file;module=proj;rev={revision}',
            'rm hg/*/proj/.hg/store/data/note.txt.i',
            {'proj/note.txt': 'one'},
        )

    def test_the_clone_of_a_submodule(self):
        require('git')
        inner = self.commit('lib', 'inner')
        blob = self.sh('git rev-parse HEAD:note.txt', 'lib')
        self.commit('top', 'outer')
        self.write('top/.gitmodules', '[submodule "lib"]\npath = lib\nurl = ../lib\n')
        revision = self.sh(
            f'git add .gitmodules; git update-index --add --cacheinfo 160000,{inner},lib; '
            'git commit -qm link; git rev-parse HEAD',
            'top',
        )
        self.assert_mended(
            f'gitsm://{self.root}/top;protocol=file;branch=main;rev={revision}',
            f'rm git2/*lib/objects/{blob[:2]}/{blob[2:]}',
            {'git/lib/note.txt': 'inner'},
        )

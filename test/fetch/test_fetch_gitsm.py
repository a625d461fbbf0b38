"""gitsm://: submodules, nested and hostile."""

import shutil

from fetch_servers import WebServer
from fetch_support import FetchCase, require

EXPECTED = {
    'git/note.txt': 'top',
    'git/deps/lib/note.txt': 'lib',
    'git/deps/lib/leaf/note.txt': 'leaf',
}


class Submodules(FetchCase):
    def setUp(self):
        require('git')
        super().setUp()
        self.server = self.enter(WebServer(git_root=self.root))
        self.url = f'gitsm://{self.server.host}/top;protocol=http;branch=main'
        self.leaf = self.commit('leaf', 'leaf')
        self.commit('leaf', 'too new')

    def link(self, repository, name, path, url, revision):
        """Commits a submodule without cloning it."""
        self.commit(repository, repository)
        self.write(
            f'{repository}/.gitmodules',
            f'[submodule "{name}"]\npath = {path}\nurl = "{url}"\n'
            '[submodule "gone"]\npath = gone\nurl = ../gone\n',
        )
        head = self.sh(
            f'git add .gitmodules; git update-index --add --cacheinfo 160000,{revision},{path}; '
            'git commit -qm link; git rev-parse HEAD',
            repository,
        )
        self.set(SRCREV=head)
        return head

    def nest(self):
        self.link(
            'top',
            'the/lib',
            'deps/lib',
            '../lib',
            self.link('lib', 'leaf', 'leaf', f'{self.server.url}/leaf', self.leaf),
        )

    def sources(self, found):
        return {name: text for name, text in found.items() if not name.endswith('.gitmodules')}

    def test_nested_submodules_are_real_ones_and_can_be_mirrored(self):
        self.nest()
        found = self.unpack(self.url)
        self.assertEqual(self.sources(found), EXPECTED)
        self.assertEqual(
            self.sh(
                'git status --porcelain; git submodule status --recursive | cut -c1', 'work/git'
            ),
            '',
        )
        self.assertEqual(len(self.assert_mirrors(self.url, found)), 3)

    def test_shallow(self):
        self.nest()
        self.set(BB_GIT_SHALLOW='1')
        found = self.unpack(self.url)
        self.assertEqual(self.sources(found), EXPECTED)
        self.assertEqual(
            [name.partition('_')[0] for name in self.assert_mirrors(self.url, found)],
            ['gitsmshallow'] * 3,
        )

    def test_a_lost_submodule_is_fetched_again(self):
        self.nest()
        self.download(self.url)
        shutil.rmtree(self.downloads / f'git2/127.0.0.1.{self.server.server_port}.leaf')
        self.assertEqual(self.sources(self.unpack(self.url)), EXPECTED)

    def test_submodules_obey_allowed_networks(self):
        self.link(
            'top', 'leaf', 'leaf', f'http://localhost:{self.server.server_port}/leaf', self.leaf
        )
        self.set(BB_ALLOWED_NETWORKS='127.0.0.1')
        self.fails(self.url, 'localhost.*not in BB_ALLOWED_NETWORKS')

    def test_hostile_names_and_urls(self):
        self.link('top', '../../../escape', 'leaf', '../leaf', self.leaf)
        self.fails(self.url, 'leads into another repository')
        self.link('top', 'leaf', 'leaf', f'{self.root}/leaf', self.leaf)
        self.fails(self.url, 'names the local path')
        self.link('top', 'leaf', 'leaf', f'{self.server.url}/${{ROOT}};destsuffix=x', self.leaf)
        self.fails(self.url, 'not found')
        self.assertRegex(self.server.seen[-1][1], '^/%24%7BROOT%7D%3Bdestsuffix%3Dx/')

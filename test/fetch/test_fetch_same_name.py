"""Downloads that have one name, in DL_DIR and in mirrors."""

import pickle
import shutil

from fetch_servers import WebServer
from fetch_support import FetchCase, bb, sha256

SIDES = ('left', 'right')


class SameName(FetchCase):
    def setUp(self):
        super().setUp()
        self.server = self.enter(WebServer({f'/{side}/a.txt': side.encode() for side in SIDES}))

    def url(self, side, checksum):
        parameter = f';sha256sum={sha256(side.encode())}' if checksum else ''
        return f'{self.server.url}/{side}/a.txt{parameter}'

    def unpack_only(self, url):
        self.fetcher(url).unpack(str(self.work))
        return (self.work / 'a.txt').read_text()

    def assert_each_gets_its_own(self, checksum):
        for side in SIDES:
            self.download(self.url(side, checksum))
            self.assertEqual((self.downloads / 'a.txt').read_text(), side)
            stamp = pickle.loads((self.downloads / 'a.txt.done').read_bytes())
            self.assertEqual(stamp, {'sha256': sha256(side.encode())})
        for side in SIDES:
            self.assertEqual(self.unpack_only(self.url(side, checksum)), side)

    def test_each_is_fetched_once(self):
        for checksum in (False, True, False):
            self.assert_each_gets_its_own(checksum)
        self.assertEqual(len(self.server.seen), 2)

    def test_one_downloadfilename(self):
        self.server.routes['/b.txt'] = b'other'
        self.download(self.url('left', False))
        self.download(f'{self.server.url}/b.txt;downloadfilename=a.txt')
        self.assertEqual(self.unpack_only(self.url('left', False)), 'left')

    def test_a_file_that_bitbake_fetched_is_kept(self):
        self.write('downloads/a.txt', 'left')
        self.write('downloads/a.txt.done', pickle.dumps({'sha256': sha256(b'left')}))
        self.download(self.url('right', True))
        self.assertEqual(self.unpack_only(self.url('left', True)), 'left')

    def test_a_replaced_file_is_not_unpacked(self):
        for checksum in (True, False):
            url = self.url('left', checksum)
            self.download(url)
            self.write('downloads/a.txt', 'replaced')
            (self.downloads / 'a.txt.done').touch()
            with self.assertRaisesRegex(bb.fetch2.UnpackError, 'not the file that was fetched'):
                self.unpack_only(url)
            self.assertEqual(self.unpack(url), {'a.txt': 'left'})

    def test_local_mirrors(self):
        for side in SIDES:
            bb.fetch2.mirror.fill(self.d, [self.url(side, False)], str(self.root / 'filled'))
        shutil.copytree(self.downloads, self.root / 'copied')
        for mirror in ('filled', 'copied'):
            for checksum in (True, False):
                shutil.rmtree(self.downloads)
                self.set(BB_NO_NETWORK='1', PREMIRRORS=f'.*://.*/.* file://{self.root}/{mirror}/')
                self.assert_each_gets_its_own(checksum)

    def test_a_mirror_on_a_server(self):
        routes = {'/a.txt': b'left', f'/same-name/{sha256(b"right")}/a.txt': b'right'}
        self.set(PREMIRRORS=f'http://.*/.* {self.enter(WebServer(routes)).url}/')
        self.assert_each_gets_its_own(checksum=True)
        self.assertEqual(self.server.seen, [])
        shutil.rmtree(self.downloads)
        self.assert_each_gets_its_own(checksum=False)

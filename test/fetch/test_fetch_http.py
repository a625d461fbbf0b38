"""Downloads over HTTP: checksums, mirrors, bad connections, credentials and the network policy."""

import gzip
import os
import pickle
import random
import threading
from unittest import mock

from fetch_servers import WebServer, basic, certificate, redirect
from fetch_support import FetchCase, bb, free_port, require, sha256

BODY = b'payload ' * 4000
SUM = f';sha256sum={sha256(BODY)}'


def cut(after, body=BODY):
    return lambda request: request.file(body, send=after)


class HttpCase(FetchCase):
    def serve(self, route=BODY, **options):
        return self.enter(WebServer({'/a.txt': route}, **options))


class Checksums(HttpCase):
    def test_layout_and_second_fetch(self):
        server = self.serve()
        self.assertEqual(self.unpack(f'{server.url}/a.txt{SUM}'), {'a.txt': BODY.decode()})
        self.download(f'{server.url}/a.txt{SUM}')
        self.assertEqual(self.downloaded(), ['a.txt', 'a.txt.done', 'a.txt.urls'])
        self.assertEqual(
            pickle.loads((self.downloads / 'a.txt.done').read_bytes()), {'sha256': sha256(BODY)}
        )
        self.assertEqual(len(server.seen), 1)
        self.assertEqual(self.events[-1].progress, 100)

    def test_wrong_checksum_shows_both_and_tries_the_next_mirror(self):
        bad, good = self.serve(b'tampered'), self.serve()
        error = self.fails(
            f'{bad.url}/a.txt{SUM}',
            f'expected {sha256(BODY)}.*actual +{sha256(b"tampered")}',
            bb.fetch2.ChecksumError,
        )
        self.assertEqual(error.checksum, sha256(b'tampered'))
        self.assertEqual(self.downloaded(), [f'a.txt_bad-checksum_{error.checksum}'])
        self.write('local/a.txt', 'also wrong')
        self.set(
            PREMIRRORS='http://.*/.* file://${ROOT}/local/', MIRRORS=f'http://.*/.* {good.url}/'
        )
        self.assertEqual(self.unpack(f'{bad.url}/a.txt{SUM}'), {'a.txt': BODY.decode()})
        self.assertEqual(self.contents(self.root / 'local'), {'a.txt': 'also wrong'})

    def test_missing_checksums_give_the_lines_to_paste(self):
        server = self.serve()
        urls = f'{server.url}/a.txt;name=one {server.url}/a.txt;name=two;downloadfilename=b.txt'
        self.set(BB_STRICT_CHECKSUM='1')
        for _ in range(2):
            self.fails(
                urls, rf'SRC_URI\[one.sha256sum\] = "{sha256(BODY)}"\nSRC_URI\[two.sha256sum\]'
            )
        self.set(BB_STRICT_CHECKSUM='0')
        self.download(urls)
        self.assertEqual(self.log.count(f'SRC_URI[one.sha256sum] = "{sha256(BODY)}"'), 1)

    def test_a_file_that_changed_under_its_stamp_is_fetched_again(self):
        url = f'{self.serve().url}/a.txt{SUM}'
        self.download(url)
        os.utime(self.write('downloads/a.txt', 'damaged'), (0, 0))
        self.assertEqual(self.unpack(url), {'a.txt': BODY.decode()})

    def test_a_stamp_cannot_run_code(self):
        self.write('downloads/a.txt', BODY)
        stamp = self.write('downloads/a.txt.done', f'cos\nmkdir\n(V{self.root}/ran\ntR.')
        os.utime(stamp, (2**32, 2**32))
        self.download(f'http://example.invalid/a.txt{SUM}')
        self.assertFalse((self.root / 'ran').exists())

    def test_a_link_to_a_mirror_becomes_a_file(self):
        self.downloads.mkdir()
        (self.downloads / 'a.txt').symlink_to(self.write('mirror/a.txt', BODY))
        self.download(f'http://example.invalid/a.txt{SUM}')
        self.assertFalse((self.downloads / 'a.txt').is_symlink())
        self.assertEqual((self.downloads / 'a.txt').read_bytes(), BODY)

    def test_source_mirror(self):
        url = f'{self.serve().url}/a.txt;downloadfilename=deep/b.txt{SUM}'
        self.assertEqual(self.assert_mirrors(url, {'b.txt': BODY.decode()}), ['b.txt'])


class Connections(HttpCase):
    def test_resumes_for_as_long_as_it_advances(self):
        server = self.serve(cut(5000))
        self.assertEqual(self.unpack(f'{server.url}/a.txt'), {'a.txt': BODY.decode()})
        self.assertEqual(
            server.header('Range'), [None, *(f'bytes={n}-' for n in range(5000, len(BODY), 5000))]
        )

    def test_a_cut_download_is_not_complete_and_a_later_build_resumes_it(self):
        server = self.serve([cut(100), BODY])
        self.set(BAKEBOX_FETCH_RETRIES='0')
        self.fails(f'{server.url}/a.txt', 'cut after 100 of 32000 bytes')
        self.assertEqual(self.downloaded(), ['a.txt.tmp', 'a.txt.tmp.json'])
        self.assertEqual(self.unpack(f'{server.url}/a.txt'), {'a.txt': BODY.decode()})
        self.assertEqual(server.header('Range'), [None, 'bytes=100-'])

    def test_never_splices_two_versions(self):
        server = self.serve([cut(100, b'x' * 500), BODY])
        self.assertEqual(self.unpack(f'{server.url}/a.txt'), {'a.txt': BODY.decode()})

    def test_starts_again_after_a_foreign_partial_file(self):
        for leftover in (b'of another file', BODY + b'longer'):
            bb.fetch2.files.remove(str(self.downloads))
            self.write('downloads/a.txt.tmp', leftover)
            self.assertEqual(
                self.unpack(f'{self.serve().url}/a.txt{SUM}'), {'a.txt': BODY.decode()}
            )
            self.assertEqual(self.downloaded(), ['a.txt', 'a.txt.done', 'a.txt.urls'])

    def test_a_cut_archive_of_unstated_length(self):
        whole = gzip.compress(random.Random(1).randbytes(5000))
        server = self.serve(
            lambda request: request.reply(200, whole, {'Content-Length': None}, send=2000)
        )
        self.fails(f'{server.url}/a.txt;downloadfilename=a.gz', 'before the archive was complete')
        self.assertNotIn('a.gz', self.downloaded())

    def test_backs_off_on_server_errors_but_not_on_a_missing_file(self):
        pauses = []
        self.enter(mock.patch('time.sleep', pauses.append))
        self.set(BAKEBOX_FETCH_BACKOFF='1')
        busy = [lambda request: request.reply(503)] * 2 + [
            lambda request: request.reply(429, b'', {'Retry-After': 9})
        ]
        server = self.serve([*busy, BODY])
        self.download(f'{server.url}/a.txt{SUM}')
        self.fails(f'{server.url}/absent.txt', '404')
        self.fails(f'http://127.0.0.1:{free_port()}/b.txt', 'cannot connect')
        self.assertEqual(pauses, [1, 2, 9])

    def test_a_silent_server_times_out(self):
        release = threading.Event()
        self.addCleanup(release.set)
        self.set(BAKEBOX_FETCH_TIMEOUT='0.1', BAKEBOX_FETCH_RETRIES='0')
        self.fails(
            f'{self.serve(lambda request: release.wait()).url}/a.txt', 'BAKEBOX_FETCH_TIMEOUT'
        )

    def test_error_pages_and_empty_files_are_refused(self):
        page = b'\n<!DOCTYPE html><title>Sign in</title>'
        self.fails(f'{self.serve(page).url}/a.txt', 'sent a web page')
        self.fails(f'{self.serve(b"").url}/a.txt', 'sent an empty file')
        self.assertEqual(self.downloaded(), [])
        self.fails(f'{self.serve(page).url}/a.txt{SUM}', 'mismatch.*sent a web page')
        self.download(f'{self.serve(page).url}/a.txt;downloadfilename=page.html')

    def test_two_fetchers_download_once(self):
        server = self.serve(cut(1000))
        threads = [
            threading.Thread(target=self.download, args=(f'{server.url}/a.txt{SUM}',))
            for _ in range(3)
        ]
        [thread.start() for thread in threads]
        [thread.join() for thread in threads]
        self.assertEqual(server.header('Range').count(None), 1)
        self.assertEqual((self.downloads / 'a.txt').read_bytes(), BODY)

    def test_shell_characters_stay_data(self):
        name = '-$(id)&`id`\'".txt'
        server = self.enter(WebServer({f'/{name}': BODY}))
        for command in ('', 'wget --tries=1'):
            require(*command.split()[:1])
            self.set(FETCHCMD_wget=command)
            self.assertEqual(self.unpack(f'{server.url}/{name}{SUM}'), {name: BODY.decode()})
            self.fetcher(f'{server.url}/{name}').clean()
            self.assertEqual(self.downloaded(), [])
        self.assertEqual([agent[:4] for agent in server.header('User-Agent')], ['Bake', 'Wget'])
        self.fails(f'{server.url}/a;downloadfilename=../outside', 'no name for a file in DL_DIR')


class Access(HttpCase):
    def test_a_password_in_the_url_reaches_only_its_server(self):
        other = self.serve()
        server = self.serve(redirect(f'{other.url}/a.txt'), login='me:s3cr@t')
        self.set(PREMIRRORS=f'http://.*/.* {other.url}/none/')
        self.unpack(f'http://me:s3cr%40t@{server.host}/a.txt{SUM}')
        error = self.fails(f'http://{server.host}/b.txt;user=me;pswd=s3cr@t', '404')
        self.assertEqual(set(other.header('Authorization')), {None})
        self.assert_secret_kept('s3cr', str(error), repr(error), repr(error.args), error.url)

    def test_fetchcmd_gets_the_password_outside_its_command_line(self):
        require('wget')
        self.set(FETCHCMD_wget='f() { echo "$@" > ${ROOT}/arguments; wget "$@"; }; f')
        self.unpack(f'http://me:s3cret@{self.serve(login="me:s3cret").host}/a.txt{SUM}')
        self.assert_secret_kept('s3cret', (self.root / 'arguments').read_text())

    def test_netrc(self):
        server = self.serve(login='me:s3cret')
        self.fails(f'{server.url}/a.txt{SUM}', r'401.*\.netrc')
        self.access['NETRC'] = str(
            self.write('netrc', 'machine 127.0.0.1 login me password s3cret')
        )
        self.unpack(f'{server.url}/a.txt{SUM}')
        self.assert_secret_kept('s3cret')

    def test_proxy_and_no_proxy(self):
        proxy, direct = self.serve(), self.serve()
        self.access['http_proxy'] = f'http://me:s3cret@{proxy.host}'
        self.download(f'http://example.invalid/a.txt{SUM}')
        for index, exempt in enumerate(
            ('127.0.0.1', 'example.invalid, 127.0.0.0/8', direct.host, '*')
        ):
            self.access['no_proxy'] = exempt
            self.download(f'{direct.url}/a.txt;downloadfilename={index}{SUM}')
        self.assertEqual([path for _, path, _ in proxy.seen], ['http://example.invalid/a.txt'])
        self.assertEqual(proxy.header('Proxy-Authorization'), [basic('me:s3cret')])
        self.assert_secret_kept('s3cret')

    def test_private_authority_through_a_proxy(self):
        require('openssl')
        server, proxy = self.serve(certificate=certificate(self)), self.serve()
        self.fails(f'{server.url}/a.txt{SUM}', 'not trusted.*SSL_CERT_FILE')
        self.access.update(SSL_CERT_FILE=str(self.root / 'ca.pem'), https_proxy=proxy.url)
        self.assertEqual(self.unpack(f'{server.url}/a.txt{SUM}'), {'a.txt': BODY.decode()})
        self.assertEqual([request[:2] for request in proxy.seen], [('CONNECT', server.host)])

    def test_allowed_networks_cover_redirects(self):
        other = self.serve()
        server = self.serve(redirect(f'http://localhost:{other.server_port}/a.txt'))
        for command in ('', 'wget'):
            self.set(BB_ALLOWED_NETWORKS='*.example.invalid', FETCHCMD_wget=command)
            self.fails(
                f'{server.url}/a.txt{SUM}', 'not in BB_ALLOWED_NETWORKS', bb.fetch2.UntrustedUrl
            )
            self.set(BB_ALLOWED_NETWORKS='127.0.0.1')
            self.fails(f'{server.url}/a.txt{SUM}', 'localhost.*not in BB_ALLOWED_NETWORKS')
        self.assertEqual(other.seen, [])
        self.set(FETCHCMD_wget='', PREMIRRORS=f'http://.*/.* {other.url}/')
        self.download(f'http://example.invalid/a.txt{SUM}')

    def test_a_redirect_cannot_read_a_local_file(self):
        self.fails(
            f'{self.serve(redirect(self.write("private", "text").as_uri())).url}/a.txt',
            'file: address',
        )

    def test_no_network_and_premirrors_only(self):
        server, mirror = self.serve(), self.serve()
        self.set(BB_NO_NETWORK='1', PREMIRRORS=f'http://.*/.* {mirror.url}/')
        self.fails(f'{server.url}/a.txt{SUM}', 'BB_NO_NETWORK', bb.fetch2.NetworkAccess)
        self.assertEqual(mirror.seen, [])
        self.set(
            BB_NO_NETWORK='0', BB_FETCH_PREMIRRORONLY='1', MIRRORS=f'http://.*/.* {server.url}/'
        )
        self.download(f'{server.url}/a.txt{SUM}')
        self.fails(f'{server.url}/b.txt', '404.*BB_FETCH_PREMIRRORONLY')
        self.assertEqual(server.seen, [])

    def test_shared_state_is_checked_and_fetched_as_openembedded_does(self):
        name = 'ab/cd/sstate:zlib::1.3:r0::14:abcd_populate_lic.tar.zst'
        server = self.enter(WebServer({f'/cache/{name}': BODY}))
        self.set(
            FILESPATH='${DL_DIR}',
            BB_STRICT_CHECKSUM='1',
            PREMIRRORS=f'file://.* {server.url}/cache/PATH;downloadfilename=PATH',
        )
        connections = bb.fetch2.FetchConnectionCache()
        self.addCleanup(connections.close_connections)
        bb.fetch2.Fetch([f'file://{name}'], self.d, connection_cache=connections).checkstatus()
        with self.assertRaises(bb.fetch2.FetchError):
            bb.fetch2.Fetch(
                ['file://ab/absent'], self.d, connection_cache=connections
            ).checkstatus()
        self.assertEqual([method for method, _, _ in server.seen], ['HEAD', 'HEAD'])
        self.download(f'file://{name};downloadfilename={name}')
        self.assertEqual((self.downloads / name).read_bytes(), BODY)

    def test_newest_release(self):
        links = ''.join(
            f'<a href="{name}">x</a>'
            for name in ('app-1.9.tar.gz', 'app-1.10.tar.xz', 'other-3.tar.gz')
        )
        ud = bb.fetch2.FetchData(
            f'{self.enter(WebServer({"/": links.encode()})).url}/app-1.2.tar.gz', self.d
        )
        self.assertEqual(ud.method.latest_versionstring(ud, self.d), ('1.10', ''))

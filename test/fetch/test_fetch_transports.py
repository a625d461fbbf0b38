"""FTP and SSH, against pyftpdlib and OpenSSH on loopback."""

import json
import os
import subprocess

from fetch_servers import WebServer, certificate, redirect
from fetch_support import FetchCase, bb, free_port, require, sha256

BODY = 'payload ' * 100
SUM = f';sha256sum={sha256(BODY.encode())}'
FTP_SERVER = '''
import sys
from pyftpdlib import authorizers, handlers, servers
port, root, tls = sys.argv[1:]
handler = handlers.TLS_FTPHandler if tls else handlers.FTPHandler
handler.certfile, handler.authorizer, handler.auth_failed_timeout = tls, authorizers.DummyAuthorizer(), 0
handler.authorizer.add_anonymous(root + '/public')
handler.authorizer.add_user('me', 's3cret', root)
servers.FTPServer(('127.0.0.1', int(port)), handler).serve_forever()
'''


class Ftp(FetchCase):
    def serve(self, tls=''):
        require('/usr/bin/python3')
        if subprocess.run(
            ['/usr/bin/python3', '-c', 'import pyftpdlib, OpenSSL'], capture_output=True
        ).returncode:
            require('python3-pyftpdlib and python3-openssl')
        self.write('ftp/public/a b.txt', BODY)
        port = free_port()
        self.daemon(
            ['/usr/bin/python3', '-c', FTP_SERVER, str(port), str(self.root / 'ftp'), tls], port
        )
        return f'127.0.0.1:{port}'

    def test_anonymous_resumed_redirected_and_with_a_password(self):
        host, expected = self.serve(), {'a b.txt': BODY}
        url = f'ftp://{host}/a%20b.txt'
        self.assertEqual(self.unpack(url + SUM), expected)
        self.fetcher(url).checkstatus()
        self.fails(f'ftp://{host}/absent.txt', '550')

        # The start of the file is marked, to show that it was kept rather than downloaded again.
        os.utime(self.root / 'ftp/public/a b.txt', (0, 0))
        self.write('downloads/b.tmp', 'KEPT')
        note = {'version': 1, 'source': sha256(url.encode()), 'validator': '800 19700101000000'}
        self.write('downloads/b.tmp.json', json.dumps(note))
        self.assertEqual(self.unpack(f'{url};downloadfilename=b'), {'b': 'KEPT' + BODY[4:]})

        web = self.enter(WebServer({'/c': redirect(url)}))
        self.assertEqual(self.unpack(f'{web.url}/c{SUM}'), {'c': BODY})
        self.assertEqual(
            self.unpack(f'ftp://me:s3cret@{host}/public/a%20b.txt;downloadfilename=d{SUM}'),
            {'d': BODY},
        )
        self.assert_secret_kept('s3cret')

    def test_tls(self):
        require('openssl')
        url = f'ftps://{self.serve(certificate(self))}/a%20b.txt{SUM}'
        self.fails(url, 'not trusted')
        self.access['SSL_CERT_FILE'] = str(self.root / 'ca.pem')
        self.assertEqual(self.unpack(url), {'a b.txt': BODY})


class Ssh(FetchCase):
    def setUp(self):
        super().setUp()
        require('sshd', 'sftp')
        if os.getuid() == 0:
            os.makedirs('/run/sshd', exist_ok=True)
        port = free_port()
        self.sh(
            'for key in host user; do ssh-keygen -q -t ed25519 -N "" -f $key; done; '
            f'echo "[127.0.0.1]:{port} $(cat host.pub)" > known_hosts'
        )
        config = self.write(
            'sshd_config',
            f'ListenAddress 127.0.0.1:{port}\nHostKey {self.root}/host\nPidFile none\n'
            f'AuthorizedKeysFile {self.root}/user.pub\nStrictModes no\nSubsystem sftp '
            'internal-sftp\n'
            'PasswordAuthentication no\nKbdInteractiveAuthentication no\n'
            'KexAlgorithms curve25519-sha256\n',
        )
        self.daemon(['/usr/sbin/sshd', '-D', '-f', str(config)], port)
        client = self.write(
            'ssh_config',
            f'IdentityFile {self.root}/user\nUserKnownHostsFile {self.root}/known_hosts\n'
            'BatchMode yes\n',
        )
        self.access.update(BAKEBOX_SSH_CONFIG=str(client), GIT_SSH_COMMAND=f'ssh -F {client}')
        self.base = f'{self.sh("id -un")}@127.0.0.1:{port}{self.root}'

    def test_files_directories_and_git(self):
        name = '-$(id)"[a]*\'.txt'
        self.write(f'remote/{name}', BODY)
        self.write('remote/tree/leaf.txt', 'leaf')
        url = f'sftp://{self.base}/remote/{name}'
        self.fails(f'{url};sha256sum=00', 'checksum mismatch', bb.fetch2.ChecksumError)
        self.fetcher(url).checkstatus()
        self.fails(f'sftp://{self.base}/remote/absent', 'not found')
        self.set(SRCREV=self.commit('up', 'one'))
        self.assert_mirrors(
            f'{url}{SUM} ssh://{self.base}/remote/tree/ git://{self.base}/up;protocol=ssh;'
            'branch=main',
            {name: BODY, 'tree/leaf.txt': 'leaf', 'git/note.txt': 'one'},
        )

    def test_mercurial_uses_the_same_settings(self):
        require('hg')
        self.sh('hg init; printf one > note.txt; hg ci -qAm 1', 'proj')
        url = f'hg://{self.base.replace("/", "//", 1)};protocol=ssh;module=proj;rev=0'
        self.assertEqual(self.unpack(url), {'proj/note.txt': 'one'})

    def test_an_unknown_host_is_refused(self):
        self.write('known_hosts', '')
        self.fails(f'ssh://{self.base}/known_hosts', 'Host key verification failed')

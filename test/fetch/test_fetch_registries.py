"""Crates, Go modules and npm packages, from test servers that follow each registry's protocol."""

import base64
import hashlib
import io
import json
import tarfile
import zipfile

from fetch_servers import WebServer, certificate
from fetch_support import FetchCase, bb, require, sha256


def tarball(top, files):
    buffer = io.BytesIO()
    with tarfile.open(fileobj=buffer, mode='w:gz') as archive:
        for name, text in files.items():
            info = tarfile.TarInfo(f'{top}/{name}')
            info.size = len(text)
            archive.addfile(info, io.BytesIO(text.encode()))
    return buffer.getvalue()


class RegistryCase(FetchCase):
    def setUp(self):
        require('openssl')
        super().setUp()
        self.server = self.enter(WebServer(certificate=certificate(self), git_root=self.root))
        self.access.update(
            SSL_CERT_FILE=str(self.root / 'ca.pem'), GIT_SSL_CAINFO=str(self.root / 'ca.pem')
        )
        self.set(BB_STRICT_CHECKSUM='1')


class Crates(RegistryCase):
    def test_own_crate_dependencies_and_mirror(self):
        for name in ('app', 'dep'):
            crate = self.server.routes[f'/api/{name}/1.0.0/download'] = tarball(
                f'{name}-1.0.0', {'Cargo.toml': name}
            )
            self.d.setVarFlag('SRC_URI', f'{name}-1.0.0.sha256sum', sha256(crate))
        self.set(BP='app-1.0.0')
        registry = f'crate://{self.server.host}/api'
        names = self.assert_mirrors(
            f'{registry}/app/1.0.0 {registry}/dep/1.0.0',
            {
                'app-1.0.0/Cargo.toml': 'app',
                'cargo_home/bitbake/dep-1.0.0/Cargo.toml': 'dep',
                'cargo_home/bitbake/dep-1.0.0/.cargo-checksum.json': json.dumps(
                    {'files': {}, 'package': sha256(crate)}
                ),
            },
        )
        self.assertEqual(names, ['app-1.0.0.crate', 'dep-1.0.0.crate'])
        self.fails('crate://crates.io/dep', 'REGISTRY/NAME/VERSION')


class GoModules(RegistryCase):
    def test_proxy_and_mirror(self):
        with zipfile.ZipFile(self.root / 'module.zip', 'w') as archive:
            archive.writestr('example.invalid/Lib@v1.0.0/lib.go', 'package lib')
        content = (self.root / 'module.zip').read_bytes()
        self.server.routes.update(
            {
                '/example.invalid/!lib/@v/v1.0.0.zip': content,
                '/example.invalid/!lib/@v/v0.9.0.mod': b'module old',
            }
        )
        self.set(GO_MOD_PROXY=self.server.host)
        listing = f'{sha256(b"package lib")}  example.invalid/Lib@v1.0.0/lib.go\n'
        self.d.setVarFlag('SRC_URI', 'example.invalid/Lib@v1.0.0.goh1sum', sha256(listing.encode()))
        cache = 'pkg/mod/cache/download/example.invalid/!lib/@v'
        urls = (
            'gomod://example.invalid/Lib;version=v1.0.0 '
            f'gomod://example.invalid/Lib;version=v0.9.0;mod=1;sha256sum={sha256(b"module old")}'
        )
        found = self.unpack(urls)
        self.assertEqual(
            (found[f'{cache}/v1.0.0.mod'], found[f'{cache}/v0.9.0.mod']),
            ('module example.invalid/Lib\n', 'module old'),
        )
        self.assertEqual((self.work / cache / 'v1.0.0.zip').read_bytes(), content)
        self.assertEqual(
            self.assert_mirrors(urls, found),
            ['example.invalid.Lib@v0.9.0.mod', 'example.invalid.Lib@v1.0.0.zip'],
        )

    def test_from_git(self):
        for name in (
            'LICENSE',
            'lib/go.mod',
            'lib/a.go',
            'lib/inner/go.mod',
            'lib/inner/b.go',
            'lib/vendor/x/c.go',
        ):
            self.write(f'up/{name}', name)
        url = (
            f'gomodgit://example.invalid/up/lib;version=v1.0.0;repo={self.server.host}/up;'
            'subdir=lib;'
            f'srcrev={self.commit("up", "one")}'
        )
        self.set(BB_ALLOWED_NETWORKS='127.0.0.1')
        cache = 'pkg/mod/cache/download/example.invalid/up/lib/@v'
        self.assertEqual(self.unpack(url)[f'{cache}/v1.0.0.mod'], 'lib/go.mod')
        with zipfile.ZipFile(self.work / cache / 'v1.0.0.zip') as archive:
            self.assertEqual(
                sorted(archive.namelist()),
                [f'example.invalid/up/lib@v1.0.0/{name}' for name in ('LICENSE', 'a.go', 'go.mod')],
            )


class Npm(RegistryCase):
    def publish(self, name, version, **more):
        manifest = {'name': name, 'version': version, **more}
        content = tarball('package', {'package.json': json.dumps(manifest), 'index.js': version})
        path = f'/{name}/-/{name.rpartition("/")[2]}-{version}.tgz'
        integrity = 'sha512-' + base64.b64encode(hashlib.sha512(content).digest()).decode()
        index = json.loads(self.server.routes.get(f'/{name}', '{"versions": {}}'))
        index['versions'][version] = {
            **manifest,
            'dist': {'tarball': self.server.url + path, 'integrity': integrity},
        }
        self.server.routes[f'/{name}'] = json.dumps(
            {**index, 'name': name, 'dist-tags': {'latest': version}}
        ).encode()
        self.server.routes[path] = content
        return path

    def scripts(self, found):
        return {name: text for name, text in found.items() if name.endswith(('.js', '.txt'))}

    def test_package_and_mirror(self):
        self.publish('@scope/lib', '1.0.0')
        self.publish('@scope/lib', '2.0.0')
        url = f'npm://{self.server.host};package=@scope/lib;version=1.0.0'
        found = self.unpack(url)
        self.assertEqual(self.scripts(found), {'npm/index.js': '1.0.0'})
        self.fails(url.replace('1.0.0', '3.0.0'), 'no version 3.0.0')
        self.assertEqual(
            self.assert_mirrors(url, found),
            ['@scope-lib-1.0.0.tgz', '@scope-lib-1.0.0.tgz.resolved'],
        )

    def test_latest_follows_the_registry(self):
        for version in ('1.0.0', '1.1.0'):
            self.pins.clear()
            self.publish('lib', version)
            self.assertEqual(
                self.unpack(f'npm://{self.server.host};package=lib;version=latest')['npm/index.js'],
                version,
            )

    def test_a_tampered_tarball_and_a_token(self):
        self.server.routes[self.publish('lib', '1.0.0')] = tarball(
            'package', {'index.js': 'tampered'}
        )
        self.write('home/.npmrc', f'//{self.server.host}/:_authToken=s3cret\n')
        self.set(BB_USE_HOME_NPMRC='1')
        self.fails(
            f'npm://{self.server.host};package=lib;version=1.0.0',
            'sha512 expected',
            bb.fetch2.ChecksumError,
        )
        self.assertEqual(self.server.header('Authorization'), ['Bearer s3cret'] * 2)
        self.assert_secret_kept('s3cret')

    def test_a_lock_file_that_npm_wrote(self):
        require('npm')
        self.publish('leaf', '1.0.0')
        self.publish('leaf', '2.0.0')
        self.publish('tool', '1.0.0')
        self.publish('lib', '1.0.0', dependencies={'leaf': '1.0.0'})
        self.write(
            'app/package.json',
            json.dumps(
                {'dependencies': {'lib': '1', 'leaf': '2'}, 'devDependencies': {'tool': '1'}}
            ),
        )
        self.access['NODE_EXTRA_CA_CERTS'] = str(self.root / 'ca.pem')
        settings = [('registry', self.server.url), ('audit', 'false'), ('update-notifier', 'false')]
        bb.fetch2.npm.NpmEnvironment(self.d, settings).run(
            'npm install', [('package-lock-only', 'true')], workdir=str(self.root / 'app')
        )
        self.d.setVarFlag('SRC_URI', 'sha256sum', 'belongs to another URL')
        url = 'npmsw://${ROOT}/app/package-lock.json;destsuffix=app'
        self.assertIn('app/node_modules/tool/index.js', self.unpack(f'{url};dev=1'))
        found = self.unpack(url)
        self.assertEqual(
            self.scripts(found),
            {
                'app/node_modules/leaf/index.js': '2.0.0',
                'app/node_modules/lib/index.js': '1.0.0',
                'app/node_modules/lib/node_modules/leaf/index.js': '1.0.0',
            },
        )
        self.assertEqual(
            self.assert_mirrors(url, found), ['leaf-1.0.0.tgz', 'leaf-2.0.0.tgz', 'lib-1.0.0.tgz']
        )

    def test_git_local_and_hostile_entries(self):
        def lock(packages):
            return (
                f'file://own npmsw://{self.write("lock.json", json.dumps({"packages": packages}))}'
            )

        self.write('files/own/index.js', 'own')
        self.set(SRCREV='belongs to another URL')
        git = {'resolved': f'git+{self.server.url}/up#{self.commit("up", "from git")}'}
        found = self.unpack(
            lock({'node_modules/a': git, 'node_modules/b': {'link': True, 'resolved': 'own'}})
        )
        self.assertEqual(
            self.scripts(found),
            {
                'own/index.js': 'own',
                'node_modules/a/note.txt': 'from git',
                'node_modules/b/index.js': 'own',
            },
        )
        self.fails(lock({'node_modules/../../escape': git}), 'leads outside')
        self.fails(lock({'node_modules/a': {'link': True, 'resolved': '../home'}}), 'leads outside')
        self.fails(
            lock({'node_modules/a': {'resolved': f'{self.server.url}/a.tgz'}}),
            'no source with a checksum',
        )

"""npm://REGISTRY;package=NAME;version=VERSION, and helpers for OpenEmbedded's npm class."""

from __future__ import annotations

import contextlib
import os
import re
import shlex
from typing import TYPE_CHECKING, Any, Iterable, Sequence
from urllib.parse import quote

from bakebox import release
from bb.fetch2 import network
from bb.fetch2.errors import BBFetchException, FetchError, ParameterError, UnpackError
from bb.fetch2.url import URI, escape_untrusted, without_userinfo
from bb.fetch2.urldata import FetchData
from bb.fetch2.wget import Wget

if TYPE_CHECKING:
    from bb.data_smart import DataSmart
    from bb.fetch2.fetcher import Fetch
    from bb.fetch2.web import Client

VERSION = re.compile(r'\d+\.\d+\.\d+(-[\w.-]+)?(\+[\w.-]+)?')
_ALGORITHMS = ('sha512', 'sha384', 'sha256', 'sha1')


def npm_package(package: str) -> str:
    """A package's name as used in file and recipe names: `@scope/a` becomes `@scope-a`.

    Before BitBake 2.12 the @ is dropped.
    """
    name = re.sub('[^a-z0-9@-]', '', package.lower().replace('/', '-'))
    return (name.replace('@', '') if not release.has('strictUrls') else name).strip('-')


def npm_filename(package: str, version: str) -> str:
    return f'{npm_package(package)}-{version}.tgz'


def npm_localfile(package: str, version: str | None = None) -> str:
    return os.path.join('npm2', package if version is None else npm_filename(package, version))


def npm_integrity(integrity: str) -> tuple[str, str]:
    """The strongest hash of an integrity string, as the name and value of a URL parameter."""
    import base64

    hashes = dict(re.findall(r'(\w+)-([A-Za-z0-9+/]+)', integrity))
    for algorithm in _ALGORITHMS:
        if len(hashes.get(algorithm, '')) % 4 != 1 and algorithm in hashes:
            return f'{algorithm}sum', base64.b64decode(hashes[algorithm] + '==').hex()
    raise FetchError(f'{integrity!r} is not an integrity string such as sha512-...')


def npm_unpack(tarball: str, destdir: str, d: DataSmart) -> None:
    """Unpacks what is inside a package's top directory, whatever that is called."""
    from bb.fetch2 import archive, files, tree

    with tree.staged(destdir, destdir, tarball, []) as stage:
        try:
            archive.untar(os.path.abspath(tarball), stage, d, 'gzip', strip=1)
        except FetchError as error:
            raise UnpackError(error.reason, tarball) from None
        # Packages made on Windows can have directories that nobody may enter.
        for directory, names, _ in os.walk(stage):
            for path in (os.path.join(directory, name) for name in names):
                if not os.path.islink(path):
                    os.chmod(path, files.make_writable(path) | 0o711)


def _user_npmrc(d: DataSmart) -> str:
    from bb.fetch2.command import environment

    if d.getVar('BB_USE_HOME_NPMRC') == '1':
        with contextlib.suppress(OSError), open(
            os.path.join(environment(d).get('HOME', '/'), '.npmrc')
        ) as file:
            return file.read() + '\n'
    return ''


def registry_tokens(d: DataSmart) -> dict[str, str]:
    return dict(
        re.findall(r'^//([^/\s]+)/\S*:_authToken\s*=\s*"?([^"\s]+)', _user_npmrc(d), re.MULTILINE)
    )


class NpmEnvironment:
    """Runs npm with exactly the given settings, and a home that is thrown away."""

    def __init__(
        self, d: DataSmart, configs: Iterable[tuple[str, str]] = (), npmrc: str | None = None
    ) -> None:
        self.d = d
        self._settings = _user_npmrc(d) + ''.join(f'{key}={value}\n' for key, value in configs)
        self._global = npmrc or os.devnull

    def run(
        self,
        cmd: str,
        args: Iterable[tuple[str, str]] | None = None,
        configs: Iterable[tuple[str, str]] | None = None,
        workdir: str | None = None,
    ) -> str:
        import tempfile
        from bb.fetch2.command import Tool

        options = shlex.join(f'--{key}={value}' for key, value in (*(configs or ()), *(args or ())))
        shell = Tool(self.d, 'sh')
        shell.settings = ('NPM_CONFIG_USERCONFIG', self._settings)
        with tempfile.TemporaryDirectory() as home:
            shell.env.update(HOME=home, NPM_CONFIG_GLOBALCONFIG=self._global)
            return shell.run('-c', f'{cmd} {options}', cwd=workdir or home)


class Npm(Wget):
    """A package from an npm registry.

    The tarball's URL and checksum, as the registry gave them, are saved beside it in NAME.resolved.
    """

    schemes = ('npm',)

    def urldata_init(self, ud: FetchData, d: DataSmart) -> None:
        ud.package, ud.version = ud.required('package'), ud.required('version')
        if ud.version != 'latest' and not VERSION.fullmatch(ud.version):
            raise ParameterError('version must be an exact one such as 1.2.3, or "latest"', ud.url)
        ud.registry = f'{ud.parm.get("protocol") or "https"}://{ud.host}{ud.path.rstrip("/")}'
        ud.basename = os.path.basename(
            ud.parm.get('downloadfilename') or npm_filename(ud.package, ud.version)
        )
        ud.localfile = npm_localfile(ud.basename)
        ud.resolvefile = f'{self.localpath(ud, d)}.resolved'
        ud.resolved = ''

    def client(self, ud: FetchData, d: DataSmart, fetch: Fetch | None = None) -> Client:
        client = super().client(ud, d, fetch)
        client.tokens = registry_tokens(d)
        if ud.resolved and URI(ud.resolved).hostport != ud.host:
            client.login = None
        return client

    def _view(self, ud: FetchData, d: DataSmart, version: str) -> Any:
        import json

        network.check_network_access(d, 'ask the registry', ud.url)
        try:
            if command := d.getVar('FETCHCMD_npm'):
                return json.loads(
                    NpmEnvironment(d).run(
                        f'{command} view --json --registry={shlex.quote(ud.registry)} '
                        f'-- {shlex.quote(f"{ud.package}@{version}")}'
                    )
                )
            index = json.loads(
                self.client(ud, d).read(
                    f'{ud.registry}/{quote(ud.package, safe="@")}',
                    {'Accept': 'application/vnd.npm.install-v1+json, */*'},
                )
            )
            return index['versions'][
                index['dist-tags']['latest'] if version == 'latest' else version
            ]
        except (ValueError, LookupError, TypeError):
            raise FetchError(
                f'the registry has no version {version} of {ud.package}', ud.url
            ) from None

    def _ask_registry(self, ud: FetchData, d: DataSmart) -> None:
        from bb.fetch2 import files
        from bb.fetch2.revisions import resolve

        version = ud.version
        if version == 'latest':
            key = f'npm://{ud.host}{ud.path};package={ud.package};version=latest'
            version = resolve(key, lambda: str(self._view(ud, d, 'latest')['version']), ud, d)
        dist = self._view(ud, d, version).get('dist') or {}
        if not str(dist.get('tarball')).startswith('http') or not (
            dist.get('integrity') or dist.get('shasum')
        ):
            raise FetchError('the registry gives no tarball with a checksum for it', ud.url)
        name, value = (
            npm_integrity(dist['integrity'])
            if dist.get('integrity')
            else ('sha1sum', escape_untrusted(dist['shasum']))
        )
        tarball = escape_untrusted(without_userinfo(dist['tarball']))
        url = f'{tarball};downloadfilename={ud.localfile};{name}={value}'
        if ud.version == 'latest' and url != self._saved(ud):
            files.remove(ud.localpath)
        with files.replacing(ud.resolvefile) as path, open(path, 'w') as file:
            file.write(url)

    def _saved(self, ud: FetchData) -> str:
        with contextlib.suppress(OSError, UnicodeError), open(ud.resolvefile) as file:
            text: str = file.read().strip()
            if re.fullmatch(r'https?://[^\s{}]+;sha\d+sum=\w+', text):
                return text
        return ''

    def _load_resolved(self, ud: FetchData) -> bool:
        """Reads the tarball's URL and checksum from NAME.resolved. Returns whether it exists.

        A checksum in the recipe takes precedence.
        """
        ud.resolved = self._saved(ud)
        for name, value in URI(ud.resolved).params.items():
            if (
                name.endswith('sum')
                and name[:-3] in _ALGORITHMS
                and not getattr(ud, f'{name[:-3]}_expected')
            ):
                setattr(ud, f'{name[:-3]}_expected', value)
        return bool(ud.resolved)

    def verify_donestamp(self, ud: FetchData, d: DataSmart) -> bool:
        if ud.version == 'latest' and not ud.resolved and network.can_reach(d, ud.url):
            self._ask_registry(ud, d)
        self._load_resolved(ud)
        return super().verify_donestamp(ud, d)

    def try_mirrors(
        self,
        fetch: Fetch,
        ud: FetchData,
        d: DataSmart,
        mirrors: Sequence[tuple[str, str]],
        check: bool = False,
    ) -> bool:
        """Tries the mirrors of the npm:// URL, and then those of the tarball's own URL.

        NAME.resolved is also looked for on the mirrors.
        """
        if mirrors and not check and not self._load_resolved(ud):
            note = FetchData(
                f'{ud.registry}/{quote(ud.basename)}.resolved;'
                f'downloadfilename={ud.localfile}.resolved',
                d,
            )
            if not note.method.try_mirrors(fetch, note, d, mirrors) and network.can_reach(
                d, ud.url
            ):
                with contextlib.suppress(BBFetchException):
                    self._ask_registry(ud, d)
            self._load_resolved(ud)
        if super().try_mirrors(fetch, ud, d, mirrors, check):
            return True
        if not ud.resolved:
            return False
        tarball = FetchData(ud.resolved.partition(';')[0] + f';downloadfilename={ud.localfile}', d)
        for name in _ALGORITHMS:
            setattr(tarball, f'{name}_expected', getattr(ud, f'{name}_expected'))
        return tarball.method.try_mirrors(fetch, tarball, d, mirrors, check)

    def address(self, ud: FetchData, d: DataSmart) -> str:
        if not self._load_resolved(ud):
            self._ask_registry(ud, d)
            self._load_resolved(ud)
        return str(ud.resolved).partition(';')[0]

    def mirror_files(self, ud: FetchData, d: DataSmart) -> list[str]:
        return [path for path in (ud.localpath, ud.resolvefile) if os.path.exists(path)]

    def unpack(self, ud: FetchData, rootdir: str, d: DataSmart) -> None:
        from bb.fetch2 import tree

        directory = tree.destination(rootdir, ud.parm.get('destsuffix', 'npm'), ud.url)
        ud.unpack_tracer.unpack('npm', directory)
        npm_unpack(ud.localpath, directory, d)
        ud.unpacked.append(directory)

    def clean(self, ud: FetchData, d: DataSmart) -> None:
        super().clean(ud, d)
        self.forget(ud)

    def forget(self, ud: FetchData) -> None:
        from bb.fetch2.files import remove

        remove(ud.resolvefile)

    def moves(self, ud: FetchData) -> bool:
        return bool(ud.version == 'latest')

    def latest_versionstring(self, ud: FetchData, d: DataSmart) -> tuple[str, str]:
        return self._view(ud, d, 'latest')['version'], ''

"""What is known about one URL."""

from __future__ import annotations

import os
from typing import TYPE_CHECKING, Any, Callable
from urllib.parse import unquote

from bakebox import release
from bb.fetch2 import registry
from bb.fetch2.checksum import CHECKSUM_LIST
from bb.fetch2.errors import (
    FetchError,
    MissingParameterError,
    NoMethodError,
    NonLocalMethod,
    ParameterError,
)
from bb.fetch2.method import DummyUnpackTracer
from bb.fetch2.url import decodeurl

if TYPE_CHECKING:
    from bb.data_smart import DataSmart

# The schemes whose checksums may be flags of SRC_URI. Any URL may have them as parameters.
_FLAG_SCHEMES = frozenset(
    ('http', 'https', 'ftp', 'ftps', 'ssh', 'sftp', 's3', 'az', 'gs', 'crate', 'gomod', 'npm')
)
_BOOLEANS = {
    '1': True,
    'y': True,
    'yes': True,
    'true': True,
    '0': False,
    'n': False,
    'no': False,
    'false': False,
}


def download_directory(d: DataSmart) -> str:
    directory: str | None = d.getVar('DL_DIR')
    if not directory:
        raise FetchError(
            'DL_DIR is not set. Set it to the directory where downloads are to be kept.'
        )
    return directory


def _location(ud: FetchData, d: DataSmart) -> dict[str, str]:
    """The attributes that say where the download is kept. `;localpath=` overrules the fetcher."""
    if 'localpath' not in ud.parm:
        return {'localpath': ud.method.localpath(ud, d)} if ud.localfile else {}
    path = ud.parm['localpath']
    return {'localpath': path, 'basename': os.path.basename(path)}


def _stamp_stem(ud: FetchData, downloads: str) -> str:
    """The path of the download's stamp and lock, without `.done` or `.lock`.

    They stay in DL_DIR even if the download does not: the clone /git/repo has DL_DIR/repo.done.
    """
    path: str = ud.localpath or ''
    if path.startswith(downloads):
        return path
    for name in filter(None, (os.path.basename(path), ud.basepath, ud.basename)):
        return f'{downloads}/{name}'
    raise ParameterError('its fetcher gave it no local name', ud.url)


class FetchData:
    """One URL, parsed: the `ud` that fetchers are given, and add their own attributes to.

    If it is a mirror, `origin` is the URL that it mirrors.
    """

    def __init__(
        self, url: str, d: DataSmart, localonly: bool = False, origin: FetchData | None = None
    ) -> None:
        self._d = d
        self.url = url
        self.origin = origin
        self.type, self.host, self.path, user, pswd, self.parm = decodeurl(
            d.expand(url) if '${' in url else url
        )
        self.user: str = user or self.parm.get('user') or ''
        self.pswd: str = pswd or self.parm.get('pswd') or ''
        self.name: str = self.parm.get('name') or 'default'
        self.names = self.name.split(',')
        if len(self.names) > 1:
            if release.has('strictUrls'):
                raise ParameterError('a URL has one name. List the URL once for each.', url)
            self.name = self.names[0]
        if self.parm.get('proto'):
            self.parm.setdefault('protocol', self.parm['proto'])

        self.localfile = ''
        self.localpath: Any = None
        #: BitBake's path for the download, if that is in DL_DIR. See same_name.py.
        self.usual_path = ''
        self.basename: Any = None
        self.basepath: Any = None
        self.donestamp: str | None = None
        self.lockfile: str | None = None
        self.needdonestamp = True
        self.ignore_checksums = False
        self.setup = False
        self.mirrortarballs: list[str] = []
        self.unpack_tracer = DummyUnpackTracer()
        #: Replaces the usual copying of a local folder. It is given the folder, where to put the
        #: copy, and where that will be moved to.
        self.copy_folder: Callable[[str, str, str], None] | None = None
        self.unpacked: list[str] = []

        method = registry.method_for(self, d)
        if method is None:
            raise NoMethodError(url)
        if localonly and self.type != 'file':
            raise NonLocalMethod()
        self.method = method
        method.urldata_init(self, d)
        vars(self).update(_location(self, d))
        if self.needdonestamp:
            stem = _stamp_stem(self, download_directory(d))
            self.donestamp, self.lockfile = f'{stem}.done', f'{stem}.lock'
            self.usual_path = stem if stem == self.localpath else ''

    def __getattr__(self, name: str) -> Any:
        """Attributes that cost reads of the datastore are worked out on first use."""
        algorithm, _, part = name.partition('_')
        if name == 'date':
            value = self.getSRCDate(self._d)
        elif algorithm in CHECKSUM_LIST and part == 'name':
            plain = f'{algorithm}sum'
            named = f'{self.parm["name"]}.{plain}' if 'name' in self.parm else plain
            value = plain if plain in self.parm and named not in self.parm else named
        elif algorithm in CHECKSUM_LIST and part == 'expected':
            flag = getattr(self, f'{algorithm}_name')
            value = self.parm.get(flag)
            if flag not in self.parm and self.type in _FLAG_SCHEMES:
                value = self._d.getVarFlag('SRC_URI', flag)
        else:
            raise AttributeError(f'the data of a URL has no attribute {name!r}')
        setattr(self, name, value)
        return value

    if TYPE_CHECKING:

        def __setattr__(self, name: str, value: Any) -> None:
            ...

    def setup_localpath(self, d: DataSmart) -> None:
        self.localpath = self.localpath or self.method.localpath(self, d)

    def setup_revisions(self, d: DataSmart) -> None:
        from bb.fetch2.revisions import srcrev_internal_helper

        # A mirror must supply the very revision that the original resolved to.
        inherited = getattr(self.origin, 'revisions', {})
        self.revisions: dict[str, str] = {
            name: inherited.get(name) or srcrev_internal_helper(self, d, name)
            for name in self.names
        }
        self.revision: str = self.revisions[self.names[0]]

    def getSRCDate(self, d: DataSmart) -> Any:
        if 'srcdate' in self.parm:
            return self.parm['srcdate']
        return d.getVar(f'SRCDATE_{d.getVar("PN")}') or d.getVar('SRCDATE') or d.getVar('DATE')

    def flag(self, name: str, default: bool = False) -> bool:
        """A yes-or-no parameter."""
        value = self.parm.get(name)
        if not value:
            return default
        if value.lower() not in _BOOLEANS:
            raise ParameterError(f'{name} must be 1 or 0, not {value!r}', self.url)
        return _BOOLEANS[value.lower()]

    def required(self, name: str) -> str:
        if not self.parm.get(name):
            raise MissingParameterError(name, self.url)
        return str(self.parm[name])

    def credentials(self) -> tuple[str, str]:
        """User and password as a server expects them: in a URL they are percent-encoded."""
        return unquote(self.user), unquote(self.pswd)

"""npmsw://PATH: the packages in an npm-shrinkwrap.json or package-lock.json.

They are unpacked into node_modules.
"""

from __future__ import annotations

import os
import posixpath
import re
from typing import TYPE_CHECKING, Any, Callable, Iterator, NamedTuple
from urllib.parse import quote

from bb.fetch2.errors import FetchError, ParameterError
from bb.fetch2.fetcher import Fetch
from bb.fetch2.files import is_special
from bb.fetch2.method import FetchMethod
from bb.fetch2.npm import VERSION, npm_integrity, npm_localfile, npm_unpack, registry_tokens
from bb.fetch2.url import escape_untrusted

if TYPE_CHECKING:
    from bb.data_smart import DataSmart
    from bb.fetch2.urldata import FetchData

Entry = dict[str, Any]


class Dependency(NamedTuple):
    name: str
    destsuffix: str
    #: Either a URL to download, or the path of a tarball or directory among the unpacked sources.
    url: str | None
    path: str = ''


def _nested(dependencies: dict[str, Entry], parent: str) -> Iterator[tuple[str, Entry]]:
    """The entries of a version 1 lock file, each with its location as later versions write it."""
    for name, entry in dependencies.items():
        yield f'{parent}node_modules/{name}', entry
        yield from _nested(entry.get('dependencies') or {}, f'{parent}node_modules/{name}/')


def foreach_dependencies(
    shrinkwrap: Entry, callback: Callable[[str, Entry, str], object], dev: bool = False
) -> None:
    """Calls back with the name, entry and location of each package that has to be installed."""
    if 'packages' not in shrinkwrap and 'lockfileVersion' not in shrinkwrap:
        raise FetchError('it is not an npm lock file')
    entries = (
        shrinkwrap['packages'].items()
        if 'packages' in shrinkwrap
        else _nested(shrinkwrap.get('dependencies') or {}, '')
    )
    for location, entry in entries:
        is_bundled = entry.get('inBundle') or entry.get('bundled')
        if (
            location.startswith('node_modules/')
            and not is_bundled
            and (dev or not entry.get('dev'))
        ):
            callback(location.rpartition('node_modules/')[2], entry, location)


def _dependency(name: str, entry: Entry, location: str) -> Dependency:
    version = entry.get('version') or ''
    source = entry.get('resolved') or version
    if entry.get('link') or source.startswith('file:'):
        return Dependency(name, location, None, source.removeprefix('file:'))
    if git := re.fullmatch(r'git(?:\+([a-z]+))?://([^#]+)#([0-9a-f]{40,64})', source):
        address = escape_untrusted(re.sub(r'^([^/]*):(?!\d+/)(?=[^/@]*/)', r'\1/', git[2]))
        return Dependency(
            name, location, f'git://{address};protocol={git[1] or "git"};srcrev={git[3]};nobranch=1'
        )
    if re.match('https?://', source) and entry.get('integrity'):
        file = (
            npm_localfile(name, version)
            if VERSION.fullmatch(version)
            else npm_localfile(quote(posixpath.basename(source), safe='@+'))
        )
        return Dependency(
            name,
            location,
            f'{escape_untrusted(source)};downloadfilename={file};'
            f'{"=".join(npm_integrity(entry["integrity"]))}',
        )
    if not entry.get('resolved') and VERSION.fullmatch(version) and entry.get('integrity'):
        # npm leaves the address out of a duplicate, and out of everything under
        # omit-lockfile-registry-resolved.
        tarball = f'https://registry.npmjs.org/{name}/-/{name.rpartition("/")[2]}-{version}.tgz'
        return _dependency(name, {**entry, 'resolved': tarball}, location)
    raise FetchError(
        f'{location} has no source with a checksum or commit. Write the lock file again with npm.'
    )


class NpmShrinkWrap(FetchMethod):
    schemes = ('npmsw',)

    def urldata_init(self, ud: FetchData, d: DataSmart) -> None:
        ud.shrinkwrap_file = d.expand(ud.url).partition(';')[0][len('npmsw://') :]
        ud.needdonestamp = False

    def localpath(self, ud: FetchData, d: DataSmart) -> str:
        return str(ud.shrinkwrap_file)

    def policy_url(self, ud: FetchData) -> str:
        return 'file:///'

    def _dependencies(self, ud: FetchData) -> list[Dependency]:
        import json

        if is_special(ud.shrinkwrap_file):
            raise ParameterError('the lock file is a FIFO, socket or device', ud.url)
        found: list[Dependency] = []
        try:
            with open(ud.shrinkwrap_file, encoding='utf-8') as file:
                foreach_dependencies(
                    json.load(file),
                    lambda *entry: found.append(_dependency(*entry)),
                    ud.flag('dev'),
                )
        except (OSError, ValueError, TypeError, AttributeError, FetchError) as error:
            raise ParameterError(f'cannot use the lock file: {error}', ud.url) from None
        # Parents first, so that each lands in place before what is installed inside it.
        return sorted(found, key=lambda each: each.destsuffix.split('/'))

    def _fetch(self, ud: FetchData, d: DataSmart) -> Fetch | None:
        urls = list(dict.fromkeys(each.url for each in self._dependencies(ud) if each.url))
        if not urls:
            return None
        fetch, tokens = Fetch(urls, d), registry_tokens(d)
        for package in fetch.ud.values():
            package.tokens = tokens
            # The recipe's own SRC_URI[sha256sum] is not about these.
            package.parm.setdefault('name', f'npmsw.{os.path.basename(package.localpath)}')
        return fetch

    def need_update(self, ud: FetchData, d: DataSmart) -> bool:
        """Always true: `download` checks, locks and mirrors each package separately."""
        return True

    def restore(self, ud: FetchData, d: DataSmart) -> bool:
        return True

    def try_mirrors(self, *args: Any, **options: Any) -> bool:
        return False

    def cleanup_upon_failure(self) -> bool:
        return False

    def download(self, ud: FetchData, d: DataSmart) -> None:
        if fetch := self._fetch(ud, d):
            fetch.download()

    def checkstatus(self, fetch: Fetch, ud: FetchData, d: DataSmart) -> bool:
        if packages := self._fetch(ud, d):
            packages.checkstatus()
        return True

    def implicit_urldata(self, ud: FetchData, d: DataSmart) -> list[FetchData]:
        fetch = self._fetch(ud, d)
        return fetch.expanded_urldata() if fetch else []

    def mirror_files(self, ud: FetchData, d: DataSmart) -> list[str]:
        return []

    def clean(self, ud: FetchData, d: DataSmart) -> None:
        if fetch := self._fetch(ud, d):
            fetch.clean()

    def unpack(self, ud: FetchData, rootdir: str, d: DataSmart) -> None:
        from bb.fetch2 import files, tree

        base = tree.destination(rootdir, ud.parm.get('destsuffix') or '', ud.url)
        ud.unpack_tracer.unpack('npm-shrinkwrap', base)
        with tree.staged(base, rootdir, ud.url, ud.unpacked) as stage:
            tree.copy(ud.shrinkwrap_file, os.path.join(stage, 'npm-shrinkwrap.json'))
        packages = self._fetch(ud, d)
        for dependency in self._dependencies(ud):
            directory = tree.destination(base, dependency.destsuffix, ud.url, from_recipe=False)
            if dependency.url and dependency.url.startswith('git:'):
                Fetch([f'{dependency.url};destsuffix=.'], d).unpack(directory)
                continue
            if dependency.url and packages:
                with packages.checked(dependency.url) as package:
                    npm_unpack(package.localpath, directory, d)
                continue
            source = tree.destination(
                rootdir, os.path.join(base, dependency.path), ud.url, from_recipe=False
            )
            if os.path.isdir(source):
                files.remove(directory)
                tree.copy(source, directory)
            else:
                npm_unpack(source, directory, d)
        if os.path.isdir(os.path.join(base, 'node_modules')):
            ud.unpacked.append(os.path.join(base, 'node_modules'))

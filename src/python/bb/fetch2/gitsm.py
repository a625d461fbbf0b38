"""gitsm://: a git repository with its submodules.

Each submodule is fetched, mirrored and locked as a URL of its own.
"""

from __future__ import annotations

import os
import posixpath
import re
from typing import TYPE_CHECKING, NamedTuple
from urllib.parse import quote

from bb.fetch2.errors import FetchError, UnpackError
from bb.fetch2.fetcher import Fetch
from bb.fetch2.git import Git
from bb.fetch2.url import Parts, decodemirrorurl, encodeurl, escape_untrusted
from bb.fetch2.urldata import FetchData

if TYPE_CHECKING:
    from bb.data_smart import DataSmart


class Submodule(NamedTuple):
    name: str
    path: str
    url: str


def _location(parent: FetchData, address: str) -> Parts:
    """Parses a submodule's address: a URL, `../relative`, `/absolute` or `USER@HOST:PATH`."""
    if address.startswith(('./', '../')):
        path = posixpath.normpath(posixpath.join(parent.path, address))
        return Parts(parent.proto, parent.host, path, parent.user, parent.pswd, {})
    if address.startswith('/'):
        return Parts('file', '', address, '', '', {})
    if '://' not in address:
        host, _, path = address.partition(':')
        address = f'ssh://{host}/{quote(path.lstrip("/"))}'
    return decodemirrorurl(escape_untrusted(address))


def _url(parent: FetchData, name: str, address: str, revision: str) -> str:
    place = _location(parent, address)
    if place.type == 'file' and parent.proto != 'file':
        raise FetchError(
            f'its submodule {name} names the local path {place.path}, as no remote one may',
            parent.url,
        )
    parm = {
        'protocol': place.type,
        'name': re.sub(r'[^\w./+-]', '_', name),
        'srcrev': revision,
        'nobranch': '1',
        'bareclone': '1',
        'lfs': '1' if parent.flag('lfs', True) else '0',
    }
    return encodeurl(place._replace(type='gitsm', parm=parm))


class GitSM(Git):
    schemes = ('gitsm',)

    def _listed(self, ud: FetchData, repository: str, d: DataSmart) -> list[Submodule]:
        git = self.clone(ud, d).git
        settings: dict[str, dict[str, str]] = {}
        for entry in (
            git.ask(repository, 'config', '--null', f'--blob={ud.revision}:.gitmodules', '--list')
            or ''
        ).split('\0'):
            if match := re.fullmatch(r'submodule\.(.+)\.(\w+)\n(.*)', entry):
                settings.setdefault(match[1], {})[match[2]] = match[3]
        found = []
        for name, values in settings.items():
            if not values.get('path') or not values.get('url') or values.get('update') == 'none':
                continue
            path = posixpath.normpath(values['path'])
            listed = git.ask(
                repository, '--literal-pathspecs', 'ls-tree', '--full-tree', ud.revision, '--', path
            )
            # .gitmodules often outlives the submodules it lists.
            if link := re.match(r'160000 commit (\w+)', listed or ''):
                found.append(Submodule(name, path, _url(ud, name, values['url'], link[1])))
        return found

    def _submodules(self, ud: FetchData, d: DataSmart) -> list[str]:
        """The URLs of the direct submodules. Empty until the parent has been downloaded."""
        clone = self.clone(ud, d)
        if not (self._has_shallow(ud) and clone.lacks()):
            return [each.url for each in self._listed(ud, ud.clonedir, d)]
        import tempfile
        from bb.fetch2.git_checkout import create

        with tempfile.TemporaryDirectory() as repository:
            create(clone, repository)
            return [each.url for each in self._listed(ud, repository, d)]

    def need_update(self, ud: FetchData, d: DataSmart) -> bool:
        if super().need_update(ud, d):
            return True
        children = (FetchData(url, d) for url in self._submodules(ud, d))
        return any(self.need_update(child, d) for child in children)

    def damaged_repositories(self, ud: FetchData, d: DataSmart) -> list[str]:
        from bb.fetch2 import damage

        if own := super().damaged_repositories(ud, d):
            return own
        try:
            urls = self._submodules(ud, d)
        except FetchError:
            return []  # Its own snapshot is what is damaged.
        return [path for url in urls for path in damage.search(FetchData(url, d), d)]

    def download(self, ud: FetchData, d: DataSmart) -> None:
        super().download(ud, d)
        if urls := self._submodules(ud, d):
            Fetch(urls, d).download()

    def implicit_urldata(self, ud: FetchData, d: DataSmart) -> list[FetchData]:
        urls = self._submodules(ud, d)
        return Fetch(urls, d).expanded_urldata() if urls else []

    def clean(self, ud: FetchData, d: DataSmart) -> None:
        if urls := self._submodules(ud, d):
            Fetch(urls, d).clean()
        super().clean(ud, d)

    def unpack(self, ud: FetchData, rootdir: str, d: DataSmart) -> bool:
        super().unpack(ud, rootdir, d)
        repository = ud.destdir if ud.bareclone else os.path.join(ud.destdir, '.git')
        self._unpack_submodules(ud, repository, None if ud.nocheckout else ud.destdir, d)
        return True

    def _unpack_submodules(
        self, ud: FetchData, repository: str, worktree: str | None, d: DataSmart
    ) -> None:
        from bb.fetch2 import files, tree

        submodules = self._listed(ud, repository, d)
        names = {each.name for each in submodules}
        for name, path, url in submodules:
            parts = name.split('/')
            # Inside another repository, a submodule's files could become its hooks.
            if {'', '.', '..'} & set(parts) or any(
                '/'.join(parts[:count]) in names for count in range(1, len(parts))
            ):
                raise UnpackError(
                    f'the name of its submodule {name} leads into another repository', ud.url
                )
            child, storage = FetchData(url, d), os.path.join(repository, 'modules', name)
            child.parm['destsuffix'] = '.'
            with files.locked(child.lockfile, shared=True):
                super().unpack(child, storage, d)
            git = self.clone(child, d).git
            git.run('config', f'--file={repository}/config', f'submodule.{name}.url', git.url)

            relative, directory = posixpath.relpath(path, ud.parm.get('subpath') or '.'), None
            if worktree and not relative.startswith('../'):
                directory = tree.destination(worktree, relative, ud.url, from_recipe=False)
                ud.unpack_tracer.unpack('git', directory)
                self._check_out(child, storage, directory, d)
            self._unpack_submodules(child, storage, directory, d)

    def _check_out(self, ud: FetchData, storage: str, directory: str, d: DataSmart) -> None:
        git = self.clone(ud, d).git
        os.makedirs(directory, exist_ok=True)
        with open(os.path.join(directory, '.git'), 'x') as pointer:
            pointer.write(f'gitdir: {os.path.relpath(storage, directory)}\n')
        for key, value in (
            ('core.bare', 'false'),
            ('core.worktree', os.path.relpath(directory, storage)),
            ('remote.origin.mirror', 'false'),
        ):
            git.run('config', f'--file={storage}/config', key, value)
        git.run('update-ref', '--no-deref', 'HEAD', ud.revision, cwd=directory)
        git.env['GIT_LFS_SKIP_SMUDGE'] = '0' if ud.flag('lfs') else '1'
        git.run('read-tree', '--reset', '-u', 'HEAD', cwd=directory)

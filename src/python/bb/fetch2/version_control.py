"""Base classes for the fetchers of version-control systems other than git."""

from __future__ import annotations

import contextlib
import os
from typing import TYPE_CHECKING, Any, Callable, Sequence
from urllib.parse import quote

from bb.fetch2 import network
from bb.fetch2.errors import FetchError, ParameterError
from bb.fetch2.method import FetchMethod
from bb.fetch2.redact import logger
from bb.fetch2.urldata import FetchData, download_directory

if TYPE_CHECKING:
    from bb.data_smart import DataSmart
    from bb.fetch2.command import Tool
    from bb.fetch2.fetcher import Fetch

# Multiplies the timeout, because these clients can work for a long time before printing anything.
_TIMEOUT_FACTOR = 10


def path_under(ud: FetchData, directory: str, *parts: str) -> str:
    """Joins parts of a URL to `directory`. Refuses `..`, since the path is later deleted."""
    if any('..' in part.split('/') for part in parts):
        raise ParameterError('its path and module may not contain ..', ud.url)
    return os.path.join(directory, *(part.lstrip('/') for part in parts))


def work_directory(d: DataSmart, variable: str, default: str) -> str:
    return str(d.getVar(variable) or f'{download_directory(d)}/{default}')


def server_url(ud: FetchData, protocol: str, path: str) -> str:
    """The URL for a client. Clients store it, so it has no password, and a user only for SSH."""
    from bb.fetch2.command import operand

    user = f'{ud.user}@' if ud.user and 'ssh' in protocol else ''
    authority = operand(user + operand(ud.host, 'host', ud.url), 'user', ud.url)
    scheme = operand(protocol, 'protocol', ud.url)
    return f'{scheme}://{"" if protocol == "file" else authority}{quote(path)}'


class VersionControl(FetchMethod):
    image: str | None = 'fetch'

    def supports_checksum(self, ud: FetchData) -> bool:
        return False

    def cleanup_upon_failure(self) -> bool:
        return False

    def contact(
        self, ud: FetchData, d: DataSmart, tool: Tool, *args: str, server: str = '', **options: Any
    ) -> str:
        """Runs a command that talks to the repository, whose URL is `server`."""
        from bakebox import host

        if self.local_paths(ud):
            return tool.run(*args, **options)
        network.check_network_access(d, f'run {ud.type}', server or ud.url)
        if server.startswith('http') and network.allowed_hosts(d) and host.has_network():
            # The client cannot be told which redirects to follow, so they are tried first.
            from bb.fetch2.web import Client

            with contextlib.suppress(FetchError), Client(d).open(server):
                pass
        limit = network.timeout(d)
        return network.with_retries(
            d, lambda: tool.run(*args, timeout=limit and limit * _TIMEOUT_FACTOR, **options)
        )

    def checkstatus(self, fetch: Fetch, ud: FetchData, d: DataSmart) -> bool:
        from bb.fetch2.command import with_network

        try:
            with with_network(self.local_paths(ud), self.image):
                self._probe(ud, d)
        except FetchError as error:
            logger.debug('%s', error)
            return False
        return True

    def _probe(self, ud: FetchData, d: DataSmart) -> None:
        """Raises unless the repository answers."""
        self._latest_revision(ud, d, ud.name)


class WorkingCopyFetcher(VersionControl):
    """A fetcher that checks out into `ud.moddir`, and packs each revision into DL_DIR."""

    #: The client's own files, which are left out unless the URL has scmdata=keep.
    private: Sequence[str] = ()

    def sortable_revision(self, ud: FetchData, d: DataSmart, name: str) -> tuple[bool, str]:
        return False, ud.revision

    def snapshots(self, ud: FetchData) -> list[str]:
        return [ud.localpath]

    def _check_out(self, ud: FetchData, d: DataSmart) -> None:
        """Brings the working copy, which may not exist yet, to the URL's revision."""
        raise NotImplementedError

    def _content(self, ud: FetchData) -> tuple[str, str]:
        """The directory to pack from, and the path in it to pack."""
        directory, name = os.path.split(os.path.normpath(ud.moddir))
        return directory, name

    def _lock(self, ud: FetchData) -> str:
        return f'{os.path.normpath(ud.moddir)}.lock'

    def download(self, ud: FetchData, d: DataSmart) -> None:
        from bb.fetch2 import archive, files

        # A tarball is renamed into place whole, so one that lacks only its stamp will do.
        if not self.need_update(ud, d):
            return
        logger.info('Fetching %s', ud.url)
        with files.locked(self._lock(ud)):
            os.makedirs(os.path.dirname(os.path.normpath(ud.moddir)), exist_ok=True)
            retry_from_scratch(ud.moddir, lambda: self._check_out(ud, d))
            directory, member = self._content(ud)
            exclude = () if ud.parm.get('scmdata') == 'keep' else self.private
            archive.pack(directory, ud.localpath, d, [member], exclude)

    def clean(self, ud: FetchData, d: DataSmart) -> None:
        from bb.fetch2.files import remove

        remove(ud.localpath, os.path.normpath(ud.moddir))


def retry_from_scratch(directory: str, action: Callable[[], None]) -> None:
    """Runs `action`. If it fails on an existing working copy, deletes that and tries again.

    A client that was killed can leave a working copy unusable.
    """
    from bb.fetch2.files import remove

    existed = os.path.exists(directory)
    try:
        action()
    except FetchError as error:
        remove(os.path.normpath(directory))
        if not existed:
            raise
        logger.info('Starting again without %s: %s', directory, error)
        action()

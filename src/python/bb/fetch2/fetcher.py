"""Fetch: what tasks call to download, check, unpack and clean a list of URLs."""

from __future__ import annotations

import contextlib
import importlib
import os
from typing import TYPE_CHECKING, Any, Iterator, Sequence

from bakebox import host
from bb.fetch2 import damage, network, same_name
from bb.fetch2.checksum import rename_bad_checksum, verify_checksum
from bb.fetch2.errors import (
    BBFetchException,
    ChecksumError,
    FetchError,
    NetworkAccess,
    NoChecksumError,
    NonLocalMethod,
    UnpackError,
    UntrustedUrl,
)
from bb.fetch2.method import DummyUnpackTracer
from bb.fetch2.redact import logger, redact
from bb.fetch2.urldata import FetchData

if TYPE_CHECKING:
    from bb.data_smart import DataSmart


class Fetch:
    """A list of URLs to fetch, by default those of SRC_URI.

    `cache` is ignored. It is accepted because layers pass it.
    """

    def __init__(
        self,
        urls: Sequence[str] | None,
        d: DataSmart,
        cache: bool = True,
        localonly: bool = False,
        connection_cache: network.FetchConnectionCache | None = None,
    ) -> None:
        self.urls: Sequence[str] = urls or (d.getVar('SRC_URI') or '').split()
        self.d = d
        self.connection_cache = connection_cache
        #: Why each source of the URL being downloaded has failed.
        self.failures: list[BBFetchException] = []
        self.unpack_tracer: DummyUnpackTracer | None = None
        self.ud: dict[str, Any] = {}
        for url in dict.fromkeys(self.urls):
            try:
                self.ud[url] = FetchData(url, d, localonly)
            except NonLocalMethod:
                self.ud[url] = None
        # Classes also read `ud.localpath`. While parsing, it must not depend on what DL_DIR holds.
        for ud in self.ud.values() if host.in_task() else ():
            if ud and same_name.applies(ud):
                ud.localpath = same_name.find(ud, ud.usual_path, use_recipe=False)

    def _data(self, url: str) -> FetchData:
        if not self.ud.get(url):
            self.ud[url] = FetchData(url, self.d)
        ud: FetchData = self.ud[url]
        ud.setup_localpath(self.d)
        return ud

    def _mirrors(self, variable: str, ud: FetchData, check: bool = False) -> bool:
        from bb.fetch2.mirror_rules import mirror_from_string

        return ud.method.try_mirrors(
            self, ud, self.d, mirror_from_string(self.d.getVar(variable)), check
        )

    def _done_in_fetch_container(self, action: str, urls: Sequence[str]) -> bool:
        """Outside a task, has a fetch container do the action. Returns whether it did."""
        from bb.fetch2.mirror_rules import mirror_from_string

        if not host.may_use_fetch_container() or network.is_set(self.d, 'BB_NO_NETWORK'):
            return False
        mirrors = [
            to
            for pattern, to in mirror_from_string(self.d.getVar('PREMIRRORS'))
            if pattern.startswith('file:')
        ]
        if all(url.startswith('file:') for url in [*urls, *mirrors]):
            return False
        reason = host.fetch_in_container(self.d.handle, action, urls)
        if reason:
            raise FetchError(reason)
        return True

    def localpath(self, url: str) -> str:
        ud = self._data(url)
        if host.in_task() and same_name.applies(ud):
            ud.localpath = same_name.find(ud, ud.usual_path)
            if self._is_about_to_read(ud) and not same_name.has_own(ud, ud.usual_path):
                host.fetch_again(redact(url))
        return str(ud.localpath)

    def _is_about_to_read(self, ud: FetchData) -> bool:
        """Tasks such as do_patch ask for every path, and do not mind if a download has gone."""
        task = self.d.getVar('BB_RUNTASK')
        if task in (None, 'do_fetch'):
            return False
        return task == 'do_unpack' or same_name.may_be_replaced(ud)

    def localpaths(self) -> list[str]:
        return [self.localpath(url) for url in self.urls]

    def expanded_urldata(self, urls: Sequence[str] | None = None) -> list[FetchData]:
        """The data of each URL, followed by that of the submodules or packages it brings in."""
        listed = (self._data(url) for url in urls or self.urls)
        return [each for ud in listed for each in (ud, *ud.method.implicit_urldata(ud, self.d))]

    def download(self, urls: Sequence[str] | None = None) -> None:
        from bb.fetch2.files import locked

        if self._done_in_fetch_container('download', urls or self.urls):
            return
        missing = []
        for url in urls or self.urls:
            ud = self._data(url)
            try:
                with locked(ud.lockfile):
                    (self._download_file if same_name.applies(ud) else self._download)(ud)
            except NoChecksumError as error:
                missing.append(error)
            except OSError as error:
                raise FetchError(str(error), url) from None
        if missing:
            # Report all the missing checksums together, so that one edit fixes the recipe.
            raise FetchError(
                'BB_STRICT_CHECKSUM requires a checksum for '
                + ', '.join(str(e.url) for e in missing)
                + '. Add to the recipe:\n'
                + '\n'.join(error.reason for error in missing)
            )

    def _download_file(self, ud: FetchData) -> None:
        path = ud.usual_path
        # In a read-only DL_DIR, a file that was kept under same-name/ has to stay there.
        if same_name.is_writable(path) or not same_name.has_own(ud, path):
            ud.localpath = path
            same_name.claim(ud)
            try:
                self._download(ud)
            except NoChecksumError:
                same_name.record_download(ud)
                raise
            same_name.record_download(ud)
        elif same_name.find(ud, path) == path:
            self._download(ud)
        ud.localpath = same_name.find(ud, path)

    def _download(self, ud: FetchData) -> None:
        from bb.fetch2.unfinished import clear_unfinished
        from bb.fetch2.mirror import replace_link

        method, d = ud.method, self.d
        self.failures = []
        clear_unfinished(ud, d)
        damage.set_aside(
            damage.search(ud, d) if host.is_fetching_again() else damage.changed_snapshots(ud)
        )
        if method.verify_donestamp(ud, d) and not method.need_update(ud, d):
            replace_link(ud, d)
        elif not self._obtain(ud) or not method.done(ud, d):
            raise self._failure(ud)
        method.update_donestamp(ud, d)
        damage.record(ud)

    def _obtain(self, ud: FetchData) -> bool:
        """Tries PREMIRRORS, the URL's own server, then MIRRORS. Returns whether one worked."""
        from bb.fetch2.unfinished import download_whole

        method, d = ud.method, self.d
        restored = method.restore(ud, d)
        if not restored and method.try_premirror(ud, d) and self._mirrors('PREMIRRORS', ud):
            return True
        upstream = network.for_upstream(d)
        try:
            if not restored and not network.trusted_network(d, method.policy_url(ud)):
                raise UntrustedUrl(method.policy_url(ud))
            download_whole(ud, upstream)
            method.build_mirror_data(ud, upstream)
            if ud.needdonestamp and os.path.exists(ud.localpath):
                verify_checksum(ud, d, getattr(ud, 'checksums', None), fatal_nochecksum=False)
            return True
        except NoChecksumError:
            raise
        except BBFetchException as error:
            self.failures.append(error)
            if isinstance(error, ChecksumError):
                rename_bad_checksum(ud, error.checksum)
            # As in BitBake, MIRRORS are tried if the URL's own server failed, but not if contacting
            # it is forbidden.
            if isinstance(error, NetworkAccess) or upstream is not d:
                return False
            first = error
        if not self._mirrors('MIRRORS', ud):
            return False
        logger.warning('%s\nA mirror was used instead.', first)
        return True

    def _failure(self, ud: FetchData) -> BBFetchException:
        """One error that lists what went wrong at each source, of the most specific class."""
        if len(self.failures) == 1 and self.failures[0].url:
            return self.failures[0]
        lines = [
            f'{e.url}: {e.reason}' if isinstance(e, FetchError) and e.url else str(e)
            for e in self.failures
        ]
        reason = 'every source failed:' + ''.join(
            '\n- ' + line.replace('\n', '\n  ') for line in lines
        )
        if len(lines) < 2:
            reason = lines[0] if lines else f'its fetcher did not create {ud.localpath}'
        failure = FetchError(reason, ud.url)
        for error in self.failures:
            if isinstance(error, ChecksumError):
                return ChecksumError(reason, ud.url, error.checksum)
        if self.failures and isinstance(self.failures[-1], NetworkAccess):
            self.failures[-1].args = failure.args
            self.failures[-1].msg = failure.msg
            return self.failures[-1]
        return failure

    def checkstatus(self, urls: Sequence[str] | None = None) -> None:
        """Raises unless each URL, or a mirror of it, exists."""
        if self._done_in_fetch_container('checkstatus', urls or self.urls):
            return
        for url in urls or self.urls:
            ud = self._data(url)
            if not (
                self._mirrors('PREMIRRORS', ud, check=True)
                or ud.method.checkstatus(self, ud, self.d)
                or self._mirrors('MIRRORS', ud, check=True)
            ):
                raise FetchError('neither it nor a mirror of it answers', url)

    def _tracer(self) -> DummyUnpackTracer:
        if not self.unpack_tracer:
            module, _, name = (self.d.getVar('BB_UNPACK_TRACER_CLASS') or '').rpartition('.')
            self.unpack_tracer = (
                getattr(importlib.import_module(module), name)() if name else DummyUnpackTracer()
            )
        return self.unpack_tracer

    @contextlib.contextmanager
    def checked(self, url: str) -> Iterator[FetchData]:
        """Locks a download while it is used, and makes sure that it is the URL's own.

        If it is missing or damaged, the engine is asked to run do_fetch and then this task again.
        """
        from bb.fetch2.files import locked

        ud = self._data(url)
        with locked(ud.lockfile, shared=True):
            is_file = same_name.applies(ud)
            if is_file:
                ud.localpath = same_name.find(ud, ud.usual_path)
            version = same_name.version_of(ud)
            if is_file and not same_name.has_own(ud, ud.usual_path):
                host.fetch_again(redact(url))
                exists = os.path.exists(ud.localpath)
                problem = 'is not the file that was fetched' if exists else 'does not exist'
                raise UnpackError(f'{ud.localpath} {problem}. Run do_fetch again.', url)
            for path in damage.changed_snapshots(ud):
                host.fetch_again(redact(url))
                raise UnpackError(
                    f'{path} is not the file that was fetched. Run do_fetch again.', url
                )
            try:
                yield ud
            except (BBFetchException, OSError):
                if ud.needdonestamp and not is_file:
                    if damage.search(ud, self.d) or ud.method.need_update(ud, self.d):
                        host.fetch_again(redact(url))
                raise
            finally:
                # Where DL_DIR is read-only there may be no lock to take.
                if same_name.version_of(ud) != version:
                    host.fetch_again(redact(url))
                    raise UnpackError(f'{ud.localpath} was replaced while it was read.', url)

    def unpack(
        self, root: str, urls: Sequence[str] | None = None, update: bool = False
    ) -> dict[str, list[str]]:
        """Unpacks into `root`. Returns the top-level paths that each URL made, relative to it."""
        produced = {}
        tracer = self._tracer()
        tracer.start(root, self.ud, self.d)
        for url in urls or self.urls:
            ud = self._data(url)
            ud.unpack_tracer, ud.unpacked = tracer, []
            tracer.start_url(url)
            try:
                with self.checked(url):
                    (ud.method.unpack_update if update else ud.method.unpack)(ud, root, self.d)
            except OSError as error:
                raise UnpackError(str(error), url) from None
            tracer.finish_url(url)
            produced[url] = sorted(os.path.relpath(path, root) for path in ud.unpacked)
        tracer.complete()
        return produced

    def unpack_update(self, root: str, urls: Sequence[str] | None = None) -> None:
        self.unpack(root, urls, update=True)

    def clean(self, urls: Sequence[str] | None = None) -> None:
        from bb.fetch2.files import locked, remove

        for url in urls or self.urls:
            ud = self._data(url)
            with locked(ud.lockfile):
                if same_name.applies(ud):
                    ud.localpath = ud.usual_path
                    same_name.drop(ud)
                remove(ud.donestamp)
                ud.method.clean(ud, self.d)


def localpath(url: str, d: DataSmart) -> str:
    return Fetch([url], d).localpath(url)

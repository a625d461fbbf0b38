"""The base of every scheme's fetcher."""

from __future__ import annotations

import os
from typing import TYPE_CHECKING, Any, Sequence

from bb.fetch2 import checksum
from bb.fetch2.errors import NoMethodError, ParameterError, UnpackError
from bb.fetch2.redact import logger

if TYPE_CHECKING:
    from bb.data_smart import DataSmart
    from bb.fetch2.fetcher import Fetch
    from bb.fetch2.urldata import FetchData


class DummyUnpackTracer:
    """The calls that a BB_UNPACK_TRACER_CLASS receives."""

    def start(self, unpackdir: str, urldata_dict: dict[str, FetchData], d: DataSmart) -> None:
        pass

    def start_url(self, url: str) -> None:
        pass

    def unpack(self, unpack_type: str, destdir: str) -> None:
        pass

    def finish_url(self, url: str) -> None:
        pass

    def complete(self) -> None:
        pass


class FetchMethod:
    """The base class of fetchers. By default a URL is one file in DL_DIR, unpacked by suffix.

    One instance serves all URLs and threads, so state belongs on `ud`.
    """

    schemes: Sequence[str] = ()
    #: The image that has this scheme's client, if the default one does not.
    image: str | None = None

    def __init__(self, urls: Sequence[str] | None = None) -> None:
        self.urls = list(urls or ())

    # Describing a URL

    def supports(self, ud: FetchData, d: DataSmart) -> bool:
        return ud.type in self.schemes

    def urldata_init(self, ud: FetchData, d: DataSmart) -> None:
        pass

    def localpath(self, ud: FetchData, d: DataSmart) -> str:
        from bb.fetch2.urldata import download_directory

        return os.path.join(download_directory(d), ud.localfile)

    def supports_checksum(self, ud: FetchData) -> bool:
        return ud.localpath is not None and not os.path.isdir(ud.localpath)

    def recommends_checksum(self, ud: FetchData) -> bool:
        return False

    def implicit_urldata(self, ud: FetchData, d: DataSmart) -> list[FetchData]:
        """The other URLs that fetching this one brings in."""
        return []

    def local_paths(self, ud: FetchData) -> list[str]:
        """Where on this machine the repository is, if it is not on a server."""
        return [ud.path] if not ud.host or ud.parm.get('protocol') == 'file' else []

    def policy_url(self, ud: FetchData) -> str:
        """A URL with the host that BB_ALLOWED_NETWORKS must allow."""
        return ud.url

    def _strip_leading_slashes(self, relpath: str) -> str:
        return relpath.lstrip('/')

    # Downloading

    def verify_donestamp(self, ud: FetchData, d: DataSmart) -> bool:
        return checksum.verify_donestamp(ud, d)

    def update_donestamp(self, ud: FetchData, d: DataSmart) -> None:
        checksum.update_stamp(ud, d)

    def need_update(self, ud: FetchData, d: DataSmart) -> bool:
        return not os.path.exists(ud.localpath)

    def done(self, ud: FetchData, d: DataSmart) -> bool:
        return os.path.exists(ud.localpath)

    def download(self, ud: FetchData, d: DataSmart) -> Any:
        raise NoMethodError(ud.url)

    def checkstatus(self, fetch: Fetch, ud: FetchData, d: DataSmart) -> bool:
        logger.info('%s is taken to exist: its fetcher has no way to check', ud.url)
        return True

    def cleanup_upon_failure(self) -> bool:
        return True

    def clean(self, ud: FetchData, d: DataSmart) -> None:
        from bb.fetch2.files import remove

        remove(ud.localpath)

    def snapshots(self, ud: FetchData) -> list[str]:
        """The URL's files in DL_DIR that a recipe gives no checksum for, such as a packed checkout."""
        return []

    def damaged_repositories(self, ud: FetchData, d: DataSmart) -> list[str]:
        """Those of the URL's clones from which its revision cannot be read."""
        return []

    def forget(self, ud: FetchData) -> None:
        """Removes any notes beside the download, because they are about another URL's file."""

    # Mirrors

    def restore(self, ud: FetchData, d: DataSmart) -> bool:
        """Uses a mirror tarball that is already in DL_DIR. True if nothing more is needed."""
        return False

    def try_premirror(self, ud: FetchData, d: DataSmart) -> bool:
        return True

    def try_mirrors(
        self,
        fetch: Fetch,
        ud: FetchData,
        d: DataSmart,
        mirrors: Sequence[tuple[str, str]],
        check: bool = False,
    ) -> bool:
        from bb.fetch2.mirror import try_mirrors

        return bool(try_mirrors(fetch, d, ud, mirrors, check))

    def download_mirror(self, ud: FetchData, mirror: FetchData, d: DataSmart) -> None:
        """Gets this URL's content from a mirror that has the same thing under another address."""
        from bb.fetch2.mirror import copy_from

        copy_from(mirror, ud, ud.localpath, d)

    def build_mirror_data(self, ud: FetchData, d: DataSmart) -> None:
        """Writes the mirror tarballs that the configuration asks for."""

    def mirror_files(self, ud: FetchData, d: DataSmart) -> list[str]:
        """The downloaded files that a source mirror needs for this URL, without implicit URLs."""
        from bb.fetch2.urldata import download_directory

        paths = [os.path.join(download_directory(d), name) for name in ud.mirrortarballs] + [
            ud.localpath
        ]
        return [path for path in paths if path and os.path.exists(path)][:1]

    # Unpacking

    def unpack(self, ud: FetchData, rootdir: str, d: DataSmart) -> Any:
        from bb.fetch2.unpack import unpack_file

        unpack_file(ud, rootdir, d)

    def unpack_update(self, ud: FetchData, rootdir: str, d: DataSmart) -> Any:
        raise UnpackError(f'a {ud.type}:// checkout cannot be updated in place', ud.url)

    # Revisions

    def moves(self, ud: FetchData) -> bool:
        """Whether the URL follows a moving target, such as a tag or date, that cannot be pinned."""
        return False

    def supports_srcrev(self) -> bool:
        return False

    def latest_revision(self, ud: FetchData, d: DataSmart, name: str) -> str:
        from bb.fetch2.revisions import resolve

        return resolve(
            self.generate_revision_key(ud, d, name),
            lambda: self._latest_revision(ud, d, name),
            ud,
            d,
        )

    def generate_revision_key(self, ud: FetchData, d: DataSmart, name: str) -> str:
        return self._revision_key(ud, d, name)

    def sortable_revision(self, ud: FetchData, d: DataSmart, name: str) -> tuple[bool, str]:
        """Whether AUTOINC is needed to make versions increase, and the revision."""
        return True, str(self._build_revision(ud, d, name))

    def latest_versionstring(self, ud: FetchData, d: DataSmart) -> tuple[str, str]:
        """The newest upstream release and its revision, or empty strings."""
        return '', ''

    def _revision_key(self, ud: FetchData, d: DataSmart, name: str) -> str:
        return f'{ud.type}://{ud.host}{ud.path}'

    def _latest_revision(self, ud: FetchData, d: DataSmart, name: str) -> str:
        raise ParameterError(f'{ud.type}:// has no latest revision. Give a fixed one.', ud.url)

    def _build_revision(self, ud: FetchData, d: DataSmart, name: str) -> str:
        return ud.revision

"""Fetching from mirrors, and filling one."""

from __future__ import annotations

import filecmp
import os
from typing import TYPE_CHECKING, Sequence

from bb.fetch2 import files, network, same_name
from bb.fetch2.unfinished import clear_unfinished, download_whole
from bb.fetch2.checksum import expected_checksums, verify_checksum, write_stamp
from bb.fetch2.errors import BBFetchException, ChecksumError, FetchError, NoChecksumError
from bb.fetch2.fetcher import Fetch
from bb.fetch2.mirror_rules import Rule, candidates
from bb.fetch2.redact import logger
from bb.fetch2.url import decodeurl, encodeurl
from bb.fetch2.urldata import FetchData, download_directory

if TYPE_CHECKING:
    from bb.data_smart import DataSmart


def copy_from(mirror: FetchData, ud: FetchData, target: str, d: DataSmart) -> None:
    """Downloads from a mirror, and copies the result to `target`.

    BitBake would make a symlink to a local mirror, but here only fetch tasks can see the mirror.
    """
    with files.locked(mirror.lockfile):
        clear_unfinished(mirror, d)
        if (
            mirror.localpath == target
            or mirror.method.need_update(mirror, d)
            or not mirror.method.verify_donestamp(mirror, d)
        ):
            download_whole(mirror, d)
        if not os.path.exists(mirror.localpath):
            raise FetchError('no such file', mirror.url)
        if (
            os.path.isdir(mirror.localpath)
            and (target != ud.localpath or ud.method.supports_checksum(ud))
            and ud.type != 'file'
        ):
            raise FetchError('it is a directory, where a file was expected', mirror.url)
        if os.path.abspath(mirror.localpath) == os.path.abspath(target):
            verify_checksum(mirror, d, getattr(mirror, 'checksums', None), fatal_nochecksum=False)
            return
        if expected_checksums(mirror):
            ud.checksums = verify_checksum(mirror, d, fatal_nochecksum=False)
        files.copy(mirror.localpath, target)


def replace_link(ud: FetchData, d: DataSmart) -> None:
    """Replaces a symlink that BitBake left in DL_DIR by a copy of the file.

    It points into a local mirror, which only fetch tasks can see.
    """
    path = ud.localpath
    if (
        ud.needdonestamp
        and os.path.islink(path)
        and os.path.isfile(path)
        and os.access(os.path.dirname(path), os.W_OK)
    ):
        if not files.is_within(os.path.realpath(download_directory(d)), os.path.realpath(path)):
            files.copy(path, path)


def _download_file(ud: FetchData, mirror: FetchData, d: DataSmart) -> None:
    """Gets a single file from a mirror, where the file of that name may be another URL's."""
    has_checksum = bool(expected_checksums(ud))
    wrong_file = FetchError(
        "its file of that name is another URL's. Give a checksum, or set downloadfilename.",
        mirror.url,
    )
    if mirror.type == 'file':
        path = mirror.localpath
        mirror.localpath = same_name.find(ud, path)
        if not has_checksum and os.path.isfile(path) and not same_name.has_own(ud, path):
            raise wrong_file
        return _download(ud, mirror, d)
    try:
        _download(ud, mirror, d)
    except ChecksumError as error:
        sha256 = same_name.wanted_sha256(ud, ud.usual_path)
        if not sha256:
            raise
        scheme, host, path, *rest = decodeurl(mirror.url)
        kept = encodeurl((scheme, host, same_name.kept_path(path, sha256), *rest))
        try:
            _download(ud, FetchData(kept, d, origin=ud), d)
        except BBFetchException:
            raise error from None
    # A mirror that keeps the URL's folders tells files of one name apart.
    if not has_checksum and not mirror.path.endswith(ud.path) and same_name.belongs_to_another(ud):
        files.remove(ud.localpath)
        raise wrong_file


def _download(ud: FetchData, mirror: FetchData, d: DataSmart) -> None:
    name = os.path.basename(mirror.localpath)
    if name in ud.mirrortarballs and name != os.path.basename(ud.localpath):
        tarball = os.path.join(download_directory(d), name)
        copy_from(mirror, ud, tarball, network.for_mirror(d))
        write_stamp(f'{tarball}.done', {})
    else:
        ud.method.download_mirror(ud, mirror, network.for_mirror(d))
        if not ud.mirrortarballs:
            return
    # The URL's own fetcher now imports what the mirror gave, and fetches anything still missing.
    upstream = network.for_upstream(d)
    ud.method.download(ud, upstream)
    ud.method.build_mirror_data(ud, upstream)


def try_mirrors(
    fetch: Fetch, d: DataSmart, origud: FetchData, mirrors: Sequence[Rule], check: bool = False
) -> str | None:
    """Downloads from the first mirror that has the URL, and returns the local path, or None.

    With `check`, it only asks whether a mirror has it.
    """
    for mirror in candidates(origud, mirrors, d):
        try:
            if not check:
                (_download_file if same_name.applies(origud) else _download)(origud, mirror, d)
                logger.info('Fetched %s from the mirror %s', origud.url, mirror.url)
            elif not mirror.method.checkstatus(fetch, mirror, d):
                continue
            return str(origud.localpath)
        except NoChecksumError:
            raise
        except (BBFetchException, OSError) as error:
            failure = (
                error if isinstance(error, BBFetchException) else FetchError(str(error), mirror.url)
            )
            (logger.warning if isinstance(error, ChecksumError) else logger.debug)('%s', failure)
            if fetch and str(failure) not in map(str, fetch.failures):
                fetch.failures.append(failure)
    return None


def fill(d: DataSmart, urls: Sequence[str], directory: str) -> list[str]:
    """Downloads URLs, by default those of SRC_URI, and makes `directory` a mirror of them.

    It can then be used as `PREMIRRORS = ".*://.*/.* file://DIRECTORY/"`. Returns the files' names.
    """
    d = d.createCopy()
    d.setVar('BB_GENERATE_MIRROR_TARBALLS', '1')
    d.setVar('BB_GENERATE_SHALLOW_TARBALLS', '1')
    fetch = Fetch(urls, d)
    fetch.download()
    names = []
    for ud in fetch.expanded_urldata():
        with files.locked(ud.lockfile):
            # Another recipe may have updated the same repository since, which drops its tarball.
            ud.method.build_mirror_data(ud, d)
            if same_name.applies(ud):
                ud.localpath = same_name.find(ud, ud.usual_path)
                same_name.add_to_mirror(ud, os.path.join(directory, os.path.basename(ud.localpath)))
            for path in ud.method.mirror_files(ud, d):
                target = os.path.join(directory, os.path.basename(path))
                if (
                    os.path.islink(target)
                    or not os.path.exists(target)
                    or not filecmp.cmp(path, target, shallow=False)
                ):
                    files.copy(path, target)
                names.append(os.path.basename(path))
    return sorted(set(names))

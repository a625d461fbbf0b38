"""Checksums of downloads, and the `.done` stamps that remember them."""

from __future__ import annotations

import contextlib
import os
from typing import TYPE_CHECKING, Any, Iterable, Mapping

from bb.fetch2.errors import ChecksumError, NoChecksumError
from bb.fetch2.redact import logger, redact

if TYPE_CHECKING:
    from bb.data_smart import DataSmart
    from bb.fetch2.urldata import FetchData

CHECKSUM_LIST = ['goh1', 'md5', 'sha256', 'sha1', 'sha384', 'sha512']
SHOWN_CHECKSUM_LIST = ['sha256']


def digests(path: str, algorithms: Iterable[str]) -> dict[str, str]:
    import hashlib

    wanted = set(algorithms)
    hashes = {name: hashlib.new(name, usedforsecurity=False) for name in wanted - {'goh1'}}
    if hashes:
        with open(path, 'rb') as file:
            while block := file.read(1 << 20):
                for state in hashes.values():
                    state.update(block)
    found = {name: state.hexdigest() for name, state in hashes.items()}
    if 'goh1' in wanted:
        import bb.utils

        found['goh1'] = bb.utils.goh1_file(path)
    return found


def expected_checksums(ud: FetchData) -> dict[str, str]:
    """The checksums that the recipe gives. For a mirror, those of the original URL."""
    owner = ud.origin or ud
    if owner.ignore_checksums or not owner.method.supports_checksum(owner):
        return {}
    return {name: value for name in CHECKSUM_LIST if (value := getattr(owner, f'{name}_expected'))}


def _lines(ud: FetchData, actual: Mapping[str, str], algorithms: Iterable[str]) -> str:
    owner = ud.origin or ud
    return '\n'.join(
        f'SRC_URI[{getattr(owner, f"{name}_name")}] = "{actual[name]}"' for name in algorithms
    )


def _report_missing(ud: FetchData, d: DataSmart, path: str, actual: Mapping[str, str]) -> None:
    policy = d.getVar('BB_STRICT_CHECKSUM')
    lines = _lines(ud, actual, SHOWN_CHECKSUM_LIST)
    if policy == '1':
        raise NoChecksumError(lines, ud.url)
    import bb.event
    from bb.fetch2.progress import MissingChecksumEvent

    sums = {f'{name}sum': value for name, value in digests(path, CHECKSUM_LIST[1:]).items()}
    bb.event.fire(MissingChecksumEvent(redact(ud.url), **sums), d)
    if policy != 'ignore':
        logger.warning('%s has no checksum. Add this line to the recipe:\n%s', ud.url, lines)


def verify_checksum(
    ud: FetchData,
    d: DataSmart,
    precomputed: Mapping[str, str] | None = None,
    localpath: str | None = None,
    fatal_nochecksum: bool = True,
) -> dict[str, str]:
    """Raises unless the file has the checksums that the recipe gives. Returns its checksums."""
    if ud.ignore_checksums or not ud.method.supports_checksum(ud):
        return {}
    path = localpath or ud.localpath
    expected = expected_checksums(ud)
    actual = dict(precomputed or {})
    actual.update(digests(path, {*expected, *SHOWN_CHECKSUM_LIST} - set(actual)))
    wrong = [name for name, value in expected.items() if value.strip().lower() != actual[name]]
    if wrong:
        report = ''.join(
            f'\n  {name} expected {expected[name]}\n  {name} actual   {actual[name]}'
            for name in wrong
        )
        raise ChecksumError(
            f'checksum mismatch{report}\nIf the file was meant to change, use this in the recipe:\n'
            + _lines(ud, actual, wrong),
            ud.url,
            actual[wrong[-1]],
        )
    if not expected and fatal_nochecksum and ud.method.recommends_checksum(ud):
        _report_missing(ud, d, path, actual)
    return actual


def read_stamp(stamp: str) -> dict[str, str]:
    """The checksums in a stamp. As in BitBake, that is a pickled dictionary."""
    import pickle

    class PlainData(pickle.Unpickler):
        # DL_DIR is shared with others, and a pickle that may name classes can run code.
        def find_class(self, module: str, name: str) -> Any:
            raise pickle.UnpicklingError(f'{module}.{name} has no place in a stamp')

    try:
        with open(stamp, 'rb') as file:
            return {
                name: value
                for name, value in PlainData(file).load().items()
                if isinstance(value, str)
            }
    # A damaged pickle can raise almost anything, and the file can always be hashed again.
    except Exception:
        return {}


def stamped_checksums(stamp: str, path: str) -> dict[str, str]:
    """The checksums in a stamp, unless the file has changed since the stamp was written."""
    with contextlib.suppress(OSError):
        status = os.stat(path)
        if max(status.st_mtime_ns, status.st_ctime_ns) < os.stat(stamp).st_mtime_ns:
            return read_stamp(stamp)
    return {}


def write_stamp(stamp: str, checksums: Mapping[str, str]) -> None:
    import pickle
    from bb.fetch2.files import replacing

    with replacing(stamp) as temporary, open(temporary, 'wb') as file:
        pickle.dump(dict(checksums), file, protocol=2)


def rename_bad_checksum(ud: FetchData, suffix: str | None, path: str | None = None) -> None:
    """Keeps a wrong file for inspection, under a name that never counts as the download."""
    if ud.localpath and os.path.lexists(path or ud.localpath):
        os.replace(path or ud.localpath, f'{ud.localpath}_bad-checksum_{suffix}')


def _verify_and_stamp(ud: FetchData, stamp: str, d: DataSmart, report_missing: bool) -> None:
    from bb.fetch2.files import remove

    known = stamped_checksums(stamp, ud.localpath)
    try:
        actual = verify_checksum(ud, d, known, fatal_nochecksum=report_missing)
    except ChecksumError as error:
        remove(stamp)
        rename_bad_checksum(ud, error.checksum)
        raise
    # The stamp cannot be written in a read-only DL_DIR, but the download is still usable.
    with contextlib.suppress(OSError):
        if actual != known or not os.path.exists(stamp):
            write_stamp(stamp, actual)
        else:
            os.utime(stamp)


def verify_donestamp(ud: FetchData, d: DataSmart, origud: FetchData | None = None) -> bool:
    """Whether the download is complete. A file with the wrong checksum is set aside."""
    if not ud.needdonestamp or not ud.donestamp or (origud and not origud.needdonestamp):
        return True
    if not os.path.exists(ud.localpath):
        with contextlib.suppress(OSError):
            os.unlink(ud.donestamp)
        return False
    if not ud.method.supports_checksum(ud):
        return os.path.exists(ud.donestamp)
    try:
        _verify_and_stamp(ud, ud.donestamp, d, report_missing=False)
    except ChecksumError as error:
        logger.warning('%s was set aside and will be fetched again: %s', ud.localpath, error.reason)
        return False
    return True


def update_stamp(ud: FetchData, d: DataSmart) -> None:
    """Verifies a finished download, and writes or touches its stamp.

    Clean-up scripts use the stamp's time to tell which downloads are still in use.
    """
    if ud.needdonestamp and ud.donestamp:
        _verify_and_stamp(ud, ud.donestamp, d, report_missing=True)

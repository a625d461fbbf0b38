"""Keeps apart the downloads that have one name, such as two projects' v1.0.tar.gz.

As in BitBake, DL_DIR/NAME is the file that was fetched last. NAME.urls records the checksum of what
each URL gave. Once a name has had two contents, each is also kept as same-name/SHA256/NAME, where
no later download replaces it. A source mirror has the same layout.
"""

from __future__ import annotations

import contextlib
import os
import re
from typing import TYPE_CHECKING

from bb.fetch2 import checksum, files
from bb.fetch2.redact import logger
from bb.fetch2.url import without_userinfo

if TYPE_CHECKING:
    from bb.fetch2.urldata import FetchData

_FOLDER = 'same-name'
_SHA256 = re.compile('[0-9a-f]{64}')


def applies(ud: FetchData) -> bool:
    """Whether the download is a single file in DL_DIR."""
    return (
        bool(ud.usual_path)
        and not ud.ignore_checksums
        and (ud.method.supports_checksum(ud) or ud.method.recommends_checksum(ud))
        and not os.path.isdir(ud.usual_path)
    )


def is_writable(path: str) -> bool:
    return os.access(os.path.dirname(path), os.W_OK)


def _key(ud: FetchData) -> str:
    """Stands for the URL in NAME.urls. It is a hash, because a query may hold a token."""
    import hashlib

    parts = [without_userinfo(ud.url.partition(';')[0])]
    parts += (ud.parm.get(name, '') for name in ('package', 'version'))
    return hashlib.sha256(' '.join(parts).encode(errors='surrogateescape')).hexdigest()


def _read_record(path: str) -> dict[str, str]:
    """NAME.urls has a line for each URL: its key, and the SHA-256 of its file."""
    with contextlib.suppress(OSError), open(f'{path}.urls', errors='replace') as file:
        return dict(re.findall(r'^([0-9a-f]{64}) ([0-9a-f]{64})$', file.read(), re.MULTILINE))
    return {}


def _write_record(path: str, record: dict[str, str]) -> None:
    if not record:
        files.remove(f'{path}.urls')
        return
    with files.replacing(f'{path}.urls') as temporary, open(temporary, 'w') as file:
        file.writelines(f'{key} {sha256}\n' for key, sha256 in sorted(record.items()))


def kept_path(path: str, sha256: str) -> str:
    directory, name = os.path.split(path)
    return os.path.join(directory, _FOLDER, sha256, name)


def _sha256(path: str) -> str:
    return checksum.digests(path, ['sha256'])['sha256']


def _duplicate(source: str, target: str) -> None:
    with files.replacing(target) as temporary:
        try:
            os.link(os.path.realpath(source), temporary)
        except OSError:
            files.copy(source, temporary)


def wanted_sha256(ud: FetchData, path: str, use_recipe: bool = True) -> str:
    """The checksum that the recipe gives, or else the one recorded beside `path`, or else ''."""
    given = checksum.expected_checksums(ud).get('sha256', '').strip().lower() if use_recipe else ''
    return given if _SHA256.fullmatch(given) else _read_record(path).get(_key(ud), '')


def find(ud: FetchData, path: str, use_recipe: bool = True) -> str:
    """Where the URL's own file is, among those that have the name `path`."""
    if not os.path.isdir(os.path.join(os.path.dirname(path), _FOLDER)):
        return path
    sha256 = wanted_sha256(ud, path, use_recipe)
    return kept_path(path, sha256) if sha256 and os.path.isfile(kept_path(path, sha256)) else path


def _inspect(ud: FetchData, file: str, path: str) -> tuple[bool, str]:
    """Whether `file`, which has or had the name `path`, is the URL's. Also returns its SHA-256."""
    expected = checksum.expected_checksums(ud)
    actual = checksum.digests(file, {*expected, 'sha256'})
    sha256 = actual['sha256']
    if expected:
        return all(actual[name] == each.strip().lower() for name, each in expected.items()), sha256
    if record := _read_record(path):
        return record.get(_key(ud)) == sha256, sha256
    # BitBake and people leave no record of where a file came from, so its name has to do.
    return checksum.read_stamp(f'{path}.done').get('sha256', sha256) == sha256, sha256


def has_own(ud: FetchData, path: str) -> bool:
    """Whether the URL's own file is there, undamaged. This reads the whole file."""
    file = find(ud, path)
    return os.path.isfile(file) and _inspect(ud, file, path)[0]


def version_of(ud: FetchData) -> tuple[int, int] | None:
    """Changes if another URL's file takes the place of the one in use. A kept file is safe."""
    if not applies(ud) or ud.localpath != ud.usual_path or is_writable(ud.usual_path):
        return None
    with contextlib.suppress(OSError):
        status = os.stat(ud.localpath)
        return status.st_ino, status.st_ctime_ns
    return None


def may_be_replaced(ud: FetchData) -> bool:
    """A quick look at a file that exists: whether its stamp fails to vouch for it."""
    path = ud.usual_path
    wanted = wanted_sha256(ud, path)
    stamped = checksum.stamped_checksums(f'{path}.done', path).get('sha256')
    return os.path.isfile(ud.localpath) and bool(wanted) and stamped != wanted


def belongs_to_another(ud: FetchData) -> bool:
    """Whether the file at the URL's usual path is one that only other URLs are known to give."""
    record = _read_record(ud.usual_path)
    own = record.pop(_key(ud), None)
    return bool(record) and _sha256(ud.usual_path) in set(record.values()) - {own}


def claim(ud: FetchData) -> None:
    """Leaves at the URL's usual path either its own file or none. Call it with the lock held."""
    path = ud.usual_path
    record = _read_record(path)
    if record and _key(ud) not in record:
        ud.method.forget(ud)
    if os.path.isfile(path):
        is_own, sha256 = _inspect(ud, path, path)
        stamped = checksum.read_stamp(f'{path}.done').get('sha256')
        if stamped not in (None, sha256):
            with contextlib.suppress(OSError):
                os.unlink(f'{path}.done')
        if is_own:
            return
        if sha256 in (stamped, *record.values()):
            _duplicate(path, kept_path(path, sha256))
            ud.method.forget(ud)
        else:
            logger.warning('%s was set aside and will be fetched again: checksum mismatch', path)
            checksum.rename_bad_checksum(ud, sha256)
        files.remove(path, f'{path}.done')
    if (kept := find(ud, path)) != path:
        is_own, sha256 = _inspect(ud, kept, path)
        if is_own:
            _duplicate(kept, path)
            checksum.write_stamp(f'{path}.done', {'sha256': sha256})
        elif kept != kept_path(path, sha256):
            files.remove(kept)


def record_download(ud: FetchData) -> None:
    """Notes what the URL gave. Call it with the lock held, once the stamp has been written."""
    path = ud.usual_path
    if not os.path.isfile(path):
        return
    sha256 = checksum.read_stamp(f'{path}.done').get('sha256') or _sha256(path)
    known = _read_record(path)
    record = {**known, _key(ud): sha256}
    if record != known:
        _write_record(path, record)
    if len(set(record.values())) > 1 and not os.path.exists(kept_path(path, sha256)):
        _duplicate(path, kept_path(path, sha256))


def drop(ud: FetchData) -> None:
    """Removes the URL's kept file and its line in the record, as part of cleaning it."""
    path = ud.usual_path
    if (kept := find(ud, path)) != path:
        files.remove(kept)
    record = _read_record(path)
    record.pop(_key(ud), None)
    _write_record(path, record)


def add_to_mirror(ud: FetchData, target: str) -> None:
    """Copies the URL's file to a mirror's same-name/, if others have the name `target` too."""
    record = {**_read_record(target), **_read_record(ud.usual_path)}
    if len(set(record.values())) < 2:
        return
    for file in (target, ud.localpath):
        if os.path.isfile(file):
            files.copy(file, kept_path(target, _sha256(file)))
    _write_record(target, record)

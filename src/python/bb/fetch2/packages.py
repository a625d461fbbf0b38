"""Reads the container formats of .deb, .ipk and .rpm files.

The `cpio` program is not used, because it follows symlinks out of its directory.
"""

from __future__ import annotations

import fnmatch
import os
import stat
import struct
from typing import BinaryIO

from bb.fetch2 import files
from bb.fetch2.errors import FetchError

_PAYLOAD_MAGIC = {
    b'\x1f\x8b': '.gz',
    b'BZh': '.bz2',
    b'\xfd7zXZ': '.xz',
    b'\x5d\x00': '.lzma',
    b'\x28\xb5\x2f\xfd': '.zst',
    b'0707': '',
}


def _read(file: BinaryIO, size: int) -> bytes:
    data = file.read(size)
    if len(data) < size:
        raise FetchError('the package ends too early')
    return data


def _save(file: BinaryIO, size: int, target: str) -> None:
    with open(target, 'wb') as output:
        for offset in range(0, size, 1 << 20):
            output.write(_read(file, min(1 << 20, size - offset)))


def deb_data(path: str, directory: str) -> str:
    """Copies the data.tar of a package into `directory`, and returns its path."""
    with open(path, 'rb') as file:
        if file.read(8) != b'!<arch>\n':
            raise FetchError('it is not an ar archive, as .deb and .ipk packages are')
        while (header := file.read(60))[48:58].strip().isdigit():
            name, size = header[:16].decode('latin-1').rstrip(' /'), int(header[48:58])
            if name.startswith('data.tar') and '/' not in name:
                _save(file, size, os.path.join(directory, name))
                return os.path.join(directory, name)
            file.seek(size + size % 2, os.SEEK_CUR)
    raise FetchError('the package has no data.tar')


def rpm_payload(path: str, directory: str) -> str:
    """Copies a package's payload into `directory`, as `payload.xz` say, and returns its path."""
    with open(path, 'rb') as file:
        if file.read(96)[:4] != b'\xed\xab\xee\xdb':
            raise FetchError('it is not an RPM package')
        # The signature, padded to eight bytes, and then the header.
        for alignment in (8, 1):
            entries, size = struct.unpack('>8xII', _read(file, 16))
            file.seek(16 * entries + size + -size % alignment, os.SEEK_CUR)
        start, head = file.tell(), file.read(6)
        suffix = next(
            (suffix for magic, suffix in _PAYLOAD_MAGIC.items() if head.startswith(magic)), None
        )
        if suffix is None:
            raise FetchError('its payload is compressed in an unknown way')
        file.seek(start)
        target = os.path.join(directory, f'payload{suffix}')
        _save(file, os.path.getsize(path) - start, target)
        return target


def _place(directory: str, name: str) -> str:
    target = os.path.normpath(os.path.join(directory, name))
    parent = os.path.dirname(target)
    if '..' in name.split('/') or not files.is_within(
        os.path.realpath(directory), os.path.realpath(parent)
    ):
        raise FetchError(f'its member {name} leads outside the archive')
    os.makedirs(parent, exist_ok=True)
    if os.path.islink(target) or os.path.isfile(target):
        os.unlink(target)
    return target


def extract_cpio(path: str, directory: str, pattern: str | None) -> None:
    """Extracts the members that match `pattern`, or all, from a "new ASCII" cpio archive."""
    # Of a set of hard links, only the last has the content.
    waiting: dict[int, list[str]] = {}
    with open(path, 'rb') as file:
        while True:
            header = _read(file, 110)
            if header[:5] != b'07070' or header[5:].strip(b'0123456789abcdefABCDEF'):
                raise FetchError('its payload is not a cpio archive')
            inode, mode, _, _, links, _, size, _, _, _, _, name_size, _ = (
                int(header[start : start + 8], 16) for start in range(6, 110, 8)
            )
            name = os.path.normpath(
                os.fsdecode(_read(file, name_size).partition(b'\0')[0]).lstrip('/')
            )
            if name == 'TRAILER!!!':
                return
            end = file.seek(-file.tell() % 4, os.SEEK_CUR) + size
            if name != '.' and (
                not pattern or fnmatch.fnmatchcase(name, os.path.normpath(pattern))
            ):
                target = _place(directory, name)
                if stat.S_ISDIR(mode):
                    os.makedirs(target, exist_ok=True)
                elif stat.S_ISLNK(mode):
                    os.symlink(os.fsdecode(_read(file, size)), target)
                elif stat.S_ISREG(mode):
                    _save(file, size, target)
                    os.chmod(target, mode & 0o777)
                    if links > 1 and not size:
                        waiting.setdefault(inode, []).append(name)
                    for other in waiting.pop(inode, []) if size else []:
                        os.link(target, _place(directory, other))
            file.seek(end + -end % 4)

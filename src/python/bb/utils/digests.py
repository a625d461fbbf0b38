"""Checksums of files, in hexadecimal."""
from __future__ import annotations

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import IO


def _stream_digest(algorithm: str, stream: IO[bytes]) -> str:
    import hashlib

    digest = hashlib.new(algorithm, usedforsecurity=False)
    while block := stream.read(1 << 18):
        digest.update(block)
    return digest.hexdigest()


def _file_digest(algorithm: str, filename: str) -> str:
    with open(filename, 'rb') as stream:
        return _stream_digest(algorithm, stream)


def md5_file(filename: str) -> str:
    return _file_digest('md5', filename)


def sha1_file(filename: str) -> str:
    return _file_digest('sha1', filename)


def sha256_file(filename: str) -> str:
    return _file_digest('sha256', filename)


def sha384_file(filename: str) -> str:
    return _file_digest('sha384', filename)


def sha512_file(filename: str) -> str:
    return _file_digest('sha512', filename)


def goh1_file(filename: str) -> str:
    """Go's `h1:` hash of a module's zip file, or of its go.mod."""
    import hashlib
    import zipfile

    members = {}
    if zipfile.is_zipfile(filename):
        with zipfile.ZipFile(filename) as archive:
            for name in archive.namelist():
                with archive.open(name) as stream:
                    members[name] = _stream_digest('sha256', stream)
    else:
        members['go.mod'] = sha256_file(filename)
    return hashlib.sha256(
        ''.join(f'{members[name]}  {name}\n' for name in sorted(members)).encode()
    ).hexdigest()

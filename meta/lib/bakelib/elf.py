"""What a program or shared library needs in order to be loaded."""
from __future__ import annotations

import struct
from typing import IO, NamedTuple, Optional

_LOAD, _DYNAMIC, _INTERPRETER = 1, 2, 3
_NEEDED, _STRINGS, _RPATH, _RUNPATH = 1, 5, 15, 29


class Needs(NamedTuple):
    #: Its word size, byte order and processor.
    machine: bytes
    interpreter: str
    libraries: list[str]
    search_path: list[str]


def needs_of(file: IO[bytes]) -> Optional[Needs]:
    """None unless it is a well-formed ELF file."""
    header = file.read(64)
    try:
        return read_needs(file, header) if header.startswith(b'\x7fELF') else None
    except (struct.error, ValueError, OverflowError, OSError):
        return None


def read_needs(file: IO[bytes], header: bytes) -> Needs:
    wide, order = header[4:5] == b'\2', '<' if header[5:6] == b'\1' else '>'
    table, size, count = struct.unpack_from(order + ('32xQ14xHH' if wide else '28xI10xHH'), header)
    # Each is a kind, an offset in the file, an address and a length.
    segments = [struct.unpack_from(order + ('I4xQQ8xQ' if wide else 'III4xI'), read_at(file, table + at * size, size))
                for at in range(count)]
    entries = [entry for kind, offset, _, length in segments if kind == _DYNAMIC
               for entry in struct.iter_unpack(order + ('qQ' if wide else 'iI'), read_at(file, offset, length))]
    wanted = next((value for tag, value in entries if tag == _STRINGS), -1)
    strings = next((offset + wanted - address for kind, offset, address, length in segments
                    if kind == _LOAD and address <= wanted < address + length), 0)
    paths = [text_at(file, strings + value) for tag, value in entries if tag in (_RPATH, _RUNPATH)]
    return Needs(
        machine=header[4:6] + header[18:20],
        interpreter=next((text_at(file, offset) for kind, offset, _, length in segments
                          if kind == _INTERPRETER and length), ''),
        libraries=[text_at(file, strings + value) for tag, value in entries if tag == _NEEDED],
        search_path=[directory for path in paths for directory in path.split(':') if directory])


def read_at(file: IO[bytes], offset: int, length: int) -> bytes:
    file.seek(offset)
    return file.read(min(length, 1 << 20))


def text_at(file: IO[bytes], offset: int) -> str:
    return read_at(file, offset, 4096).partition(b'\0')[0].decode(errors='surrogateescape')

"""Frames on standard input and output, as src/container/sync/wire.ts describes them."""
from __future__ import annotations

import json
import os
import struct
import sys
import threading
from typing import Any, Iterator

Message = dict[str, Any]

_HEADER = struct.Struct('<II')
_output = open(1, 'wb', buffering=1 << 16, closefd=False)
_output_lock = threading.Lock()


def frames() -> Iterator[tuple[Message, bytes]]:
    read = sys.stdin.buffer.read
    while len(header := read(_HEADER.size)) == _HEADER.size:
        text_length, data_length = _HEADER.unpack(header)
        yield json.loads(read(text_length)), read(data_length)


def send(message: Message, data: bytes = b'', flush: bool = False) -> None:
    text = json.dumps(message).encode()
    with _output_lock:
        _output.write(_HEADER.pack(len(text), len(data)) + text + data)
        if flush:
            _output.flush()


def local(path: str) -> bytes:
    """Where the copy of one of the client's paths is."""
    return b'files' + path.encode('latin1')


def parent_of(path: str) -> str:
    return path.rpartition('/')[0]


def attributes_of(status: os.stat_result) -> Message:
    return {'mode': status.st_mode & 0o7777, 'mtime': str(status.st_mtime_ns)}

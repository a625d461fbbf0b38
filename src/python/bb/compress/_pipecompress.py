"""A file whose bytes pass through a filter program."""
from __future__ import annotations

import io
import os
import subprocess
from contextlib import suppress

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import IO, Any


class CompressionError(OSError):
    """The filter program is missing, or it failed."""


class PipeFile(io.RawIOBase):
    """Subclasses supply the two commands, which filter standard input to standard output."""

    _child: subprocess.Popen[bytes] | None = None
    _fileobj: IO[bytes] | None = None

    def __init__(
        self,
        filename: str | os.PathLike[str] | None = None,
        mode: str = 'rb',
        *,
        stderr: Any = None,
        fileobj: IO[bytes] | None = None,
    ) -> None:
        direction = mode.replace('b', '')
        if direction not in ('r', 'w', 'a', 'x'):
            raise ValueError(f'{mode!r} is not a mode for a compressed file')
        self._reading = direction == 'r'
        self._at_end = False
        self.name = filename
        self._fileobj = fileobj
        if fileobj:
            self._start(fileobj, stderr)
        elif filename is not None:
            with open(filename, direction + 'b') as file:
                self._start(file, stderr)
        else:
            raise TypeError('a compressed file needs a filename or a fileobj')

    def get_compress(self) -> list[str]:
        raise NotImplementedError

    def get_decompress(self) -> list[str]:
        raise NotImplementedError

    def _start(self, file: IO[bytes], stderr: Any) -> None:
        self._command = self.get_decompress() if self._reading else self.get_compress()
        if not self._reading:
            file.flush()
        try:
            self._child = subprocess.Popen(
                self._command,
                stdin=file if self._reading else subprocess.PIPE,
                stdout=subprocess.PIPE if self._reading else file,
                stderr=stderr,
            )
        except FileNotFoundError:
            raise CompressionError(
                f'{self._command[0]} is not on the PATH: add it to the image'
            ) from None
        pipe: Any = self._child.stdout or self._child.stdin
        self._pipe: io.BufferedIOBase = pipe

    def readable(self) -> bool:
        return self._reading

    def writable(self) -> bool:
        return not self._reading

    def readinto(self, buffer: Any) -> int:
        count = self._pipe.readinto(buffer)
        if count < len(buffer):
            self._at_end = True
            self._check_exit()  # Otherwise a truncated file would pass for a shorter one.
        return count

    def write(self, data: Any) -> int:
        return self._pipe.write(data)

    def close(self) -> None:
        if self.closed:
            return
        super().close()
        try:
            self._end_child()
        finally:
            if self._fileobj:
                self._fileobj.close()  # As in BitBake. The reader of a pipe then sees its end.

    def _end_child(self) -> None:
        if self._child:
            if self._reading and not self._at_end:
                self._child.kill()
            with suppress(BrokenPipeError):
                self._pipe.close()
            if self._reading:
                self._child.wait()
            else:
                self._check_exit()

    def _check_exit(self) -> None:
        if self._child and (code := self._child.wait()):
            raise CompressionError(
                f'{self._command[0]} failed on {self.name or "a stream"} with exit code {code}'
            )


def open_wrap(
    cls: type[PipeFile],
    filename: Any,
    mode: str = 'rb',
    *,
    encoding: str | None = None,
    errors: str | None = None,
    newline: str | None = None,
    **kwargs: Any,
) -> Any:
    """Opens a name or a file object, as gzip.open does. The mode is binary unless it has a `t`."""
    text = 't' in mode
    if text and 'b' in mode:
        raise ValueError(f'{mode!r} is both a text and a binary mode')
    if not text and (encoding, errors, newline) != (None, None, None):
        raise ValueError('encoding, errors and newline need a text mode, such as "rt"')
    named = isinstance(filename, (str, bytes, os.PathLike))
    raw = cls(
        filename if named else None,
        mode.replace('t', ''),
        fileobj=None if named else filename,
        **kwargs,
    )
    buffered: Any = io.BufferedReader(raw) if raw.readable() else raw
    return io.TextIOWrapper(buffered, encoding, errors, newline) if text else buffered

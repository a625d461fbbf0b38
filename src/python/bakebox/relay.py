"""Carries the channels over the container's standard input and output.

This is used where a FIFO in the container does not reach the engine's workers, as with a remote
Docker. src/bridge/relay.ts is the other end.
"""
from __future__ import annotations

import base64
import contextlib
import glob
import os
import select
import signal
from typing import NoReturn


def interpose(channels: str, inbox: str) -> None:
    """Forks the relay, and puts it between the resident process and the container's streams."""
    os.mkfifo(os.path.join(channels, inbox), 0o600)
    frames = os.open(os.path.join(channels, inbox), os.O_RDWR)
    commands, commands_end = os.pipe()
    reports, reports_end = os.pipe()
    if not os.fork():
        try:
            signal.set_wakeup_fd(-1)
            os.close(commands)
            os.close(reports_end)
            _Relay(channels, frames, commands_end, reports).run()
        finally:
            os._exit(1)
    os.dup2(commands, 0)
    os.dup2(reports_end, 1)
    for descriptor in (frames, commands, commands_end, reports, reports_end):
        os.close(descriptor)


def _write(descriptor: int, data: bytes) -> None:
    rest = memoryview(data)
    while rest:
        rest = rest[os.write(descriptor, rest) :]


class _Relay:
    def __init__(self, channels: str, frames: int, commands: int, reports: int) -> None:
        self.channels = channels
        self.frames = frames
        self.commands = commands
        self.reports = reports
        self.unfinished: dict[int, list[bytes]] = {0: [], reports: []}

    def run(self) -> NoReturn:
        while True:
            ready = select.select([self.frames, self.reports, 0], [], [])[0]
            if self.frames in ready:
                # This is more than the FIFO holds, and frames are written whole, so none is cut.
                _write(1, b'bakebox frames %s\n' % base64.b64encode(os.read(self.frames, 1 << 20)))
            for line in self.lines(self.reports) if self.reports in ready else ():
                self.report(line)
            for line in self.lines(0) if 0 in ready else ():
                if line.startswith(b'>'):
                    self.reply(*line[1:].split(b' ', 1))
                else:
                    _write(self.commands, line + b'\n')

    def lines(self, descriptor: int) -> list[bytes]:
        data = os.read(descriptor, 1 << 16)
        if not data:
            os._exit(0)
        self.unfinished[descriptor].append(data)
        if b'\n' not in data:
            return []
        *lines, rest = b''.join(self.unfinished[descriptor]).split(b'\n')
        self.unfinished[descriptor] = [rest]
        return lines

    def report(self, line: bytes) -> None:
        if line.startswith(b'bakebox exit '):
            for fifo in glob.glob('%s/reply.%d.*' % (self.channels, int(line.split()[2]))):
                with contextlib.suppress(OSError):
                    os.unlink(fifo)
        _write(1, line + b'\n')

    def reply(self, name: bytes, text: bytes) -> None:
        """Writes a reply to its FIFO. If nothing is reading it, that process has been killed."""
        with contextlib.suppress(OSError):
            fifo = os.open(os.path.join(self.channels, name.decode()), os.O_WRONLY | os.O_NONBLOCK)
            try:
                os.set_blocking(fifo, True)
                _write(fifo, text + b'\n')
            finally:
                os.close(fifo)

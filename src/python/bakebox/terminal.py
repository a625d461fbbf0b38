"""Runs a command on a terminal or on pipes, passing its input and output through the engine."""
from __future__ import annotations

import base64
import contextlib
import fcntl
import os
import select
import shlex
import signal
import struct
import subprocess
import tempfile
import termios
from typing import Any, Callable, Optional

from bakebox import host

_POLL_SECONDS = 0.05
_CHUNK = 1 << 16
#: For each file descriptor, the stream that it carries: 'stdout' or 'stderr'.
Outputs = dict[int, str]


def run_on_terminal(command: list[str], size: dict[str, Any]) -> int:
    master, slave = os.openpty()
    _resize(master, size)
    feeder = _fork(lambda: _feed(master))
    shell = subprocess.Popen(
        command,
        stdin=slave,
        stdout=slave,
        stderr=slave,
        start_new_session=True,
        preexec_fn=_take_terminal,
    )
    return _forward_until_exit(shell.pid, {master: 'stdout'}, feeder)


def run_on_pipes(command: list[str]) -> int:
    reading, writing = os.pipe()
    feeder = _fork(lambda: _feed(writing, reading))
    os.close(writing)
    (out, out_end), (err, err_end) = os.pipe(), os.pipe()
    shell = subprocess.Popen(
        command, stdin=reading, stdout=out_end, stderr=err_end, start_new_session=True
    )
    os.close(reading)
    return _forward_until_exit(shell.pid, {out: 'stdout', err: 'stderr'}, feeder)


def run_in_task_image(command: list[str], cwd: str, shared: str) -> int:
    """Runs the command in a container of its own, for an image that has no Python.

    Its streams are FIFOs in `shared`, a directory that both containers mount.
    """
    with tempfile.TemporaryDirectory(dir=shared) as directory:
        fifos = [os.path.join(directory, name) for name in ('stdin', 'stdout', 'stderr')]
        for fifo in fifos:
            os.mkfifo(fifo)
        outputs = {os.open(fifo, os.O_RDWR): os.path.basename(fifo) for fifo in fifos[1:]}
        argv = [
            '/bin/sh',
            '-c',
            'exec "$@" <%s >%s 2>%s' % tuple(map(shlex.quote, fifos)),
            'bakebox',
            *command,
        ]
        umask = os.umask(0)
        os.umask(umask)
        feeder = _fork(lambda: _feed(os.open(fifos[0], os.O_WRONLY)))
        waiter = _fork(
            lambda: int(host.ask('runInTaskImage', argv=argv, cwd=cwd, log=os.devnull, umask=umask))
        )
        return _forward_until_exit(waiter, outputs, feeder)


def _take_terminal() -> None:
    fcntl.ioctl(0, termios.TIOCSCTTY, 0)
    for number in (signal.SIGINT, signal.SIGQUIT, signal.SIGHUP, signal.SIGTSTP):
        signal.signal(number, signal.SIG_DFL)


def _resize(master: int, size: dict[str, Any]) -> None:
    fcntl.ioctl(
        master, termios.TIOCSWINSZ, struct.pack('HHHH', size['rows'], size['columns'], 0, 0)
    )


def _fork(work: Callable[[], Optional[int]]) -> int:
    """Runs `work` in a child, and returns its pid.

    `host.ask` blocks its process, so each request that may take long is made in a child.
    """
    pid = os.fork()
    if pid:
        return pid
    code = 1
    try:
        code = work() or 0
    finally:
        os._exit(code)


def _feed(descriptor: int, unused: Optional[int] = None) -> None:
    """Copies the user's input to `descriptor`, and applies changes of the terminal's size."""
    if unused is not None:
        os.close(unused)
    while message := host.ask('shellInput'):
        if 'data' in message:
            with open(descriptor, 'wb', closefd=False) as sink:
                sink.write(base64.b64decode(message['data']))
        elif os.isatty(descriptor):
            _resize(descriptor, message)
    if os.isatty(descriptor):
        os.write(descriptor, b'\x04')  # Ctrl-D is the only way to end a terminal's input.


def _forward_until_exit(pid: int, outputs: Outputs, feeder: int) -> int:
    """Forwards the output until the process ends, and returns its exit code."""
    ended = 0
    while not ended:
        _forward_output(outputs, _POLL_SECONDS)
        ended, status = os.waitpid(pid, os.WNOHANG)
    os.kill(feeder, signal.SIGKILL)
    os.waitpid(feeder, 0)
    _kill_session(pid)
    while _forward_output(outputs, 0):
        pass
    code = os.waitstatus_to_exitcode(status)
    return 128 - code if code < 0 else code


def _forward_output(outputs: Outputs, timeout: float) -> bool:
    ready = select.select(list(outputs), [], [], timeout)[0]
    for descriptor in ready:
        data = base64.b64encode(os.read(descriptor, _CHUNK)).decode()
        if not host.ask('shellOutput', stream=outputs[descriptor], data=data):
            # Nobody reads the output any more. Closing tells the command so, as in a pipeline.
            os.close(descriptor)
            del outputs[descriptor]
    return bool(ready)


def _kill_session(leader: int) -> None:
    """Kills background jobs, so that they change no file after the check for changes."""
    for pid in (int(name) for name in os.listdir('/proc') if name.isdigit()):
        with contextlib.suppress(OSError):
            if os.getsid(pid) == leader:
                os.kill(pid, signal.SIGKILL)

"""Writes a shell function's run script, runs it, and passes on its messages and progress."""
from __future__ import annotations

import os
import select
import signal
import sys
from typing import Any, Callable, Optional

import bb
from bakebox import host, namespace
from bakebox.channel import channel
from bakebox.long_text import LONGEST_MESSAGE, shortened
from bb.data_smart import DataSmart

PROLOGUE = '#!/bin/sh\n\nset -e\n\n'
_POLL_SECONDS = 0.05
_LINES_SHOWN = 20
_LARGEST_PIPE = 1 << 20


def _quote(text: str) -> str:
    return "'%s'" % text.replace("'", "'\\''")


def run(name: str, d: DataSmart, spec: dict[str, Any], script: str, cwd: Optional[str]) -> None:
    d.delVarFlag('PWD', 'export')
    text = PROLOGUE + channel.request('shellDefinitions', d.handle, name)
    text += 'set -x\n' if spec['verbose'] else ''
    text += 'cd %s\n' % _quote(cwd) if cwd else ''
    with open(
        os.open(script, os.O_WRONLY | os.O_CREAT | os.O_TRUNC, 0o775), 'w', errors='surrogateescape'
    ) as file:
        file.write(text + name + '\n')
    sys.stdout.flush()
    command = spec['wrapper'] + ['/bin/sh', script]
    # Shell functions report through ${T}/fifo.PID, as OpenEmbedded's logging class does.
    fifo_path = os.path.join(spec['directory'], 'fifo.%d' % os.getpid())
    fifo = fifo_path if fifo_path in text else None
    printed: list[str] = []
    if not host.in_task():
        status, printed = _run_without_log(command, fifo, spec['network'])
    elif spec['inTaskImage']:
        umask = os.umask(0)
        os.umask(umask)
        status = host.ask(
            'runInTaskImage', argv=command, cwd=_current_or_root(), log=spec['log'], umask=umask
        )
    else:
        status = _run_here(command, fifo, _output_watcher(name, d, spec))
    if printed and not status:
        bb.note('%s: %s' % (name, '\n'.join(printed)))
    if status:
        error = bb.process.ExecutionError(script, status)
        how = (
            'was killed by signal %d' % (status - 128)
            if 128 < status < 160
            else 'exited with status %d' % status
        )
        diagnostic: dict[str, Any] = {'code': 'shell', 'message': '%s %s' % (name, how)}
        if printed:
            diagnostic['details'] = ['| ' + line for line in printed]
        if os.path.isabs(spec['file']):
            diagnostic['position'] = {'file': spec['file'], 'line': max(spec['line'] - 1, 1)}
        setattr(
            error,
            'bakebox_wire',
            {'kind': 'error', 'text': diagnostic['message'], 'diagnostic': diagnostic},
        )
        raise error


def _run_without_log(
    command: list[str], fifo: Optional[str], network: bool
) -> tuple[int, list[str]]:
    """Runs a script outside a task. Returns its exit status and last lines of output."""
    if network and not host.has_network():
        status, stdout, stderr = host.run_networked(command, dict(os.environ), _current_or_root())
        output = stdout + stderr
    else:
        chunks: list[bytes] = []
        status = _run_here(command, fifo, chunks.append)
        output = b''.join(chunks).decode(errors='replace')
    return status, output.splitlines()[-_LINES_SHOWN:]


def _current_or_root() -> str:
    try:
        return os.getcwd()
    except FileNotFoundError:
        return '/'


class _Echo:
    """The log, copied to the terminal line by line if the build is verbose."""

    name = '<log>'

    def __init__(self, verbose: bool) -> None:
        self.verbose = verbose
        self.pending = ''

    def write(self, text: str) -> None:
        os.write(1, text.encode(errors='surrogateescape'))
        if not self.verbose:
            return
        end_of_line, newline, rest = text.partition('\n')
        if len(self.pending) <= LONGEST_MESSAGE:
            self.pending += end_of_line
        if newline:
            whole, _, self.pending = f'{shortened(self.pending)}\n{rest}'.rpartition('\n')
            channel.request('log', 'plain', whole, 'BitBake', bb.PLAIN, False)

    def flush(self) -> None:
        pass


def _output_watcher(
    name: str, d: DataSmart, spec: dict[str, Any]
) -> Optional[Callable[[bytes], None]]:
    """A function that reads the script's output, or None if that can go straight to the log."""
    if not spec['progress'] and not spec['verbose']:
        return None
    import codecs

    sink: Any = _Echo(spec['verbose'])
    kind, _, argument = (spec['progress'] or '').partition(':')
    if kind == 'percent':
        sink = bb.progress.BasicProgressHandler(
            d, outfile=sink, **({'regex': argument} if argument else {})
        )
    elif kind == 'outof':
        sink = bb.progress.OutOfProgressHandler(d, argument, outfile=sink)
    elif kind == 'custom':
        handler, _, rest = argument.partition(':')
        sink = eval(handler, namespace.GLOBALS)(d, outfile=sink, otherargs=rest or None)
    elif kind:
        bb.warn('%s[progress] must start with percent, outof or custom, not "%s"' % (name, kind))
    decoder = codecs.getincrementaldecoder('utf-8')('surrogateescape')

    def watch(data: bytes) -> None:
        sink.write(decoder.decode(data))

    return watch


def _message_reader() -> Callable[[bytes], None]:
    """A function that reads the messages of `bbnote`, `bbwarn` and the like from the FIFO."""
    pending = bytearray()
    reporters: dict[str, Callable[[str], None]] = {
        'bbplain': bb.plain,
        'bbnote': bb.note,
        'bbverbnote': bb.verbnote,
        'bberror': bb.error,
        'bbfatal': bb.error,
        'bbfatal_log': bb.error,
    }

    def read(data: bytes) -> None:
        pending.extend(data)
        if b'\0' not in data:
            return
        *messages, pending[:] = pending.split(b'\0')
        for message in messages:
            command, _, text = message.decode(errors='replace').partition(' ')
            if command == 'bbdebug':
                level, _, text = text.partition(' ')
                bb.debug(int(level) if level.isdigit() else 1, text)
            else:
                reporters.get(command, bb.warn)(text)

    return read


def _run_here(
    command: list[str], fifo: Optional[str], watcher: Optional[Callable[[bytes], None]]
) -> int:
    readers: dict[int, Callable[[bytes], None]] = {}
    passed: list[int] = []
    actions: list[tuple[int, int, int]] = []
    try:
        if fifo:
            if not os.path.exists(fifo):
                os.mkfifo(fifo)
            readers[os.open(fifo, os.O_RDWR)] = _message_reader()
        if watcher:
            read_end, write_end = os.pipe()
            readers[read_end] = watcher
            passed.append(write_end)
            actions = [(os.POSIX_SPAWN_DUP2, write_end, 1), (os.POSIX_SPAWN_DUP2, write_end, 2)]
        pid = os.posix_spawnp(
            command[0],
            command,
            os.environ,
            file_actions=actions,
            setsigdef=(signal.SIGPIPE, signal.SIGXFSZ),
        )
        code = os.waitstatus_to_exitcode(
            _relay_until_exit(pid, readers) if readers else os.waitpid(pid, 0)[1]
        )
        return 128 - code if code < 0 else code
    finally:
        for descriptor in [*readers, *passed]:
            os.close(descriptor)
        if fifo and os.path.exists(fifo):
            os.unlink(fifo)


def _relay_until_exit(pid: int, readers: dict[int, Callable[[bytes], None]]) -> int:
    try:
        exit_signal = [os.pidfd_open(pid)]
    except (AttributeError, OSError):
        exit_signal = []  # An old kernel: poll instead.
    timeout = None if exit_signal else _POLL_SECONDS
    try:
        while True:
            ready = select.select([*readers, *exit_signal], [], [], timeout)[0]
            ended, status = os.waitpid(pid, os.WNOHANG)
            if ended:
                ready = select.select(list(readers), [], [], 0)[0]
            # One read empties a pipe. Reading on would never end if a daemon kept writing to it.
            for descriptor in readers.keys() & ready:
                readers[descriptor](os.read(descriptor, _LARGEST_PIPE))
            if ended:
                return status
    finally:
        for descriptor in exit_signal:
            os.close(descriptor)

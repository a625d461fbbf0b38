"""Running commands, with errors that say which command failed and what it printed."""
from __future__ import annotations

import codecs
import os
import selectors
import signal
import subprocess
from contextlib import suppress

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import IO, Any, Callable, Iterable, Sequence

    ExtraFiles = Iterable[tuple[IO[bytes], Callable[[bytes], object]]]
    _Popen = subprocess.Popen[Any]
else:
    _Popen = subprocess.Popen

_POLL_SECONDS = 0.05
_BLOCK = 1 << 16


def subprocess_setup() -> None:
    """Restores SIGPIPE. Metadata passes this as `preexec_fn`, though Popen does it anyway."""
    signal.signal(signal.SIGPIPE, signal.SIG_DFL)


class CmdError(RuntimeError):
    def __init__(self, command: str | Sequence[str], msg: str | None = None) -> None:
        super().__init__(command, msg)
        self.command = command
        self.msg = msg

    def _command_line(self) -> str:
        import shlex

        return self.command if isinstance(self.command, str) else shlex.join(map(str, self.command))

    def __str__(self) -> str:
        return f"The command '{self._command_line()}' failed" + (
            f': {self.msg}' if self.msg else ''
        )


class NotFoundError(CmdError):
    def __str__(self) -> str:
        return super().__str__() + ('' if self.msg else ': command not found')


class ExecutionError(CmdError):
    def __init__(
        self,
        command: str | Sequence[str],
        exitcode: int,
        stdout: str | None = None,
        stderr: str | None = None,
    ) -> None:
        super().__init__(command)
        # Unpickling, as in multiprocessing, passes `args` back to this constructor.
        self.args = (command, exitcode, stdout, stderr)
        self.exitcode = exitcode
        self.stdout = stdout
        self.stderr = stderr
        self.extra_message: str | None = None

    def __str__(self) -> str:
        output = (self.stderr or '') + (self.stdout or '')
        summary = f'{super().__str__()} with exit code {self.exitcode}'
        return (f'{summary}:\n{output}' if output else summary) + (self.extra_message or '')


class Popen(_Popen):
    """A subprocess.Popen whose three streams are pipes by default."""

    defaults = {'stdin': subprocess.PIPE, 'stdout': subprocess.PIPE, 'stderr': subprocess.PIPE}

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        options: dict[str, Any] = {**self.defaults, **kwargs}
        super().__init__(*args, **options)


class _Capture:
    """Keeps a stream's text and copies it to a log. A character may be split between two reads."""

    def __init__(self, log: IO[str] | None) -> None:
        self.parts: list[str] = []
        self._log = log
        self._decoder = codecs.getincrementaldecoder('utf-8')('replace')

    def __call__(self, data: bytes) -> None:
        self.parts.append(self._decoder.decode(data))
        if self._log:
            self._log.write(self.parts[-1])
            self._log.flush()


def _feed(stdin: IO[bytes], data: bytes) -> None:
    with suppress(BrokenPipeError), stdin:
        stdin.write(data)


def _follow(
    child: Popen, data: bytes | None, log: IO[str] | None, extrafiles: ExtraFiles
) -> tuple[str, str]:
    """Copies the child's output to the log as it comes, and returns it.

    It stops when the child exits, not when the pipes close: a daemon may keep them open.
    """
    if child.stdin and data:
        import threading

        threading.Thread(target=_feed, args=(child.stdin, data), daemon=True).start()
    elif child.stdin:
        child.stdin.close()
    out, err = _Capture(log), _Capture(log)
    with selectors.PollSelector() as selector:
        for stream, receiver in ((child.stdout, out), (child.stderr, err), *extrafiles):
            if stream:
                selector.register(stream, selectors.EVENT_READ, receiver)
        while selector.get_map() and child.poll() is None:
            _read_ready(selector, _POLL_SECONDS)
        # What the child wrote last is still in the pipes, which hold a megabyte at most.
        for _ in range((1 << 20) // _BLOCK):
            if not _read_ready(selector, 0):
                break
    child.wait()
    for stream in (child.stdout, child.stderr):
        if stream:
            stream.close()
    return ''.join(out.parts), ''.join(err.parts)


def _read_ready(selector: selectors.BaseSelector, seconds: float) -> bool:
    ready = selector.select(seconds)
    for key, _ in ready:
        if data := os.read(key.fd, _BLOCK):
            key.data(data)
        else:
            selector.unregister(key.fileobj)
    return bool(ready)


def _text(output: bytes | str | None) -> str | None:
    return output.decode('utf-8', 'replace') if isinstance(output, bytes) else output


def run(
    cmd: str | Sequence[str],
    input: bytes | str | None = None,
    log: IO[str] | None = None,
    extrafiles: ExtraFiles | None = None,
    **options: Any,
) -> tuple[Any, Any]:
    """Runs a list of arguments, or a string through the shell. Returns stdout and stderr."""
    options.setdefault('shell', isinstance(cmd, str))
    try:
        child = Popen(cmd, **options)
    except OSError as error:
        reason = (
            f'cannot enter {error.filename}'
            if error.filename and error.filename == options.get('cwd')
            else None
        )
        if isinstance(error, FileNotFoundError):
            raise NotFoundError(cmd, reason) from None
        raise CmdError(cmd, reason or str(error)) from None
    data = input.encode() if isinstance(input, str) else input
    stdout: str | None
    stderr: str | None
    if log or extrafiles:
        stdout, stderr = _follow(child, data, log, extrafiles or ())
    else:
        stdout, stderr = map(
            _text, child.communicate(input if getattr(child, 'text_mode', False) else data)
        )
    if child.returncode:
        # Output that went to the log is not repeated in the error.
        raise ExecutionError(cmd, child.returncode, *(() if log else (stdout, stderr)))
    return stdout, stderr

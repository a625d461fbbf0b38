"""The connection to the engine's worker thread.

Requests go as frames into the worker's FIFO, and replies come back as lines of JSON on a FIFO of
this process. The other end is src/bridge/frames.ts and src/bridge/switchboard.ts.
"""
from __future__ import annotations

import fcntl
import json
import os
import struct
import sys
from _thread import RLock, get_native_id  # type: ignore[attr-defined]
from typing import Any, Callable

from bakebox import errors

_HEADER = struct.Struct('<IIHH')
_PAYLOAD = 4096 - _HEADER.size  # Linux writes up to 4096 bytes to a FIFO atomically.
_RELAYED_PAYLOAD = 512 - _HEADER.size  # On macOS, where a relay may end, the limit is 512.
_LAST, _MORE, _WROTE = 0, 1, 4
_RESULT, _ERROR = 0, 1
_F_SETPIPE_SZ = 1031

#: After these messages the engine may read a file that Python has made.
_READING_VERBS = ('include', 'inherit')
_ENDING_VERBS = ('return', 'raise')
#: The audit events that may change a file, besides `open`.
_WRITING_EVENTS = frozenset(
    (
        'os.chmod',
        'os.fork',
        'os.link',
        'os.mkdir',
        'os.posix_spawn',
        'os.remove',
        'os.rename',
        'os.rmdir',
        'os.symlink',
        'os.system',
        'os.truncate',
        'os.utime',
        'sqlite3.connect',
        'subprocess.Popen',
    )
)
_OWN_DIRECTORIES = ('/bakebox/bytecode/', '/bakebox/channels/')

Dispatch = Callable[[list[Any], str, list[Any]], Any]

_encode = json.JSONEncoder(separators=(',', ':'), check_circular=False).encode
_decode = json.JSONDecoder().raw_decode


class Channel:
    def __init__(self) -> None:
        self._watches_forks = False
        self._payload = _PAYLOAD
        self._wrote = False
        self._verbs_needing_files: tuple[str, ...] = ()
        self.reset()

    def reset(self) -> None:
        """Forgets the session. The caller closes its descriptors."""
        #: Changes to datastores, queued until the next message is sent.
        self.writes: list[tuple[Any, ...]] = []
        #: Cached answers to reads, valid until either side changes anything.
        self.answers: dict[tuple[Any, ...], Any] = {}
        #: The reads and writes that the engine predicts for the datastore `script_handle`, with the
        #: answers to the reads. The next step is last in the list, and `followed` counts the steps
        #: that came true. See src/bridge/forecast.ts.
        self.script: list[list[Any]] = []
        self.script_handle = 0
        self.followed = 0
        self.tracking = False
        #: Held while any of the above is used, since a task's threads share them.
        self.lock = RLock()
        self._pid = 0
        self._fork = 0
        self._forked = False
        self._thread_channels: dict[int, Channel] = {}

    def use_relay(self, in_task: bool) -> None:
        """Prepares for a container whose files are copies of the host's.

        A task's files are copied back when it ends. In addition, if Python has written a file, the
        engine is told before any message that could make it read that file.
        """
        if not self._verbs_needing_files:
            sys.addaudithook(self._audit)
        self._payload = _RELAYED_PAYLOAD
        self._verbs_needing_files = _READING_VERBS if in_task else _READING_VERBS + _ENDING_VERBS

    def _audit(self, event: str, arguments: tuple[Any, ...]) -> None:
        if event == 'open' and arguments[2] & (os.O_WRONLY | os.O_RDWR) or event in _WRITING_EVENTS:
            path = arguments[0] if arguments else None
            self._wrote = self._wrote or not (
                isinstance(path, str) and path.startswith(_OWN_DIRECTORIES)
            )

    def open(self, directory: str, inbox: str, session: int, dispatch: Dispatch) -> None:
        self._directory = directory
        self.session = session
        self._dispatch = dispatch
        self._out = os.open(os.path.join(directory, inbox), os.O_WRONLY)
        self._connect(os.getpid())
        if not self._watches_forks:
            self._watches_forks = True
            os.register_at_fork(before=self._before_fork, after_in_child=self._after_fork)

    @property
    def is_open(self) -> bool:
        return self._pid != 0

    def shared_path(self, name: str) -> str:
        """A file that every container of this build can reach."""
        return os.path.join(self._directory, name)

    def request(self, *message: Any) -> Any:
        with self.lock:
            if self._forked:
                self._connect(os.getpid())
            self._send(message)
            return self._await_reply()

    def command(self, *message: Any) -> Any:
        """A request that may change datastores."""
        try:
            return self.request(*message)
        finally:
            self.answers.clear()

    def wait_for(self, *message: Any) -> Any:
        """Makes a slow request that uses no datastore.

        A thread other than the main one gets its own connection, so that it blocks no other.
        """
        thread = get_native_id()
        if thread == os.getpid():
            return self.request(*message)
        own = self._thread_channels.get(thread)
        if not own:
            own = self._thread_channels[thread] = Channel()
            own._directory, own.session, own._out = self._directory, self.session, self._out
            own._payload = self._payload
            own._connect(thread)
        return own.request(*message)

    def serve(self) -> None:
        while True:
            self._await_reply()

    def _connect(self, pid: int) -> None:
        parent, self._pid, self._forked = self._pid, pid, False
        path = os.path.join(self._directory, 'reply.%d.%d' % (self.session, self._pid))
        if os.path.lexists(path):
            # A relay keeps the FIFO until the session ends, and process ids are reused.
            os.unlink(path)
        os.mkfifo(path, 0o600)
        self._in = os.open(path, os.O_RDWR)
        self._write(_encode([[], 0, 'hello', parent, self._fork]).encode())

    def _before_fork(self) -> None:
        if not self.is_open:
            return
        if sys._getframe().f_back is None or sys._getframe(1).f_code.co_name != '_execute_child':
            self._fork = self.request('fork')
        elif self.writes:
            # `subprocess` is about to start a program, which needs no copies of the datastores.
            self.request('flush')

    def _after_fork(self) -> None:
        """The child connects when it first needs to, and gets copies of the parent's datastores."""
        if self.is_open and not self._forked:
            os.close(self._in)
        self._forked = True
        self._thread_channels = {}
        self.script, self.followed = [], 0
        self.lock = RLock()

    def _send(self, message: tuple[Any, ...]) -> None:
        writes, followed = self.writes, self.followed
        self.writes, self.followed, self.script = [], 0, []
        if self._wrote and message[0] in self._verbs_needing_files:
            self._wrote = False
            os.write(self._out, _HEADER.pack(self.session, self._pid, 0, _WROTE))
        self._write(_encode((writes, followed, *message)).encode())

    def _write(self, data: bytes) -> None:
        start, size = 0, self._payload
        while len(data) - start > size:
            os.write(
                self._out,
                _HEADER.pack(self.session, self._pid, size, _MORE) + data[start : start + size],
            )
            start += size
        os.write(
            self._out,
            _HEADER.pack(self.session, self._pid, len(data) - start, _LAST) + data[start:],
        )

    def _read(self) -> Any:
        data = os.read(self._in, 16384)
        if data[-1] != 10:
            self._enlarge_fifo()
            parts = [data]
            while parts[-1][-1] != 10:
                parts.append(os.read(self._in, 1 << 18))
            data = b''.join(parts)
        return _decode(data.decode())[0]

    def _enlarge_fifo(self) -> None:
        """Enlarges the reply FIFO, so that a long message takes fewer reads."""
        try:
            fcntl.fcntl(self._in, _F_SETPIPE_SZ, 1 << 18)
        except OSError:
            pass  # Over the user's allowance of pipe memory; long messages are just slower.

    def _await_reply(self) -> Any:
        while True:
            message = self._read()
            if message[0] == _ERROR:
                raise errors.from_wire(message[1])
            # The prediction is useless if another thread has changed a datastore since the request.
            if message[-1] and not self._changed_meanwhile():
                self.script_handle, self.script = message[-1]
            if message[0] == _RESULT:
                return message[1]
            self._answer_call(message[1], message[2], message[3])

    def _changed_meanwhile(self) -> bool:
        return bool(self.writes) and any(write[0] != 'release' for write in self.writes)

    def _answer_call(self, definitions: list[Any], name: str, arguments: list[Any]) -> None:
        self.answers.clear()
        pid = os.getpid()
        try:
            reply: tuple[Any, ...] = ('return', self._dispatch(definitions, name, arguments))
        except (Exception, SystemExit) as error:
            reply = ('raise', errors.to_wire(error, keep=True), bool(definitions))
        if os.getpid() != pid:
            os._exit(0)  # A child that metadata forked must not answer in its parent's place.
        self.answers.clear()
        self._send(reply)


channel = Channel()

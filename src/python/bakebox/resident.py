"""The first process of a container, which stays until the container is removed.

It imports what all sessions need, then forks a session for each `start` command on its input.
src/bridge/resident.ts is the other end.
"""
from __future__ import annotations

import binascii
import contextlib
import gc
import json
import os
import select
import signal
import time
from typing import Any

from bakebox import namespace, reuse, session, usage

_PID_BYTES = 10
_OUTPUT_SHOWN = 4000


class Resident:
    def __init__(self, channels: str) -> None:
        self.channels = channels
        self.children: dict[int, dict[str, Any]] = {}
        self.wakeups, self.wakeup_end = os.pipe()
        #: A child that can run another task writes its pid to this pipe, then waits for a request
        #: on its own pipe in `pipes`. See reuse.py.
        self.idle_reports, self.idle_report_end = os.pipe()
        self.pipes: dict[int, int] = {}
        self.idle: list[int] = []
        #: For each child, a file with what its current session has printed outside a task's log.
        self.outputs: dict[int, int] = {}
        self.next_memory_check = 0.0

    def serve(self) -> None:
        os.set_blocking(self.wakeup_end, False)
        signal.set_wakeup_fd(self.wakeup_end, warn_on_full_buffer=False)
        signal.signal(signal.SIGCHLD, lambda *_: None)
        os.write(1, b'bakebox ready\n')
        pending = b''
        while True:
            ready = select.select(
                [0, self.wakeups, self.idle_reports], [], [], self.watch_memory()
            )[0]
            if self.idle_reports in ready:
                self.mark_idle(int(os.read(self.idle_reports, _PID_BYTES)))
            if self.wakeups in ready:
                os.read(self.wakeups, 4096)
                self.reap()
            if 0 in ready:
                data = os.read(0, 1 << 16)
                if not data:
                    os._exit(0)  # The engine has gone, and the container ends with this process.
                *lines, pending = (pending + data).split(b'\n')
                for line in lines:
                    self.handle_command(json.loads(line))

    def watch_memory(self) -> float | None:
        """Records each task's peak memory, and kills a task that is over its limit.

        Returns the seconds until the next check, or None if no task is running.
        """
        tasks = {pid: request for pid, request in self.children.items() if 'job' in request}
        now = time.monotonic()
        if tasks and now >= self.next_memory_check:
            for pid, held in usage.memory_by_leader(tasks).items():
                tasks[pid]['peak'] = max(held, tasks[pid].get('peak', 0))
                if held > tasks[pid].get('limits', {}).get('memory', held):
                    tasks[pid]['over'] = True
                    _kill_group(pid)
            self.next_memory_check = now + usage.INTERVAL
        return self.next_memory_check - now if tasks else None

    def report_exit(self, pid: int, code: int) -> None:
        request = self.children.pop(pid)
        out_of_memory = code != 0 and (
            request.get('over', False) or usage.oom_kill_count() > request['kills']
        )
        printed = binascii.b2a_base64(_tail(self.outputs[pid]) if code else b'')
        os.ftruncate(self.outputs[pid], 0)
        os.lseek(self.outputs[pid], 0, os.SEEK_SET)
        os.write(
            1,
            b'bakebox exit %d %d %d %d %s'
            % (request['session'], code, request.get('peak', 0), out_of_memory, printed),
        )

    def handle_command(self, command: dict[str, Any]) -> None:
        if 'start' in command:
            self.start(command['start'])
        if 'relay' in command:
            from bakebox import relay

            relay.interpose(self.channels, command['relay'])
            os.write(1, b'bakebox ready\n')
        for pid, request in self.children.items():
            if request['session'] == command.get('kill'):
                _kill_group(pid)

    def start(self, request: dict[str, Any]) -> None:
        self.reap()
        request['kills'] = usage.oom_kill_count()
        if not self.children:
            self.next_memory_check = time.monotonic() + usage.INTERVAL
        if self.idle and 'job' in request:
            pid = self.idle.pop()
            self.children[pid] = request
            with contextlib.suppress(BrokenPipeError), open(
                self.pipes[pid], 'w', closefd=False
            ) as pipe:
                pipe.write(json.dumps(request) + '\n')
            return
        session.configure(request['settings'])
        namespace.preload(request['libraries'])
        gc.freeze()  # Otherwise each child's first collection touches, and so copies, every page.
        requests, request_end = os.pipe()
        output = os.memfd_create('output')
        pid = os.fork()
        if pid:
            os.close(requests)
            self.children[pid], self.pipes[pid], self.outputs[pid] = request, request_end, output
            return
        status = 1
        try:
            signal.set_wakeup_fd(-1)
            signal.signal(signal.SIGCHLD, signal.SIG_DFL)
            os.dup2(output, 1)
            os.dup2(output, 2)
            own = (self.wakeups, self.wakeup_end, self.idle_reports, request_end, output)
            for descriptor in (*own, *self.pipes.values(), *self.outputs.values()):
                os.close(descriptor)
            os.setsid()
            if 'processors' in request.get('limits', {}):
                usage.limit_processors(request['limits']['processors'])
            os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
            status = self.run_sessions(request, requests)
        finally:
            os._exit(status)

    def run_sessions(self, request: dict[str, Any], requests: int) -> int:
        """In the child: runs the session, and then more of them for as long as that is safe."""
        if 'job' not in request:
            return session.run(self.channels, request)
        pid, baseline = os.getpid(), reuse.Baseline()
        while True:
            status = session.run(self.channels, request)
            if status or os.getpid() != pid or not baseline.restore(request.get('ownLayer')):
                return status
            os.write(self.idle_report_end, b'%*d' % (_PID_BYTES, pid))
            with open(requests, closefd=False) as pipe:
                request = json.loads(pipe.readline())

    def mark_idle(self, pid: int) -> None:
        """Reports that a child has finished its task, and keeps the child for the next one."""
        if pid in self.children:
            self.idle.append(pid)
            self.report_exit(pid, 0)

    def reap(self) -> None:
        while True:
            try:
                pid, status = os.waitpid(-1, os.WNOHANG)
            except ChildProcessError:
                return
            if not pid:
                return
            if pid in self.children:
                code = os.waitstatus_to_exitcode(status)
                if self.children[pid].get('killLeftovers') or code < 0:
                    _kill_group(pid)
                self.report_exit(pid, 128 - code if code < 0 else code)
            if pid in self.pipes:
                os.close(self.pipes.pop(pid))
                os.close(self.outputs.pop(pid))
                self.idle = [other for other in self.idle if other != pid]


def _tail(file: int) -> bytes:
    return os.pread(file, _OUTPUT_SHOWN, max(os.fstat(file).st_size - _OUTPUT_SHOWN, 0))


def _kill_group(leader: int) -> None:
    try:
        os.killpg(leader, signal.SIGKILL)
    except (ProcessLookupError, PermissionError):
        pass


def serve(channels: str) -> None:
    Resident(channels).serve()

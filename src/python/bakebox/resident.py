"""The first process of a container, which stays until the container is removed.

It imports what all sessions need, then forks a session for each `start` command on its input.
src/bridge/resident.ts is the other end.

A session's end is reported once its processes have gone. When the last one ends, /tmp and its like
are cleaned. While they hold a session's files, new sessions are refused, and go to another
container.
"""
from __future__ import annotations

import binascii
import contextlib
import gc
import json
import os
import select
import signal
import sys
import time
from typing import Any, NamedTuple

from bakebox import leftovers, namespace, reuse, session, usage
from bakebox.carry import apply
from bakebox.scratch import Scratch

_PID_BYTES = 10
_OUTPUT_SHOWN = 4000


class Ending(NamedTuple):
    """A session that is over, but whose processes may still be running."""

    request: dict[str, Any]
    #: What is reported about it.
    outcome: bytes
    processes: leftovers.Leftovers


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
        self.marks: dict[int, int] = {}
        self.endings: list[Ending] = []
        self.scratch = Scratch([])
        #: Whether a session has left something that cannot be removed.
        self.is_spoiled = False
        self.next_memory_check = 0.0

    def serve(self) -> None:
        os.set_blocking(self.wakeup_end, False)
        signal.set_wakeup_fd(self.wakeup_end, warn_on_full_buffer=False)
        signal.signal(signal.SIGCHLD, lambda *_: None)
        os.write(1, b'bakebox ready\n')
        pending = b''
        while True:
            self.report_endings()
            next_check = self.watch_memory()
            timeout = leftovers.INTERVAL if self.endings else next_check
            ready = select.select([0, self.wakeups, self.idle_reports], [], [], timeout)[0]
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

    def end_session(self, pid: int, code: int) -> None:
        request = self.children.pop(pid)
        out_of_memory = code != 0 and (
            request.get('over', False) or usage.oom_kill_count() > request['kills']
        )
        printed = binascii.b2a_base64(_tail(self.outputs[pid]) if code else b'')
        os.ftruncate(self.outputs[pid], 0)
        os.lseek(self.outputs[pid], 0, os.SEEK_SET)
        outcome = b'%d %d %d %s' % (code, request.get('peak', 0), out_of_memory, printed)
        marks = {*request['inherited'], *([] if pid in self.idle else [self.marks[pid]])}
        self.endings.append(Ending(request, outcome, leftovers.Leftovers(marks)))

    def report_endings(self) -> None:
        """Stops what ended sessions left running, and reports those that have nothing left."""
        for ending in list(self.endings):
            request, outcome, processes = ending
            others = [other for other in self.children.values() if 'job' in other]
            group = request.get('group')
            partners = [other for other in others if group and other.get('group') == group]
            if not processes.stop(has_neighbours=bool(others), shares_pseudo=bool(partners)):
                continue
            self.endings.remove(ending)
            # A server that was spared is looked at again when those who may be using it end.
            for heir in others if processes.has_spared else ():
                heir['inherited'] += processes.marks
            self.is_spoiled |= processes.has_failed
            if not self.children and not self.endings:
                self.is_spoiled |= not self.scratch.clean()
            os.write(1, b'bakebox exit %d %d %s' % (request['session'], self.is_clean(), outcome))

    def is_clean(self) -> bool:
        return not self.is_spoiled and self.scratch.is_clean()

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
        self.report_endings()
        if not request.get('joinsGroup') and not self.is_clean():
            os.write(1, b'bakebox refused %d\n' % request['session'])
            return
        request['kills'] = usage.oom_kill_count()
        request['inherited'] = []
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
        self.preload(request)
        gc.freeze()  # Otherwise each child's first collection touches, and so copies, every page.
        requests, request_end = os.pipe()
        output = os.memfd_create('output')
        mark = leftovers.new_mark()
        pid = os.fork()
        if pid:
            os.close(requests)
            self.children[pid], self.pipes[pid], self.outputs[pid] = request, request_end, output
            self.marks[pid] = mark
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
            leftovers.take_mark(mark)
            if 'processors' in request.get('limits', {}):
                usage.limit_processors(request['limits']['processors'])
            os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
            status = self.run_sessions(request, requests)
        finally:
            os._exit(status)

    def preload(self, request: dict[str, Any]) -> None:
        """Imports the layers' libraries. Files that they make meanwhile stay as long as they do."""
        known = len(sys.modules)
        namespace.preload(request['libraries'])
        apply.preload(request['changes'])
        is_news = len(sys.modules) != known or not self.scratch.names
        if is_news and not self.children and not self.endings:
            self.scratch = Scratch(request['scratch'])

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
        """A child has finished its task. It is kept for the next, unless it left processes."""
        if pid not in self.children:
            return
        if leftovers.find([self.marks[pid]]) <= {pid}:
            self.idle.append(pid)
        else:
            _kill_group(pid)
        self.end_session(pid, 0)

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
                _kill_group(pid)
                self.end_session(pid, 128 - code if code < 0 else code)
            if pid in self.pipes:
                os.close(self.pipes.pop(pid))
                os.close(self.outputs.pop(pid))
                del self.marks[pid]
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

"""The first process of a container. It imports what sessions share, and forks one for each line on its input."""
from __future__ import annotations

import gc
import json
import os
import select
import signal
from typing import Any

from bakebox import namespace, session


class Resident:
    def __init__(self, channels: str) -> None:
        self.channels = channels
        self.children: dict[int, dict[str, Any]] = {}
        self.wakeups, self.wakeup_end = os.pipe()

    def serve(self) -> None:
        os.set_blocking(self.wakeup_end, False)
        signal.set_wakeup_fd(self.wakeup_end, warn_on_full_buffer=False)
        signal.signal(signal.SIGCHLD, lambda *_: None)
        os.write(1, b'bakebox ready\n')
        pending = b''
        while True:
            ready = select.select([0, self.wakeups], [], [])[0]
            if self.wakeups in ready:
                os.read(self.wakeups, 4096)
                self.reap()
            if 0 in ready:
                data = os.read(0, 1 << 16)
                if not data:
                    os._exit(0)  # The engine has gone, and the container ends with this process.
                *lines, pending = (pending + data).split(b'\n')
                for line in lines:
                    self.obey(json.loads(line))

    def obey(self, order: dict[str, Any]) -> None:
        if 'start' in order:
            self.start(order['start'])
        for pid, request in self.children.items():
            if request['session'] == order.get('kill'):
                _kill_group(pid)

    def start(self, request: dict[str, Any]) -> None:
        session.configure(request['settings'])
        namespace.preload(request['libraries'])
        gc.freeze()  # Otherwise each child's first collection touches, and so copies, every page.
        pid = os.fork()
        if pid:
            self.children[pid] = request
            return
        try:
            signal.set_wakeup_fd(-1)
            signal.signal(signal.SIGCHLD, signal.SIG_DFL)
            os.close(self.wakeups)
            os.close(self.wakeup_end)
            os.setsid()
            os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
            os.dup2(2, 1)
            session.run(self.channels, request)
        finally:
            os._exit(1)

    def reap(self) -> None:
        while True:
            try:
                pid, status = os.waitpid(-1, os.WNOHANG)
            except ChildProcessError:
                return
            if not pid:
                return
            request = self.children.pop(pid, None)
            if request is None:
                continue
            code = os.waitstatus_to_exitcode(status)
            if request.get('sweep') or code < 0:
                _kill_group(pid)
            os.write(1, b'bakebox exit %d %d\n' % (request['session'], 128 - code if code < 0 else code))


def _kill_group(leader: int) -> None:
    try:
        os.killpg(leader, signal.SIGKILL)
    except (ProcessLookupError, PermissionError):
        pass


def serve(channels: str) -> None:
    Resident(channels).serve()

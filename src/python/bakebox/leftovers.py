"""Finds and stops the processes that a session leaves running.

A daemon leaves its session, its process group and its parent, and may clear its environment. But it
inherits its resource limits, and cannot raise a hard one. So each session is marked with its own
value of the limit on file locks, which Linux does not enforce.
"""
from __future__ import annotations

import contextlib
import itertools
import os
import resource
import signal
import time
from collections.abc import Collection

_RLIMIT_LOCKS = 10
_HIGHEST_MARK = 2**31 - 1
#: Ends a search among processes that fork as fast as they are listed.
_MOST_EXAMINED = 10000
#: Seconds between two looks at processes that are being stopped.
INTERVAL = 0.005
#: How long a server gets to notice that the session's own clients have gone.
_HANG_UP_SECONDS = 0.1
#: How long a server gets to end after SIGTERM. pseudo writes out its whole database first.
_GRACE_SECONDS = 2
_PSEUDO_GRACE_SECONDS = 120
#: How long a process gets to end after SIGKILL. One that is stuck in the kernel may never do so.
_KILL_SECONDS = 10
#: In /proc/net/unix: the flags of a socket that listens, and the state of a connected one.
_LISTENING, _CONNECTED = b'00010000', b'03'

_marks_given = itertools.count(1)


def new_mark() -> int:
    hard = resource.getrlimit(_RLIMIT_LOCKS)[1]
    return (hard if 0 <= hard < _HIGHEST_MARK else _HIGHEST_MARK) - next(_marks_given)


def take_mark(mark: int) -> None:
    """Marks this process, and all that it will start."""
    with contextlib.suppress(OSError, ValueError):
        resource.setrlimit(_RLIMIT_LOCKS, (mark, mark))


def find(marks: Collection[int]) -> set[int]:
    """The processes that have one of the marks."""
    found: set[int] = set()
    seen: set[str] = set()
    may_have_missed = bool(marks)
    while may_have_missed:
        may_have_missed = False
        names = set(filter(str.isdigit, os.listdir('/proc'))) - seen
        seen |= names
        for pid in map(int, names):
            try:
                if resource.prlimit(pid, _RLIMIT_LOCKS)[1] not in marks:
                    continue
                found.add(pid)
            except PermissionError:
                continue
            except ProcessLookupError:
                pass
            # It may have forked since the listing, as a daemon does just before its parent exits.
            may_have_missed = len(seen) < _MOST_EXAMINED
    return found


def _read(path: str) -> bytes:
    try:
        with open(path, 'rb') as file:
            return file.read()
    except OSError:
        return b''


def _send(pid: int, number: int) -> None:
    with contextlib.suppress(ProcessLookupError, PermissionError):
        os.kill(pid, number)


def _has_ended(pid: int) -> bool:
    fields = _read(f'/proc/{pid}/stat').rpartition(b')')[2].split()
    # A process whose first thread has ended looks like a zombie too.
    return not fields or (fields[0] == b'Z' and int(fields[17]) <= 1)


def _sockets_of(pid: int) -> set[bytes]:
    """The inode numbers of the sockets that a process has open."""
    links = []
    with contextlib.suppress(OSError):
        for name in os.listdir(f'/proc/{pid}/fd'):
            with contextlib.suppress(OSError):
                links.append(os.readlink(f'/proc/{pid}/fd/{name}'.encode()))
    return {link[8:-1] for link in links if link.startswith(b'socket:[')}


class _UnixSockets:
    """The container's named Unix sockets, by their inode numbers."""

    def __init__(self) -> None:
        rows = [line.split() for line in _read('/proc/net/unix').splitlines()[1:]]
        named = [row for row in rows if len(row) > 7]
        self.listening = {row[6] for row in named if row[3] == _LISTENING}
        self.accepted = {row[6] for row in named if row[5] == _CONNECTED}


class Leftovers:
    """What one session has left running.

    A server on a Unix socket, such as pseudo or an agent, may have state to save, so it is asked to
    end first. It is spared while another task uses it. Every other process is killed.
    """

    def __init__(self, marks: Collection[int]) -> None:
        self.marks = marks
        #: Whether a server was left running for another task.
        self.has_spared = False
        #: Whether a process could not be stopped.
        self.has_failed = False
        self._started = time.monotonic()
        #: When each process that has been sent a signal is given the next, or is given up on.
        self._kill_at: dict[int, float] = {}

    def stop(self, has_neighbours: bool, shares_pseudo: bool) -> bool:
        """Takes the next step. Returns False if it must be called again after INTERVAL.

        `has_neighbours` says whether other tasks are running in this container, and
        `shares_pseudo` whether one of them has the same pseudo database.
        """
        running = [pid for pid in find(self.marks) if not _has_ended(pid)]
        self.has_spared = False
        if not running:
            return True
        now, sockets, is_done = time.monotonic(), _UnixSockets(), True
        for pid in running:
            is_pseudo = _read(f'/proc/{pid}/comm') == b'pseudo\n'
            held = _sockets_of(pid)
            # The list of sockets lacks the clients in other containers, which pseudo may have.
            has_clients = (
                len(held) > 1 if is_pseudo else has_neighbours and bool(held & sockets.accepted)
            )
            if pid in self._kill_at:
                pass
            elif not is_pseudo and not held & sockets.listening:
                self._kill_at[pid] = now
            elif is_pseudo and shares_pseudo:
                self.has_spared = True
                continue
            elif has_clients:
                self.has_spared = True
                is_done = is_done and now >= self._started + _HANG_UP_SECONDS
                continue
            else:
                _send(pid, signal.SIGTERM)
                self._kill_at[pid] = now + (_PSEUDO_GRACE_SECONDS if is_pseudo else _GRACE_SECONDS)
            if now >= self._kill_at[pid]:
                _send(pid, signal.SIGKILL)
            if now < self._kill_at[pid] + _KILL_SECONDS:
                is_done = False
            else:
                self.has_failed = True
        return is_done

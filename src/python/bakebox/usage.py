"""Measures the memory of each task's processes from the resident process, and limits their CPUs."""
from __future__ import annotations

import os
from collections.abc import Collection

#: Seconds between two measurements.
INTERVAL = 0.1
_PAGE = os.sysconf('SC_PAGE_SIZE')
#: The container's own control group, in version 2 and version 1.
_KILL_COUNTERS = ('/sys/fs/cgroup/memory.events', '/sys/fs/cgroup/memory/memory.oom_control')


def _read(path: str) -> bytes:
    try:
        with open(path, 'rb', buffering=0) as file:
            return file.read(4096)
    except OSError:
        return b''


def memory_by_leader(leaders: Collection[int]) -> dict[int, int]:
    """The bytes of anonymous memory that each task uses, by the pid of its session's leader.

    A process counts towards a task if it, or one of its ancestors, is in the task's session.
    """
    parent_and_session: dict[int, tuple[int, int]] = {}
    for name in filter(str.isdigit, os.listdir('/proc')):
        fields = _read(f'/proc/{name}/stat').rpartition(b')')[2].split(None, 4)
        if len(fields) > 3:
            parent_and_session[int(name)] = int(fields[1]), int(fields[3])
    totals = dict.fromkeys(leaders, 0)
    for pid in parent_and_session:
        ancestor = pid
        for _ in parent_and_session:
            if ancestor not in parent_and_session or parent_and_session[ancestor][1] in totals:
                break
            ancestor = parent_and_session[ancestor][0]
        pages = _read(f'/proc/{pid}/statm').split() if ancestor in parent_and_session else []
        if pages and parent_and_session[ancestor][1] in totals:
            totals[parent_and_session[ancestor][1]] += (int(pages[1]) - int(pages[2])) * _PAGE
    return totals


def oom_kill_count() -> int:
    """How many of the container's processes the kernel's out-of-memory killer has killed."""
    lines = b''.join(map(_read, _KILL_COUNTERS)).splitlines()
    return sum(int(line.split()[1]) for line in lines if line.startswith(b'oom_kill '))


def limit_processors(count: int) -> None:
    """Restricts this process to `count` CPUs, which limits it without a control group."""
    allowed = sorted(os.sched_getaffinity(0))
    # Start at a random CPU, so that limited tasks do not all share the same ones.
    first = int.from_bytes(os.urandom(2), 'big')
    os.sched_setaffinity(
        0, {allowed[(first + index) % len(allowed)] for index in range(min(count, len(allowed)))}
    )

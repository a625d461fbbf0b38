"""How much memory each task's processes hold, as the resident sees it from outside them."""
from __future__ import annotations

import os
from collections.abc import Collection

#: Seconds between two looks.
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
    """Bytes that no file backs, summed over the processes that descend from each leader or are in
    its session.
    """
    family: dict[int, tuple[int, int]] = {}
    for name in filter(str.isdigit, os.listdir('/proc')):
        fields = _read(f'/proc/{name}/stat').rpartition(b')')[2].split(None, 4)
        if len(fields) > 3:
            family[int(name)] = int(fields[1]), int(fields[3])
    totals = dict.fromkeys(leaders, 0)
    for pid in family:
        ancestor = pid
        for _ in family:
            if ancestor not in family or family[ancestor][1] in totals:
                break
            ancestor = family[ancestor][0]
        pages = _read(f'/proc/{pid}/statm').split() if ancestor in family else []
        if pages and family[ancestor][1] in totals:
            totals[family[ancestor][1]] += (int(pages[1]) - int(pages[2])) * _PAGE
    return totals


def kernel_kills() -> int:
    """How many of the container's processes the kernel has killed for want of memory."""
    lines = b''.join(map(_read, _KILL_COUNTERS)).splitlines()
    return sum(int(line.split()[1]) for line in lines if line.startswith(b'oom_kill '))


def keep_to_processors(count: int) -> None:
    """The nearest thing to a share of the CPU that needs no control group."""
    allowed = sorted(os.sched_getaffinity(0))
    first = int.from_bytes(
        os.urandom(2), 'big'
    )  # So that such tasks do not all crowd onto the same ones.
    os.sched_setaffinity(
        0, {allowed[(first + index) % len(allowed)] for index in range(min(count, len(allowed)))}
    )

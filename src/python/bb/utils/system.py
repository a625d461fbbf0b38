"""Questions to the operating system, and settings of this process."""
from __future__ import annotations

import ctypes
import fcntl
import os
import signal
from contextlib import contextmanager, suppress

TYPE_CHECKING = False
if TYPE_CHECKING:
    from multiprocessing.pool import Pool
    from typing import IO, Any, Iterator

_PR_SET_PDEATHSIG = 1
_IOPRIO_WHO_PROCESS = 1
_IOPRIO_CLASS_SHIFT = 13
_IOPRIO_SET_SYSCALLS = {
    'x86_64': 251,
    'i686': 289,
    'aarch64': 30,
    'riscv64': 30,
    'loongarch64': 30,
    'ppc64le': 273,
}


class PrCtlError(Exception):
    """The kernel refused a prctl(2)."""


def cpu_count() -> int:
    return len(os.sched_getaffinity(0))


def nonblockingfd(fd: int | IO[Any]) -> None:
    fcntl.fcntl(fd, fcntl.F_SETFL, fcntl.fcntl(fd, fcntl.F_GETFL) | os.O_NONBLOCK)


def disable_network(uid: int | None = None, gid: int | None = None) -> None:
    """Nothing to do: a task's container has no network unless the task has the `network` flag."""


def enable_loopback_networking() -> None:
    """Nothing to do: the executor brings up the loopback interface."""


def is_local_uid(uid: int | str = '') -> bool:
    """Whether /etc/passwd itself, rather than a directory service, lists the user."""
    wanted = str(os.getuid() if uid == '' else uid)
    with open('/etc/passwd', errors='replace') as users:
        return any(line.split(':')[2:3] == [wanted] for line in users)


def _file_system_type(path: str) -> str:
    """The type of the file system that holds an absolute path, or that would if it were created."""
    if not os.path.exists(path):
        return _file_system_type(os.path.dirname(path))
    import bb.process

    # os.statvfs does not give the type.
    output, _ = bb.process.run(['stat', '-f', '-c', '%T', path])
    return str(output).strip()


def is_path_on_nfs(path: str) -> bool:
    """Whether the path is on NFS, or would be if it were created."""
    return _file_system_type(os.path.abspath(path)) == 'nfs'


def set_process_name(name: str) -> None:
    with suppress(OSError), open('/proc/self/comm', 'w') as comm:
        comm.write(name)


def signal_on_parent_exit(signame: str) -> None:
    if ctypes.CDLL(None, use_errno=True).prctl(_PR_SET_PDEATHSIG, int(getattr(signal, signame))):
        raise PrCtlError(
            f'cannot ask for {signame} when the parent exits: {os.strerror(ctypes.get_errno())}'
        )


def ioprio_set(who: int, cls: int, value: int) -> None:
    machine = os.uname().machine
    number = _IOPRIO_SET_SYSCALLS.get(machine)
    if number is None or ctypes.CDLL(None).syscall(
        number, _IOPRIO_WHO_PROCESS, who, cls << _IOPRIO_CLASS_SHIFT | value
    ):
        import bb

        bb.warn(f'Cannot set the I/O priority {cls}.{value} on this {machine} system')


def multiprocessingpool(*args: Any, **kwargs: Any) -> Pool:
    """A pool of forked workers. A new process could not import the metadata's functions."""
    import multiprocessing

    return multiprocessing.get_context('fork').Pool(*args, **kwargs)


@contextmanager
def timeout(seconds: int) -> Iterator[None]:
    """Raises TimeoutError in a block that takes longer."""

    def expire(*_: object) -> None:
        raise TimeoutError(f'not finished after {seconds} seconds')

    before = signal.signal(signal.SIGALRM, expire)
    signal.alarm(seconds)
    try:
        yield
    finally:
        signal.alarm(0)
        signal.signal(signal.SIGALRM, before)

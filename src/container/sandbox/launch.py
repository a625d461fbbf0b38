"""Runs one command in new Linux namespaces.

Descriptor 3 is a socket to Bakebox. The request arrives on it as a line of JSON, and one line is
sent back: `{}` when the sandbox is ready, or else the stage that failed. If the socket closes, the
sandbox is killed.
"""
from __future__ import annotations

import ctypes
import json
import os
import select
import signal
import sys

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any, NoReturn

CONTROL = 3
HOST = "/.host"
ID_COUNT = 2**32 - 1


# Flags of unshare(2).
NEW_MOUNTS = 1 << 17
NEW_UTS = 1 << 26
NEW_IPC = 1 << 27
NEW_USER = 1 << 28
NEW_PID = 1 << 29
NEW_NET = 1 << 30

# Flags of mount(2) and umount2(2).
READ_ONLY = 1
NO_SUID = 2
NO_DEV = 4
NO_EXEC = 8
REMOUNT = 32
BIND = 1 << 12
RECURSIVE = 1 << 14
PRIVATE = 1 << 18
DETACH = 2

# Options of prctl(2), and capabilities.
PR_SET_PDEATHSIG = 1
PR_CAPBSET_DROP = 24
PR_SET_SECUREBITS = 28
PR_SET_NO_NEW_PRIVS = 38
PR_CAP_AMBIENT = 47
AMBIENT_RAISE = 2
SECURE_NO_ROOT, SECURE_NO_SETUID_FIXUP = 1, 4
CAP_DAC_OVERRIDE = 1
CAPABILITY_VERSION = 0x20080522
AF_INET, SOCK_DGRAM, SET_INTERFACE_FLAGS, INTERFACE_UP = 2, 2, 0x8914, 1

libc = ctypes.CDLL(None, use_errno=True)


def call(name: str, *args: Any) -> int:
    """Calls a function of the C library, and raises OSError if it fails."""
    converted = [
        os.fsencode(a) if isinstance(a, str) else ctypes.c_ulong(a) if isinstance(a, int) else a
        for a in args
    ]
    result: int = getattr(libc, name)(*converted)
    if result < 0:
        code = ctypes.get_errno()
        subject = " ".join([name, *(arg for arg in args if isinstance(arg, str))])
        raise OSError(code, f"{subject}: {os.strerror(code)}")
    return result


def write_file(path: str, text: str) -> None:
    with open(path, "wb", buffering=0) as file:
        file.write(text.encode())


def reply(message: dict[str, str]) -> None:
    os.write(CONTROL, json.dumps(message).encode() + b"\n")


def give_up(stage: str, error: OSError) -> NoReturn:
    reply(
        {
            "stage": stage,
            "reason": f"{error.filename}: {error.strerror}"
            if error.filename
            else str(error.strerror),
        }
    )
    os._exit(125)


def swapped_ids(own: int, guest: int) -> str:
    """The text of a uid_map or gid_map that swaps these two ids and leaves the others alone."""
    low, high = sorted((own, guest))
    ranges = {
        (0, 0, low),
        (low, high, 1),
        (low + 1, low + 1, high - low - 1),
        (high, low, 1),
        (high + 1, high + 1, ID_COUNT - high - 1),
    }
    return "".join(
        f"{inside} {outside} {count}\n" for inside, outside, count in sorted(ranges) if count > 0
    )


def enter_namespaces(request: dict[str, Any]) -> None:
    """Moves this process into new namespaces.

    When run by root it maps every id, so that other users' files stay usable. Only a process
    outside the user namespace may write such a map, so a child is forked to do it.
    """
    process, maps = os.getpid(), {
        "uid_map": (os.geteuid(), request["uid"]),
        "gid_map": (os.getegid(), request["gid"]),
    }
    entered, announce = os.pipe()
    mapper = os.fork()
    if mapper == 0:
        os.close(announce)
        try:
            if os.read(entered, 1):
                write_file(f"/proc/{process}/setgroups", "deny")
                for name, (own, guest) in maps.items():
                    try:
                        write_file(f"/proc/{process}/{name}", swapped_ids(own, guest))
                    except PermissionError:
                        write_file(f"/proc/{process}/{name}", f"{guest} {own} 1\n")
        except OSError as error:
            give_up("namespaces", error)
        os._exit(0)
    call(
        "unshare",
        NEW_USER
        | NEW_MOUNTS
        | NEW_PID
        | NEW_UTS
        | NEW_IPC
        | (0 if request["network"] else NEW_NET),
    )
    os.write(announce, b"!")
    if os.waitpid(mapper, 0)[1] != 0:
        os._exit(125)
    call("mount", None, "/", None, RECURSIVE | PRIVATE, None)
    call("sethostname", request["hostname"], len(request["hostname"]))
    if not request["network"]:
        probe = call("socket", AF_INET, SOCK_DGRAM, 0)
        interface = b"lo".ljust(16, b"\0") + INTERFACE_UP.to_bytes(2, sys.byteorder).ljust(
            24, b"\0"
        )
        call("ioctl", probe, SET_INTERFACE_FLAGS, ctypes.create_string_buffer(interface))
        os.close(probe)


def make_read_only(target: str) -> None:
    # The kernel refuses a remount that would drop a restriction inherited from the host.
    inherited = os.statvfs(target).f_flag & (NO_SUID | NO_DEV | NO_EXEC)
    call("mount", None, target, None, REMOUNT | BIND | READ_ONLY | inherited, None)


def bind(source: str, target: str, writable: bool) -> None:
    if not os.path.exists(target):
        os.makedirs(target if os.path.isdir(source) else os.path.dirname(target), exist_ok=True)
        if not os.path.isdir(source):
            write_file(target, "")
    call("mount", source, target, None, BIND | RECURSIVE, None)
    if not writable:
        make_read_only(target)


def mount_new(kind: str, target: str, flags: int, options: str) -> None:
    os.makedirs(target)
    call("mount", kind, target, kind, flags, options)


def mount_kernel_files() -> None:
    mount_new("proc", "/proc", NO_SUID | NO_DEV | NO_EXEC, "")
    # The host's root may write these without any capability.
    for name in ("sys", "sysrq-trigger", "irq", "bus", "fs", "acpi", "scsi"):
        if os.path.exists(f"/proc/{name}"):
            bind(f"/proc/{name}", f"/proc/{name}", writable=False)
    # A device can be written through a read-only mount, but its owner and mode cannot be changed.
    for name in ("null", "zero", "full", "random", "urandom", "tty"):
        bind(f"{HOST}/dev/{name}", f"/dev/{name}", writable=False)
    mount_new("devpts", "/dev/pts", NO_SUID | NO_EXEC, "newinstance,ptmxmode=0666,mode=620")
    mount_new("tmpfs", "/dev/shm", NO_SUID | NO_DEV, "mode=1777")
    for name, target in (
        ("fd", "/proc/self/fd"),
        ("stdin", "fd/0"),
        ("stdout", "fd/1"),
        ("stderr", "fd/2"),
        ("ptmx", "pts/ptmx"),
    ):
        os.symlink(target, f"/dev/{name}")


def build_root(request: dict[str, Any]) -> None:
    """Builds the sandbox's file system.

    The root is changed first, so that a symlink on the way to a mount point is resolved inside the
    sandbox and not on the host.
    """
    call("mount", "tmpfs", "/tmp", "tmpfs", NO_SUID | NO_DEV, "mode=755")
    os.mkdir(f"/tmp{HOST}")
    call("pivot_root", "/tmp", f"/tmp{HOST}")
    os.chdir("/")
    mount_kernel_files()
    mount_new("tmpfs", "/tmp", NO_SUID | NO_DEV, "mode=1777")
    for link, target in request["links"].items():
        os.symlink(target, link)
    for mount in request["binds"]:
        bind(HOST + mount["source"], mount["target"], mount["writable"])
    call("umount2", HOST, DETACH)
    os.rmdir(HOST)
    make_read_only("/")


def drop_privileges(was_root: bool) -> None:
    """Drops every capability, except that root may still ignore file permissions.

    That capability, CAP_DAC_OVERRIDE, does not allow writing to a read-only mount.
    """
    call("prctl", PR_SET_SECUREBITS, SECURE_NO_ROOT | SECURE_NO_SETUID_FIXUP, 0, 0, 0)
    with open("/proc/sys/kernel/cap_last_cap", "rb") as last:
        for capability in range(int(last.read()) + 1):
            if not (was_root and capability == CAP_DAC_OVERRIDE):
                call("prctl", PR_CAPBSET_DROP, capability, 0, 0, 0)
    kept = 1 << CAP_DAC_OVERRIDE if was_root else 0
    call(
        "capset",
        (ctypes.c_uint32 * 2)(CAPABILITY_VERSION, 0),
        (ctypes.c_uint32 * 6)(kept, kept, kept, 0, 0, 0),
    )
    if was_root:
        call("prctl", PR_CAP_AMBIENT, AMBIENT_RAISE, CAP_DAC_OVERRIDE, 0, 0)
    call("prctl", PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0)


def become_command(request: dict[str, Any], was_root: bool) -> NoReturn:
    """Runs the command as process 1. When it exits, the kernel kills the rest of the sandbox."""
    try:
        call("prctl", PR_SET_PDEATHSIG, signal.SIGKILL, 0, 0, 0)
        build_root(request)
        drop_privileges(was_root)
    except OSError as error:
        give_up("mounts", error)
    reply({})
    os.close(CONTROL)
    for ignored_by_python in (signal.SIGPIPE, signal.SIGXFSZ):
        signal.signal(ignored_by_python, signal.SIG_DFL)
    command = request["command"]
    try:
        os.execvpe(command[0], command, request["env"])
    except OSError as error:
        os.write(2, os.fsencode(f"{command[0]}: {error.strerror}\n"))
        os._exit(127 if isinstance(error, (FileNotFoundError, NotADirectoryError)) else 126)


def supervise(command: int) -> int:
    """Waits for the command and returns its exit code. Kills it if the control socket closes."""
    os.close(0)
    woken, wake = os.pipe2(os.O_NONBLOCK)
    signal.set_wakeup_fd(wake, warn_on_full_buffer=False)
    signal.signal(signal.SIGCHLD, lambda *_: None)
    ended, status = os.waitpid(command, os.WNOHANG)
    while not ended:
        if CONTROL in select.select([CONTROL, woken], [], [])[0]:
            os.kill(command, signal.SIGKILL)
            ended, status = os.waitpid(command, 0)
        else:
            os.read(woken, 64)
            ended, status = os.waitpid(command, os.WNOHANG)
    return 128 + os.WTERMSIG(status) if os.WIFSIGNALED(status) else os.WEXITSTATUS(status)


def main() -> NoReturn:
    with open(CONTROL, "rb", closefd=False) as control:
        request = json.loads(control.readline())
    was_root = os.geteuid() == 0
    os.umask(0o022)
    # os.execvpe imports `warnings`, and by then Python's own files may no longer be mounted.
    __import__("warnings")
    try:
        enter_namespaces(request)
    except OSError as error:
        give_up("namespaces", error)
    command = os.fork()
    if command == 0:
        become_command(request, was_root)
    os._exit(supervise(command))


if __name__ == "__main__":
    main()

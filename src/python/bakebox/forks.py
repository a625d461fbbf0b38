"""Fails a task when a process that its Python forked dies without finishing its work.

OpenEmbedded's `multiprocess_launch` never looks at how its children ended, so a child that crashes
would leave a package out of a task that then succeeds and is cached.

A child counts as dead if a signal that its parent did not send killed it, or if it is a
`multiprocessing.Process` that failed and whose `exitcode` nobody read. Children fork too, so each
process notes the deaths that it sees in a file that the whole task shares.
"""
from __future__ import annotations

import contextlib
import os
import signal
import sys
from typing import Any, Callable

import bb

#: This process's children that have not been waited for. True for those of `multiprocessing`.
_children: dict[int, bool] = {}
#: The children that this process has sent a signal to.
_signalled: set[int] = set()
#: The children whose non-zero exit status has been written to the notes file.
_failed: set[int] = set()
_deaths_file = ''
_has_forked = False


def watch(notes: str) -> None:
    """Starts watching a task's children. `notes` is a file of its own, to record deaths in."""
    global _deaths_file, _has_forked
    if not _deaths_file:
        _wrap_os()
    _deaths_file, _has_forked = notes, False
    _forget_children()


def check() -> None:
    """Raises if a child has died.

    It is called after each function, so that no later function can cache an incomplete result.
    """
    if not _has_forked:
        return
    for pid in list(_children):
        with contextlib.suppress(ChildProcessError):
            os.waitid(os.P_PID, pid, os.WEXITED | os.WNOHANG | os.WNOWAIT)
    deaths = {}
    with contextlib.suppress(FileNotFoundError), open(_deaths_file) as notes:
        for line in notes:
            child, _, how = line.rstrip('\n').partition(' ')
            deaths[child] = how
    for how in filter(None, deaths.values()):
        bb.fatal('A process that the task forked %s, so its work may be missing.' % how)


def _forget_children() -> None:
    _children.clear()
    _signalled.clear()
    _failed.clear()


def _record_death(pid: int, how: str) -> None:
    """Records how a child died. An empty `how` cancels the earlier record."""
    with open(_deaths_file, 'a') as notes:
        notes.write('%d %s\n' % (pid, how))


def _ended(pid: int, code: int) -> None:
    """Handles a child's end. `code` is its exit status, or minus the number of a signal."""
    if pid not in _children:
        return
    is_process_object = _children.pop(pid)
    if pid in _signalled or code in (0, -signal.SIGPIPE):
        _signalled.discard(pid)
    elif code < 0:
        _record_death(pid, 'was killed by signal %d (%s)' % (-code, signal.strsignal(-code)))
    elif is_process_object:
        _failed.add(pid)
        _record_death(pid, 'exited with status %d' % code)


def _wrap_os() -> None:
    os.fork = _watching_fork(os.fork)
    for name in ('kill', 'killpg'):
        setattr(os, name, _watching_kill(getattr(os, name)))
    for name in ('wait', 'waitpid', 'wait3', 'wait4', 'waitid'):
        setattr(os, name, _watching_wait(getattr(os, name)))


def _watching_fork(fork: Callable[[], int]) -> Callable[[], int]:
    def watched() -> int:
        global _has_forked
        _has_forked = True
        is_process_object = (
            sys._getframe(1).f_globals.get('__name__') == 'multiprocessing.popen_fork'
        )
        if is_process_object:
            _watch_exitcode()
        pid = fork()
        if pid:
            _children[pid] = is_process_object
        else:
            _forget_children()
        return pid

    return watched


def _watching_kill(kill: Callable[[int, int], None]) -> Callable[[int, int], None]:
    def watched(pid: int, number: int) -> None:
        if number and abs(pid) in _children:
            _signalled.add(abs(pid))
        kill(pid, number)

    return watched


def _watching_wait(wait: Callable[..., Any]) -> Callable[..., Any]:
    def watched(*arguments: Any, **options: Any) -> Any:
        result = wait(*arguments, **options)
        if isinstance(result, os.waitid_result):
            if result.si_code in (os.CLD_EXITED, os.CLD_KILLED, os.CLD_DUMPED):
                _ended(
                    result.si_pid, result.si_status * (1 if result.si_code == os.CLD_EXITED else -1)
                )
        elif result and result[0] and (os.WIFEXITED(result[1]) or os.WIFSIGNALED(result[1])):
            _ended(result[0], os.waitstatus_to_exitcode(result[1]))
        return result

    return watched


class _WatchedExitcode(property):
    """Replaces `Process.exitcode`. Metadata that reads it is trusted to handle a failure."""


def _watch_exitcode() -> None:
    from multiprocessing.process import BaseProcess

    original = vars(BaseProcess)['exitcode']
    if isinstance(original, _WatchedExitcode):
        return

    def exitcode(process: BaseProcess) -> Any:
        code = original.__get__(process)
        if process.pid in _failed:
            _failed.remove(process.pid)
            _record_death(process.pid, '')
        return code

    setattr(BaseProcess, 'exitcode', _WatchedExitcode(exitcode))

"""Has each task start from the work directory exactly as the tasks before it left it.

The directory is scanned when a task begins and when it ends, and each change is put down to the tasks that were
running. Before a task runs again, what it and those after it did is undone, and so is what was changed by hand. A file
in `${T}/progress/done` says that a task's work is in place; without it the engine runs that task again.
"""
from __future__ import annotations

import contextlib
import fcntl
import os
import time
from typing import TYPE_CHECKING, Iterator, Optional

import bakebox.host
import bakelib.change_watch
import bakelib.graph
import bakelib.recipe
import bb
from bakelib.history import History
from bakelib.recipe import progress_folder, reserved_paths, rewind_folder, rewinds
from bb.fetch2.files import remove

if TYPE_CHECKING:
    from bb.data_smart import DataSmart

#: A tree that takes this many seconds to scan is not scanned again if a task ended within the last second, nor
#: after a task that touched nothing.
_SLOW_SCAN = 0.05

#: See change_watch.py. Each task has a process of its own.
_watch: Optional[int] = None


def begin_task(d: DataSmart) -> None:
    task, home = d.getVar('BB_RUNTASK'), progress_folder(d)
    if not bakelib.recipe.uses_work_directory(task, d):
        return
    with _locked(home):
        remove(f'{home}/done/{task}')
        if rewinds(d):
            _rewind(task, d)
        else:
            remove(rewind_folder(d))
        # Never closed: the lock lasts as long as the task's process.
        fcntl.flock(os.open(f'{home}/{task}.running', os.O_WRONLY | os.O_CREAT, 0o644), fcntl.LOCK_SH)
        done = os.listdir(f'{home}/done')
    bakebox.host.confirm_work(done, is_exact=rewinds(d) or _is_unused(d))


def end_task(d: DataSmart) -> None:
    task, home = d.getVar('BB_RUNTASK'), progress_folder(d)
    if not bakelib.recipe.uses_work_directory(task, d):
        return
    with _locked(home):
        was_idle = bakelib.change_watch.saw_nothing(_watch)
        if rewinds(d):
            _record(task, d, was_idle)
        open(f'{home}/done/{task}', 'w').close()
    bakebox.host.report_work(f'{home}/done/{task}', was_idle)


@contextlib.contextmanager
def _locked(home: str) -> Iterator[None]:
    os.makedirs(f'{home}/done', exist_ok=True)
    with open(f'{home}/lock', 'w') as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        yield


def _rewind(task: str, d: DataSmart) -> None:
    home, before = progress_folder(d), bakelib.graph.predecessors(d)
    history = _open_history(d)
    try:
        if history.scan_time is None:
            history.start_again()
        elif not _was_just_scanned(history):
            history.scan()
        history.unfinished = [other for other in history.unfinished if _is_running(home, other)]
        undone = history.inseparable_from(_tasks_to_undo(task, history, d))
        if undone.intersection(history.unfinished):
            raise bb.BBHandledException(
                f'{task} and {history.unfinished[0]} change the same files at the same time. '
                'Put one after the other with addtask.')
        history.undo(undone)
        _watch_for_changes(task, history, d)
    except OSError as error:
        print(f'NOTE: The work directory cannot be rewound, so the recipe starts again: {error}')
        history.start_again()
    remove(*(f'{home}/done/{other}' for other in os.listdir(f'{home}/done') if other not in history.ancestors))
    history.ancestors[task] = sorted(bakelib.graph.ancestors(task, before))
    history.unfinished.append(task)
    history.save()


def _watch_for_changes(task: str, history: History, d: DataSmart) -> None:
    """A task with outputs could change a file through a hard link there, and no watch would see it."""
    global _watch
    is_alone = not history.unfinished and not d.getVarFlag(task, 'outputs')
    is_worth_it = is_alone and (history.scan_time or 0) > _SLOW_SCAN
    _watch = bakelib.change_watch.start(history.tree.folders()) if is_worth_it else None


def _record(task: str, d: DataSmart, was_idle: bool) -> None:
    history = _open_history(d)
    if task not in history.unfinished:
        raise bb.BBHandledException(f'{rewind_folder(d)} was deleted while {task} ran. Run the build again.')
    if not was_idle:
        history.scan()
    history.unfinished.remove(task)
    if task not in ('do_fetch', 'do_unpack'):
        history.drop_spares()
    history.save()


def _was_just_scanned(history: History) -> bool:
    is_slow = (history.scan_time or 0) > _SLOW_SCAN
    return is_slow and not history.unfinished and 0 <= time.time() - history.saved_at < 1


def _open_history(d: DataSmart) -> History:
    os.makedirs(f'{rewind_folder(d)}/files', exist_ok=True)
    return History(os.path.normpath(d.getVar('WORKDIR')), rewind_folder(d), reserved_paths(d))


def _is_unused(d: DataSmart) -> bool:
    reserved = reserved_paths(d)
    return all(entry.path in reserved for entry in os.scandir(os.path.normpath(d.getVar('WORKDIR'))))


def _is_running(home: str, task: str) -> bool:
    with open(f'{home}/{task}.running', 'w') as file:
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            return True
    return False


def _tasks_to_undo(task: str, history: History, d: DataSmart) -> set[str]:
    """The task, those after it, and those that a clean build would not have run."""
    before = bakelib.graph.predecessors(d)
    planned = bakebox.host.tasks_behind_result() or before
    later = {other for other in history.ancestors if task in bakelib.graph.ancestors(other, before)}
    absent = {other for other in history.ancestors if other not in planned or d.getVarFlag(other, 'noexec')}
    return {task, *later, *absent}

"""Has a task that runs again start from the work directory as the tasks before it left it.

When a task starts, all that changed since the last start is put down to the tasks that were running then. What this
task and those after it did earlier is then undone, from copies of the files.
"""
from __future__ import annotations

import fcntl
import json
import os
import stat
from typing import TYPE_CHECKING, NamedTuple

import bakelib.graph
import bakelib.tree
import bb.utils
from bakelib.tree import Changes, Entry, State
from bb.fetch2.files import remove

if TYPE_CHECKING:
    from bb.data_smart import DataSmart

_FORMAT = 1


class Period(NamedTuple):
    """From the start of one task to that of the next."""

    #: The task that started, then any others that were running.
    tasks: list[str]
    #: The tasks that it came after.
    ancestors: list[str]
    undo: Changes


def begin_task(d: DataSmart) -> None:
    if not bb.utils.to_boolean(d.getVar('BAKEBOX_REWIND')):
        return
    task, work, logs = d.getVar('BB_RUNTASK'), d.getVar('WORKDIR'), d.getVar('T')
    before = bakelib.graph.predecessors(d)
    # The engine looks after declared outputs.
    outputs = [path for other in before for path in (d.getVarFlag(other, 'outputs') or '').split()]
    home = f'{logs}/rewind'
    os.makedirs(f'{home}/files', exist_ok=True)
    with open(f'{home}/lock', 'w') as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        known, periods = load(home)
        state = bakelib.tree.scan(work, {os.path.normpath(path) for path in (logs, *outputs)}, known, {})
        if periods:
            periods[-1].undo.update({**bakelib.tree.way_back(state, known), **periods[-1].undo})
        running = [other for other in (periods[-1].tasks if periods else ()) if is_running(home, other)]
        undone = tasks_to_undo(task, periods, before, d) - set(running)
        changes: Changes = {}
        for period in reversed(periods):
            if undone.issuperset(period.tasks):
                changes.update(period.undo)
        bakelib.tree.apply(changes, state, f'{home}/files')
        bakelib.tree.keep_files(state, f'{home}/files')
        periods = [period for period in periods if not undone.issuperset(period.tasks)]
        save(home, state, [*periods, Period([task, *running], sorted(bakelib.graph.ancestors(task, before)), {})])
        # Never closed: the lock lasts as long as the task's process.
        fcntl.flock(os.open(f'{home}/{task}.running', os.O_WRONLY | os.O_CREAT, 0o644), fcntl.LOCK_SH)


def is_running(home: str, task: str) -> bool:
    with open(f'{home}/{task}.running', 'w') as file:
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            return True
    return False


def tasks_to_undo(task: str, periods: list[Period], before: dict[str, list[str]], d: DataSmart) -> set[str]:
    """The task, those after it, and those before it that the recipe no longer runs."""
    earlier = bakelib.graph.ancestors(task, before)
    later = [period for period in periods if period.tasks[0] not in earlier and task in (
        period.tasks[0], *period.ancestors, *bakelib.graph.ancestors(period.tasks[0], before))]
    past = {other for period in later for other in period.ancestors}
    dropped = {other for other in past if other not in before or d.getVarFlag(other, 'noexec')}
    return {task, *(period.tasks[0] for period in later), *dropped}


def load(home: str) -> tuple[State, list[Period]]:
    try:
        with open(f'{home}/journal.json') as file:
            stored = json.load(file)
    except (FileNotFoundError, ValueError):
        return {}, []
    if stored.get('version') != _FORMAT:
        return {}, []
    return {path: Entry(*entry) for path, entry in stored['state'].items()}, [
        Period(tasks, ancestors, {path: entry and Entry(*entry) for path, entry in undo.items()})
        for tasks, ancestors, undo in stored['periods']]


def save(home: str, state: State, periods: list[Period]) -> None:
    """Also removes the copies that nothing refers to any more."""
    with open(f'{home}/journal.new', 'w') as file:
        # A file written within this tick of the clock could be written again without its status showing it.
        now = os.fstat(file.fileno()).st_ctime_ns
        for path, entry in state.items():
            if stat.S_ISREG(entry.mode) and entry.modified == now:
                state[path] = entry._replace(version='')
        file.write(json.dumps({'version': _FORMAT, 'state': state, 'periods': periods}))
    os.rename(f'{home}/journal.new', f'{home}/journal.json')
    earlier = [entry for period in periods for entry in period.undo.values() if entry]
    needed = {entry.content for entry in (*state.values(), *earlier)}
    remove(*(f'{home}/files/{name}' for name in os.listdir(f'{home}/files') if name not in needed))

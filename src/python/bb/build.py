"""Tasks and functions, as metadata sees them."""
from __future__ import annotations

import os
import time
from typing import Any, Optional

import bb
from bakebox import errors, functions, shell
from bb.data_smart import DataSmart
from bb.event import Event


class FuncFailed(Exception):
    """Raised by old layers to fail a task."""


#: The attributes of a task's event that hold a variable of its recipe.
_RECIPE_ATTRIBUTES = {
    'pn': 'PN',
    'pv': 'PV',
    'taskfile': 'FILE',
    '_mc': 'BB_CURRENT_MC',
    '_package': 'PF',
}


class TaskBase(Event):
    """An event about one task. Layers' handlers also read the attributes that start with `_`."""

    task: str

    def __init__(self, t: str, fn: str, logfile: Optional[str], d: DataSmart) -> None:
        recipe = {attribute: d.getVar(name) for attribute, name in _RECIPE_ATTRIBUTES.items()}
        task_names = dict.fromkeys(('task', 'taskname', '_task'), t)
        super().__init__(**recipe, **task_names, _fn=fn, logfile=logfile, time=time.time())
        self._message = f'recipe {recipe["_package"]}: task {t}: {self.getDisplayName()}'

    def getTask(self) -> str:
        return self.task

    def getDisplayName(self) -> str:
        return type(self).__name__[len('Task') :]


class TaskStarted(TaskBase):
    def __init__(self, t: str, fn: str, logfile: str, taskflags: Any, d: DataSmart) -> None:
        super().__init__(t, fn, logfile, d)
        self.taskflags = taskflags


class TaskSucceeded(TaskBase):
    pass


class TaskFailed(TaskBase):
    def __init__(
        self, task: str, fn: str, logfile: str, metadata: DataSmart, errprinted: bool = False
    ) -> None:
        super().__init__(task, fn, logfile, metadata)
        self.errprinted = errprinted


class TaskFailedSilent(TaskBase):
    pass


class TaskProgress(Event):
    """A percentage, or a negative number if the task is active but its progress is unknown."""

    fields = ('progress', 'rate')


def exec_func(func: str, d: DataSmart, dirs: Optional[list[str]] = None) -> None:
    try:
        functions.execute(func, d, dirs)
    except (bb.BBHandledException, bb.parse.SkipRecipe, bb.data_smart.ExpansionError):
        raise
    except Exception as error:
        if not d.getVarFlag(func, 'python', False):
            raise
        # Layers expect BBHandledException from a Python function. If nothing catches it, the
        # original error is what gets reported.
        handled = bb.BBHandledException(str(error) or type(error).__name__)
        setattr(handled, 'bakebox_wire', errors.to_wire(error))
        raise handled from error


def exec_task(fn: str, task: str, d: DataSmart, profile: bool = False) -> int:
    """Runs another task of the recipe in this process. Returns 0, or 1 if it fails.

    The task's dependencies are not run, and no stamp is written.
    """
    from bakebox import subtasks

    return subtasks.run(fn, task, d)


def shell_trap_code() -> str:
    return shell.PROLOGUE


def addtask(task: str, before: Optional[str], after: Optional[str], d: DataSmart) -> None:
    d._write('addTask', task, (before or '').split(), (after or '').split())


def deltask(task: str, d: DataSmart) -> None:
    d._write('deleteTask', task)


def listtasks(d: DataSmart) -> tuple[str, ...]:
    return tuple(d.getVar('__BBTASKS', False) or ())


def preceedtask(task: str, with_recrdeptasks: bool, d: DataSmart) -> set[str]:
    """The tasks of this recipe that come directly before task."""
    if task not in listtasks(d):
        return set()
    recursive = (d.getVarFlag(task, 'recrdeptask') or '').split() if with_recrdeptasks else []
    return {*(d.getVarFlag(task, 'deps') or []), *recursive}


def tasksbetween(task_start: str, task_end: str, d: DataSmart) -> list[str]:
    """The tasks on any path from `task_start` to `task_end`, inclusive, in dependency order."""
    before = {task: d.getVarFlag(task, 'deps', False) or [] for task in listtasks(d)}
    found: list[str] = []
    on_path: dict[str, bool] = {}

    def depends_on_start(task: str) -> bool:
        if task not in on_path:
            on_path[task] = False
            on_path[task] = task == task_start or any(
                [depends_on_start(other) for other in before.get(task, [])]
            )
            if on_path[task]:
                found.append(task)
        return on_path[task]

    depends_on_start(task_end)
    return found


def clean_stamp(task: str, d: DataSmart) -> None:
    import glob

    stem = glob.escape(d.getVar('STAMP') or '')
    for name in (task, task + '_setscene') if stem else ():
        for path in glob.glob('%s.%s' % (stem, name)) + glob.glob('%s.%s.*' % (stem, name)):
            if (
                not path.endswith('.taint')
                and '.sigdata.' not in path
                and '.sigbasedata.' not in path
            ):
                os.unlink(path)


del_stamp = clean_stamp


def write_taint(task: str, d: DataSmart) -> None:
    """Changes the task's signature, so that the next build runs it and what follows it."""
    path = '%s.%s.taint' % (d.getVar('STAMP'), task)
    bb.utils.mkdirhier(os.path.dirname(path))
    with open(path, 'w') as file:
        file.write(os.urandom(16).hex())

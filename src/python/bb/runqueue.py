"""Task ids, the events of the task queue, and the base classes of custom schedulers."""
from __future__ import annotations

from types import SimpleNamespace
from typing import Any, Optional

from bb.event import Event


def split_mc(n: str) -> tuple[str, str]:
    """`mc:NAME:rest` as NAME and rest."""
    if n.startswith('mc:') and n.count(':') >= 2:
        _, multiconfig, rest = n.split(':', 2)
        return multiconfig, rest
    return '', n


def fn_from_tid(tid: str) -> str:
    return tid.rpartition(':')[0]


def taskname_from_tid(tid: str) -> str:
    return tid.rpartition(':')[2]


def mc_from_tid(tid: str) -> str:
    return split_mc(tid)[0]


def split_tid_mcfn(tid: str) -> tuple[str, str, str, str]:
    """Splits `mc:arm:/a.bb:do_x` into `arm`, `/a.bb`, `do_x` and `mc:arm:/a.bb`."""
    recipe, _, task = tid.rpartition(':')
    multiconfig, file = split_mc(recipe)
    return multiconfig, file, task, recipe


def split_tid(tid: str) -> tuple[str, str, str]:
    return split_tid_mcfn(tid)[:3]


def build_tid(mc: str, fn: str, taskname: str) -> str:
    return '%s%s:%s' % ('mc:%s:' % mc if mc else '', fn, taskname)


class runQueueEvent(Event):
    def __init__(
        self, task: str, stats: dict[str, int], name: str, file: str, taskhash: str, noexec: bool
    ) -> None:
        super().__init__()
        self.taskid = self.taskstring = task
        self.stats = SimpleNamespace(**stats)
        self.taskname = name
        self.taskfile = file
        self.taskhash = taskhash
        self.noexec = noexec


class sceneQueueEvent(runQueueEvent):
    pass


class runQueueTaskStarted(runQueueEvent):
    pass


class runQueueTaskCompleted(runQueueEvent):
    pass


class runQueueTaskFailed(runQueueEvent):
    pass


class runQueueTaskSkipped(runQueueEvent):
    pass


class sceneQueueTaskStarted(sceneQueueEvent):
    pass


class sceneQueueTaskCompleted(sceneQueueEvent):
    pass


class sceneQueueTaskFailed(sceneQueueEvent):
    pass


class RunQueueScheduler:
    """Starts the buildable task that comes first in `prio_map`.

    A subclass reorders that list, or overrides `next`.
    """

    name = 'basic'

    def __init__(self, runqueue: Any, rqdata: Any) -> None:
        self.rq = runqueue
        self.rqdata = rqdata
        self.numTasks = len(rqdata.runtaskentries)
        self.prio_map: list[str] = list(rqdata.runtaskentries)
        self.buildable: set[str] = set()

    def next_buildable_task(self) -> Optional[str]:
        return next((task for task in self.prio_map if task in self.buildable), None)

    def next(self) -> Optional[str]:
        return self.next_buildable_task()

    def newbuildable(self, task: str) -> None:
        self.buildable.add(task)

    def removebuildable(self, task: str) -> None:
        self.buildable.discard(task)

    def describe_task(self, taskid: str) -> str:
        return taskid

    def dump_prio(self, comment: str) -> None:
        import bb

        bb.debug(3, '\n'.join([comment, *self.prio_map]))


class RunQueueSchedulerSpeed(RunQueueScheduler):
    name = 'speed'

    def __init__(self, runqueue: Any, rqdata: Any) -> None:
        super().__init__(runqueue, rqdata)
        self.prio_map.sort(key=lambda task: -float(rqdata.runtaskentries[task].weight))


class RunQueueSchedulerCompletion(RunQueueSchedulerSpeed):
    name = 'completion'

    def __init__(self, runqueue: Any, rqdata: Any) -> None:
        super().__init__(runqueue, rqdata)
        recipes = {
            recipe: rank
            for rank, recipe in enumerate(dict.fromkeys(map(fn_from_tid, self.prio_map)))
        }
        self.prio_map.sort(key=lambda task: recipes[fn_from_tid(task)])

"""Runs a layer's scheduler from BB_SCHEDULERS, giving it an imitation of BitBake's run queue."""
from __future__ import annotations

import importlib
from collections import defaultdict
from types import SimpleNamespace
from typing import Any, Optional

import bb
import bb.runqueue
from bakebox import bytecode
from bb.data_smart import DataSmart

_scheduler: Any = None


def _load(path: str, d: DataSmart) -> Any:
    import os
    import sys

    module, _, name = path.rpartition('.')
    if not module:
        bb.fatal('"%s" in BB_SCHEDULERS must be written MODULE.CLASS' % path)
    # Layers that predate addpylib keep their modules in lib/.
    for directory in [
        os.path.join(entry, 'lib') for entry in (d.getVar('BBPATH') or '').split(':') if entry
    ]:
        if directory not in sys.path and os.path.isdir(directory):
            bytecode.cache_under(directory)
            sys.path.append(directory)
    try:
        return getattr(importlib.import_module(module), name)
    except (ImportError, AttributeError) as error:
        bb.fatal(
            "cannot load the scheduler %s in BB_SCHEDULERS: %s. Put its module in a layer's lib/."
            % (path, error)
        )


def start(handle: int, name: str, paths: list[str], rows: list[Any]) -> dict[str, Any]:
    """Creates the scheduler called `name`. Returns the names on offer, and its order of tasks."""
    global _scheduler
    d = DataSmart(handle)
    classes = {found.name: found for found in (_load(path, d) for path in paths)}
    if name not in classes:
        return {'names': list(classes)}
    caches: dict[str, Any] = defaultdict(lambda: SimpleNamespace(pkg_fn={}))
    entries = {}
    for task, pn, dependencies, dependents, weight in rows:
        entries[task] = SimpleNamespace(
            depends=set(dependencies), revdeps=set(dependents), weight=weight, task=task
        )
        caches[bb.runqueue.mc_from_tid(task)].pkg_fn[bb.runqueue.fn_from_tid(task)] = pn
    data = SimpleNamespace(
        runtaskentries=entries, dataCaches=caches, cooker=SimpleNamespace(data=d)
    )
    queue = SimpleNamespace(
        rqdata=data,
        cfgData=d,
        cooker=data.cooker,
        number_tasks=int(d.getVar('BB_NUMBER_THREADS') or 1),
        runq_buildable=set(),
        runq_running=set(),
        runq_complete=set(),
        holdoff_tasks=set(),
        build_stamps={},
        stats=SimpleNamespace(active=0, completed=0, failed=0, total=len(rows)),
        can_start_task=lambda: True,
    )
    _scheduler = classes[name](queue, data)
    return {'names': list(classes), 'order': list(_scheduler.prio_map)}


def pick(handle: int, ready: list[str], running: list[str]) -> Optional[str]:
    """Tells the scheduler which tasks are ready and running, and returns its choice."""
    queue = _scheduler.rq
    for task in set(_scheduler.buildable) - set(ready):
        _scheduler.removebuildable(task)
    for task in ready:
        if task not in _scheduler.buildable:
            queue.runq_buildable.add(task)
            _scheduler.newbuildable(task)
    queue.runq_complete = queue.runq_running - set(running)
    queue.stats.active, queue.stats.completed = len(running), len(queue.runq_complete)
    chosen: Optional[str] = _scheduler.next()
    if chosen in ready:
        queue.runq_running.add(chosen)
    return chosen

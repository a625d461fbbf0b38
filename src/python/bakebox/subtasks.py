"""A recipe's tasks, for Python that inspects them or runs one by itself."""
from __future__ import annotations

import os
import sys
from typing import Any

import bb
from bakebox import functions, task
from bakebox.channel import channel
from bb.data_smart import DataSmart

_SUMMARISED_FLAGS = '''
    mcdepends depends rdepends deptask rdeptask recrdeptask recideptask nostamp fakeroot noexec
    umask
'''.split()


def summary(d: DataSmart) -> dict[str, Any]:
    """The value of `_task_deps`."""
    names = [d.expand(name) for name in bb.build.listtasks(d)]
    parents = {
        name: [d.expand(other) for other in d.getVarFlag(name, 'deps') or []] for name in names
    }
    flags = {
        flag: {
            name: d.getVarFlag(name, flag)
            for name in names
            if d.getVarFlag(name, flag, False) is not None
        }
        for flag in _SUMMARISED_FLAGS
    }
    return {'tasks': names, 'parents': parents, **flags}


def run(file: str, name: str, recipe: DataSmart) -> int:
    if not recipe.getVarFlag(name, 'task', False):
        bb.error('%s is not a task of %s' % (name, file))
        return 1
    d = recipe.createCopy()
    d.setVar('BB_FILENAME', file)
    d.setVar('BB_RUNTASK', name)
    d.setVar('OVERRIDES', 'task-%s:%s' % (name[3:].replace('_', '-'), d.getVar('OVERRIDES', False)))
    bb.data.expandKeys(d)
    before, after = ((d.getVarFlag(name, flag) or '').split() for flag in ('prefuncs', 'postfuncs'))
    plan = {
        'task': name,
        'recipe': file,
        'logDirectory': d.getVar('T'),
        'before': [],
        'functions': [*before, name, *after],
        'after': [],
        'logFormat': d.getVar('BB_LOGFMT') or 'log.{task}.{pid}',
        'observed': True,
        'quiet': False,
        'stopFakeroot': None,
    }
    sys.stdout.flush()
    output, log, number = os.dup(1), functions.log_file, functions.file_number
    try:
        task.open_log(plan)
        task.execute(plan, d)
        return 0
    except (Exception, SystemExit) as error:
        bb.error('%s failed: %s (see %s)' % (name, error, plan.get('log')))
        return 1
    finally:
        os.dup2(output, 1)
        os.dup2(output, 2)
        os.close(output)
        functions.log_file, functions.file_number = log, number
        channel.request('logFile', log)

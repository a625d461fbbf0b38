"""Runs one task: its environment, priority and log, then its functions."""
from __future__ import annotations

import os
import sys
import time
from typing import Any

import bb
import bb.build
import bb.event
import bb.utils
from bakebox import errors, forks, functions, host, logs, namespace, values
from bakebox.channel import channel
from bb.data_smart import DataSmart


def run(job: Any, wrapper_env: dict[str, str]) -> int:
    namespace.compile_lazily = True
    failure = None
    try:
        plan = channel.command('loadTask', job)
        namespace.define(plan['definitions'])
        forks.watch(channel.shared_path('deaths.%d' % channel.session))
        _prepare_process(plan, wrapper_env, logged='interactive' not in job)
        if 'mirror' in job:
            from bakebox import sources

            sources.fill_mirror(DataSmart(plan['datastore']), job['mirror'])
        else:
            d = DataSmart(plan['datastore'])
            _keep_wrapper_loadable(plan, wrapper_env, d)
            if 'interactive' in job:
                from bakebox import interactive

                interactive.run(plan, d, job['interactive'])
            else:
                execute(plan, d)
    except host.StartAgain as reason:
        print(f'NOTE: {reason}')
    except (Exception, SystemExit) as error:
        failure = errors.to_wire(error)
    channel.request('endTask', failure)
    return 1 if failure else 0


def _prepare_process(plan: dict[str, Any], wrapper_env: dict[str, str], logged: bool) -> None:
    os.environ.clear()
    os.environ.update({**plan['env'], **host.access_environment(), **wrapper_env})
    time.tzset()
    os.umask(plan['umask'])
    for directory in plan['directories']:
        bb.utils.mkdirhier(directory)
    functions.configure(plan['shell'])
    if logged:
        open_log(plan)
    try:
        if plan['nice'] is not None:
            os.setpriority(os.PRIO_PROCESS, 0, plan['nice'])
    except PermissionError:
        bb.warn(
            'Cannot raise the priority of the task to nice level %d without privileges'
            % plan['nice']
        )
    if plan['ionice']:
        namespace.has_side_effects = True
        bb.utils.ioprio_set(os.getpid(), *plan['ionice'])


def _keep_wrapper_loadable(plan: dict[str, Any], wrapper_env: dict[str, str], d: DataSmart) -> None:
    """Keeps the fakeroot program's library in LD_PRELOAD and LD_LIBRARY_PATH.

    A run script exports the recipe's own values, which would otherwise replace it.
    """
    for name in ('LD_LIBRARY_PATH', 'LD_PRELOAD'):
        if name in wrapper_env and plan['env'].get(name, wrapper_env[name]) != wrapper_env[name]:
            os.environ[name] = ':'.join(filter(None, (wrapper_env[name], plan['env'][name])))
            d.setVar(name, os.environ[name])


def open_log(plan: dict[str, Any]) -> None:
    """Creates the task's log, and redirects standard output and error to it."""
    task, directory = plan['task'], plan['logDirectory']
    bb.utils.mkdirhier(directory)
    # Process ids repeat from one container to the next, and an earlier log must not be overwritten.
    number = os.getpid()
    name = plan['logFormat'].format(task=task, pid=number)
    while '{pid' in plan['logFormat'] and os.path.exists(os.path.join(directory, name)):
        number += 1
        name = plan['logFormat'].format(task=task, pid=number)
    functions.file_number = number
    plan['log'] = functions.log_file = os.path.join(directory, name)
    os.makedirs(os.path.dirname(plan['log']), exist_ok=True)
    log = os.open(plan['log'], os.O_WRONLY | os.O_CREAT | os.O_TRUNC | os.O_APPEND, 0o666)
    os.dup2(log, 1)
    os.dup2(log, 2)
    os.close(log)
    functions.link(name, os.path.join(directory, 'log.' + task))
    now = time.time()
    with open(os.path.join(directory, 'log.task_order'), 'a') as order:
        order.write(
            '%s.%06d %s (%d): %s\n'
            % (
                time.strftime('%Y%m%d-%H%M%S', time.localtime(now)),
                now % 1 * 1e6,
                task,
                number,
                name,
            )
        )
    channel.request('logFile', plan['log'])
    logs.enter_task()


def execute(plan: dict[str, Any], d: DataSmart) -> None:
    """Runs the task's functions, and fires the events for its start and end."""
    task, file, log = plan['task'], plan['recipe'], plan['log']
    d.setVar('BB_LOGFILE', log)
    d._write('set', 'BB_TASK_LOGGER', values.provide('logger', bb.logger))
    bb.parse.enter_task(d)
    observed = plan['observed']
    try:
        for name in plan['before']:
            functions.execute(name, d)
        if observed:
            bb.event.fire(bb.build.TaskStarted(task, file, log, d.getVarFlags(task), d), d)
        for name in plan['functions']:
            functions.execute(name, d)
    except (Exception, SystemExit) as error:
        _log_failure(error)
        if observed and plan['quiet']:
            bb.event.fire(bb.build.TaskFailedSilent(task, file, log, d), d)
        elif observed:
            bb.event.fire(bb.build.TaskFailed(task, file, log, d, True), d)
        raise
    else:
        if observed:
            bb.event.fire(bb.build.TaskSucceeded(task, file, log, d), d)
        for name in plan['after']:
            functions.execute(name, d)
    finally:
        sys.stdout.flush()
        if plan['stopFakeroot']:
            bb.process.run(plan['stopFakeroot'] + ' -S')


def _log_failure(error: BaseException) -> None:
    sys.stdout.flush()
    if isinstance(error, bb.BBHandledException) and not str(error):
        return
    wire = errors.to_wire(error)
    position = wire.get('diagnostic', {}).get('position')
    place = '%s:%s: ' % (position['file'], position.get('line', '')) if position else ''
    print(
        'ERROR: %s%s' % (place, wire.get('diagnostic', {}).get('message', wire['text'])), flush=True
    )

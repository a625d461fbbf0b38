"""A session: a forked process that either runs a task or answers the parser's calls."""
from __future__ import annotations

import contextlib
import json
import os
import sys
from typing import Any, NoReturn

from bakebox import calls, errors, host, logs, release, task, watched_environment
from bakebox.carry import apply
from bakebox.channel import channel

# Each nested variable takes several frames, and the engine allows 200 levels.
_RECURSION_LIMIT = 10000


def configure(settings: dict[str, Any]) -> None:
    release.configure(settings['release'])
    channel.tracking = settings['tracking']
    errors.show_own_frames = settings['debug']
    logs.configure(settings)
    host.configure(settings)


def run(channels: str, request: dict[str, Any]) -> int:
    os.environ.clear()
    os.environ.update(request['env'], **host.access_environment())
    request['settings']['in_task'] = 'job' in request
    request['settings']['fetching_again'] = request.get('job', {}).get('fetchingAgain')
    configure(request['settings'])
    if 'job' not in request:
        watched_environment.watch(request['env'])
    wrapper = request.pop('wrapper', None)
    if wrapper:
        _restart_under(wrapper, channels, request)
    return _main(channels, request, {})


def _restart_under(wrapper: dict[str, Any], channels: str, request: dict[str, Any]) -> NoReturn:
    """Starts Python again under the fakeroot program, which then calls `resume`.

    Such a program works by preloading a library, and that needs a new process.
    """
    import shlex

    os.environ.update(wrapper['env'], PYTHONHASHSEED='0')
    read_end, write_end = os.pipe()
    os.set_inheritable(read_end, True)
    if not os.fork():
        with open(write_end, 'w') as pipe:
            json.dump(dict(request, env=dict(os.environ), kept=list(wrapper['env'])), pipe)
        os._exit(0)
    command = shlex.split(wrapper['command'])
    try:
        python = [
            sys.executable,
            '-B',
            '-s',
            '-X',
            'utf8',
            sys.argv[0],
            channels,
            sys.argv[2],
            str(read_end),
        ]
        os.execvp(command[0], command + python)
    except OSError as error:
        print(
            'cannot run FAKEROOTCMD %s: %s' % (command[0], error.strerror),
            file=sys.stderr,
            flush=True,
        )
        os._exit(127)


def resume(channels: str, descriptor: str) -> NoReturn:
    """Continues a session under the fakeroot program.

    The variables that the program added to the environment are kept for the task's commands.
    """
    with open(int(descriptor)) as pipe:
        request = json.load(pipe)
    configure(request['settings'])
    added = {
        name: value
        for name, value in os.environ.items()
        if (request['env'].get(name) != value or name in request['kept'])
        and name not in ('PWD', 'SHLVL', '_')
    }
    os._exit(_main(channels, request, added))


def _main(channels: str, request: dict[str, Any], wrapper_env: dict[str, str]) -> int:
    status = 1
    try:
        sys.setrecursionlimit(_RECURSION_LIMIT)
        os.chdir(request['cwd'] if os.path.isdir(request['cwd']) else '/tmp')
        if request.get('relayed'):
            channel.use_relay(in_task='job' in request)
        channel.open(channels, request['inbox'], request['session'], calls.dispatch)
        apply.apply(request['changes'], in_task='job' in request)
        if 'job' in request:
            status = task.run(request['job'], wrapper_env)
        else:
            channel.serve()
    except BaseException:
        sys.excepthook(*sys.exc_info())
    with contextlib.suppress(OSError, ValueError):
        sys.stdout.flush()
        sys.stderr.flush()
    return status

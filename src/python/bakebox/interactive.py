"""Runs a shell instead of a task's functions. src/tools/shell/shell.ts is the other end."""
from __future__ import annotations

import os
import shlex
import shutil
from typing import Any, Optional

import bb
from bakebox import functions, host, terminal
from bakebox.channel import channel
from bb.data_smart import DataSmart

# OpenEmbedded fills a task's sysroot in this prefunc. Other prefuncs are not run, because they may
# delete the files that the user wants to look at.
_SYSROOT_PREFUNC = 'extend_recipe_sysroot'
_WORK_VARIABLES = ('WORKDIR', 'S', 'B', 'D', 'DEPLOYDIR')

# Wraps a shell function so that, called from the prompt, it stops at its first error as in a task,
# without ending the user's shell.
_FUNCTION = '''%(name)s() {
if [ -z "${bakebox_nested-}" ]; then
    ( bakebox_nested=1; set -e; %(enter)s %(name)s "$@" )
    return
fi
%(body)s
}'''


def run(plan: dict[str, Any], d: DataSmart, wanted: dict[str, Any]) -> None:
    bb.parse.enter_task(d)
    if _SYSROOT_PREFUNC in plan['functions']:
        functions.execute(_SYSROOT_PREFUNC, d)
    directories = (d.getVarFlag(plan['task'], 'dirs') or '').split()
    for directory in (plan['logDirectory'], *directories):
        os.makedirs(directory, exist_ok=True)
    cwd = directories[-1] if directories else os.getcwd()
    fifo_directory = plan['logDirectory'] if plan['shell']['inTaskImage'] else None
    use_terminal = wanted['terminal'] is not None and not fifo_directory
    startup = os.path.join(plan['logDirectory'], 'run.shell')
    with open(startup, 'w', errors='surrogateescape') as file:
        file.write(_startup_script(plan, d, cwd, wanted))
    work = {*directories, *filter(None, map(d.getVar, _WORK_VARIABLES))} - {d.getVar('TOPDIR')}
    before = _file_states(work, plan['logDirectory'])
    host.ask('shellOpened', directory=cwd, terminal=use_terminal)
    command = _command(startup, wanted, None if fifo_directory else shutil.which('bash'))
    if fifo_directory:
        code = terminal.run_in_task_image(command, cwd, fifo_directory)
    else:
        code = (
            terminal.run_on_terminal(command, wanted['terminal'])
            if use_terminal
            else terminal.run_on_pipes(command)
        )
    host.ask('shellClosed', code=code, changed=_file_states(work, plan['logDirectory']) != before)


def _command(startup: str, wanted: dict[str, Any], bash: Optional[str]) -> list[str]:
    shell = bash or '/bin/sh'
    if wanted['command']:
        return [shell, '-c', '. %s; "$@"' % shlex.quote(startup), 'bakebox', *wanted['command']]
    if wanted['terminal'] is None:
        return [shell, '-c', '. %s; eval "$(cat)"' % shlex.quote(startup), 'bakebox']
    if bash:
        return [bash, '--noprofile', '--rcfile', startup, '-i']
    return ['/bin/sh', '-c', 'ENV=$1 exec /bin/sh -i', 'bakebox', startup]


def _startup_script(plan: dict[str, Any], d: DataSmart, cwd: str, wanted: dict[str, Any]) -> str:
    """The script that the shell reads first: variables, functions, directory and prompt."""
    lines = [_exports(d), *_functions(d), 'cd %s' % shlex.quote(cwd), 'unset ENV']
    if wanted['terminal'] is not None:
        lines += [
            'export TERM=%s' % shlex.quote(wanted['terminal']['name']),
            'HISTFILE=/dev/null',
            'bakebox_task=%s' % shlex.quote(wanted['label']),
            'PS1=\'[$bakebox_task] ${PWD##*/}$ \'',
        ]
    return '\n'.join(lines) + '\n'


def _exports(d: DataSmart) -> str:
    """The `export` lines of a run script.

    The engine writes them only together with a function, so a dummy function is asked for.
    """
    d.delVarFlag('PWD', 'export')
    text: str = channel.request('shellDefinitions', d.handle, 'bakebox_nothing')
    for name in ('LD_PRELOAD', 'LD_LIBRARY_PATH'):
        if name in os.environ:
            text += 'export %s=%s\n' % (name, shlex.quote(os.environ[name]))
    return text + 'unset -f bakebox_nothing'


def _functions(d: DataSmart) -> list[str]:
    """Commands that define the recipe's shell functions.

    Each has its own `eval`, so a syntax error in one does not lose the others.
    """
    lines = []
    for name in sorted(d.keys()):
        if (
            name.isidentifier()
            and d.getVarFlag(name, 'func', False)
            and not d.getVarFlag(name, 'python', False)
        ):
            try:
                text = _FUNCTION % {
                    'name': name,
                    'body': d.getVar(name) or '',
                    'enter': _enter_dirs(name, d),
                }
            except Exception:
                continue  # Layers have functions that expand only in some other task.
            lines.append('command eval %s 2>/dev/null' % shlex.quote(text))
    return lines


def _enter_dirs(name: str, d: DataSmart) -> str:
    """Commands that create a function's [dirs] and change to the last of them."""
    directories = (d.getVarFlag(name, 'dirs') or '').split()
    return (
        'mkdir -p %s; cd %s;' % (shlex.join(directories), shlex.quote(directories[-1]))
        if directories
        else ''
    )


def _file_states(roots: set[str], logs: str) -> dict[str, tuple[int, ...]]:
    """The status of everything below `roots`, except the logs, to detect changes with."""
    found: dict[str, tuple[int, ...]] = {}
    pending = [os.path.normpath(root) for root in roots if os.path.isabs(root)]
    while pending:
        path = pending.pop()
        if path in found or path == os.path.normpath(logs):
            continue
        try:
            status = os.lstat(path)
            is_directory = os.path.isdir(path) and not os.path.islink(path)
            found[path] = (
                (status.st_mode,)
                if is_directory
                else (status.st_ino, status.st_ctime_ns, status.st_size)
            )
            pending += [entry.path for entry in os.scandir(path)] if is_directory else []
        except OSError:
            found[path] = ()
    return found

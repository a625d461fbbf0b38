"""Runs one shell or Python function of the metadata, with its directories, locks and run script."""
from __future__ import annotations

import os
import sys
from typing import Any, Optional

import bb
import bb.utils
from bakebox import errors, forks, namespace, shell
from bakebox.channel import channel
from bb.data_smart import DataSmart
from bb.utils import removal

#: Used as `{pid}` in the names of run scripts, so that they match the name of the task's log.
file_number = 0
log_file = ''
#: How shell functions are run. Each task replaces these.
_options: dict[str, Any] = {'verbose': False, 'inTaskImage': False}


def configure(options: dict[str, Any]) -> None:
    _options.update(options)


def link(target: str, path: str) -> None:
    """Makes `path` a symlink to `target`, as `log.do_compile` is to `log.do_compile.123`."""
    if os.path.basename(path) == target:
        return
    try:
        os.unlink(path)
    except FileNotFoundError:
        pass
    os.symlink(target, path)


def execute(name: str, d: DataSmart, dirs: Optional[list[str]] = None) -> None:
    spec = channel.request('function', d.handle, name)
    previous = _current_directory()
    for directory in spec['cleandirs']:
        _check_removal(name, d, directory)
    for directory in spec['cleandirs']:
        _empty(directory)
    directories = spec['dirs'] if dirs is None else dirs
    for directory in directories:
        bb.utils.mkdirhier(directory)
    if not spec['body']:
        if spec['body'] is None:
            bb.warn('The function %s does not exist' % name)
        return
    script = _script_path(name, spec)
    cwd = directories[-1] if directories else None
    try:
        if spec['lockfiles']:
            with bb.utils.fileslocked(spec['lockfiles']):
                _call(name, d, spec, script, cwd)
        else:
            _call(name, d, spec, script, cwd)
    finally:
        if previous and os.path.isdir(previous):
            os.chdir(previous)


def _current_directory() -> Optional[str]:
    try:
        return os.getcwd()
    except FileNotFoundError:
        return None


def _check_removal(name: str, d: DataSmart, pattern: str) -> None:
    """Has the engine refuse a [cleandirs] that would delete the user's files."""
    for match in removal.matches(pattern) or [pattern]:
        path = os.path.join(os.getcwd(), match) if not os.path.isabs(match) else match
        real = removal.real_location(path.rstrip('/') or '/')
        has_files = os.path.lexists(real) and not _is_empty_directory(real)
        found = {'written': os.path.normpath(path), 'real': real, 'hasFiles': has_files}
        channel.request('checkCleanDirectory', d.handle, name, found)


def _is_empty_directory(path: str) -> bool:
    try:
        return not os.path.islink(path) and not os.listdir(path)
    except OSError:
        return False


def _empty(directory: str) -> None:
    was_current = _current_directory() == directory
    if os.path.lexists(directory) or '*' in directory:
        bb.utils.remove(directory, True)
    bb.utils.mkdirhier(directory)
    if was_current:
        os.chdir(directory)


def _script_path(name: str, spec: dict[str, Any]) -> Optional[str]:
    if not spec['directory']:
        return None
    task = spec['task'] or name
    file = spec['format'].format(
        func=name,
        task=task,
        taskfunc=task if task == name else '%s.%s' % (task, name),
        pid=file_number or os.getpid(),
    )
    path: str = os.path.join(spec['directory'], file)
    bb.utils.mkdirhier(os.path.dirname(path))
    if task == name:
        link(file, os.path.join(spec['directory'], 'run.' + task))
    return path


def _call(
    name: str, d: DataSmart, spec: dict[str, Any], script: Optional[str], cwd: Optional[str]
) -> None:
    bb.debug(2, 'Executing %s function %s' % ('python' if spec['python'] else 'shell', name))
    if spec['python']:
        _call_python(name, d, spec, script, cwd)
    elif script is None:
        bb.fatal('Cannot run %s: T, the directory for run scripts and logs, is not set' % name)
    else:
        shell.run(name, d, dict(_options, log=log_file, **spec), script, cwd)


def _call_python(
    name: str, d: DataSmart, spec: dict[str, Any], script: Optional[str], cwd: Optional[str]
) -> None:
    body = spec['body']
    source = body if body.startswith('def ') else 'def %s(d):\n%s\n' % (name, _with_statement(body))
    if script:
        with open(script, 'w') as file:
            file.write('%s\n%s(d)\n' % (source, name))
    places = _line_origins(body, spec)
    try:
        function = namespace.GLOBALS[name] = namespace.build_function(
            name, source, spec['file'], spec['line'] - 1
        )
    except SyntaxError as error:
        error.filename, error.lineno = places.get(error.lineno or 0, (error.filename, error.lineno))
        raise
    errors.relocate(function.__code__, places)
    if cwd:
        os.chdir(cwd)
    outer = namespace.GLOBALS.get('d')
    namespace.GLOBALS['d'] = d
    try:
        function(d)
        forks.check()
    finally:
        namespace.GLOBALS['d'] = outer
        sys.stdout.flush()


def _line_origins(body: str, spec: dict[str, Any]) -> dict[int, tuple[str, int]]:
    """The file and line where each line of a function with appends or prepends was written."""
    places = {}
    for text, file, header in sorted(spec['parts'], key=lambda part: len(part[0])):
        if text in body:
            first = spec['line'] + body.count('\n', 0, body.index(text))
            places.update(
                {first + offset: (file, header + 1 + offset) for offset in range(text.count('\n'))}
            )
    return places


def _with_statement(body: str) -> str:
    """Adds `pass` to a body that has only comments."""
    has_statement = any(
        line.strip() and not line.lstrip().startswith('#') for line in body.splitlines()
    )
    return body if has_statement else body + '    pass'

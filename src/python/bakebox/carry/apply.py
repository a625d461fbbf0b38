"""Makes the changes that watch.py has described. See `ProcessChanges` in process-changes.ts."""
from __future__ import annotations

import contextlib
import importlib
import importlib.util
import os
import sys
from types import ModuleType
from typing import Any

import bb
from bakebox import bytecode, namespace

#: Where Python looked for modules before any layer had a say: this package and the image's own.
ORIGINAL_PATH = tuple(sys.path)
#: The modules that every process has, whatever the configuration does.
ORIGINAL_MODULES = frozenset(sys.modules)

_imported: set[str] = set()
_applied: set[str] = set()


def preload(all_changes: list[dict[str, Any]]) -> None:
    """Imports the modules in the resident process, so that each session need not.

    Nothing else is changed, since the server's next command reads the configuration in a fork.
    """
    path = list(sys.path)
    for changes in all_changes:
        with contextlib.suppress(Exception, SystemExit):  # The session can report it.
            _import_all(changes)
        if changes['edits']:
            importlib.import_module('bakebox.carry.pickling')
    sys.path[:] = path + [entry for entry in namespace.library_path() if entry not in path]


def apply(all_changes: list[dict[str, Any]], in_task: bool) -> None:
    for changes in all_changes:
        if not in_task:  # A task has only the variables that its recipe exports.
            _set_environment(changes['environment'])
        if changes['id'] in _applied:
            continue
        _applied.add(changes['id'])
        _import_all(changes)
        _set_path(changes)
        namespace.IMPORTED.update(package['namespace'] for package in changes['packages'])
        for name, module in changes['names'].items():
            if module in sys.modules:
                namespace.GLOBALS[name] = sys.modules[module]
        if changes['edits']:
            _make_edits(changes)


def _make_edits(changes: dict[str, Any]) -> None:
    from bakebox.carry import objects, pickling

    try:
        for edit in pickling.loads(changes['edits']):
            objects.make_edit(*edit)
    except Exception as error:
        bb.warnonce(
            'What Python changed while the configuration was read cannot be repeated in this '
            'image: %s. Use one version of Python in all images.' % error
        )


def _set_environment(values: dict[str, Any]) -> None:
    for name, value in values.items():
        if value is None:
            os.environ.pop(name, None)
        else:
            os.environ[name] = value


def _set_path(changes: dict[str, Any]) -> None:
    before, after = changes['path']
    sys.path[:] = dict.fromkeys([*before, *ORIGINAL_PATH, *after, *namespace.library_path()])


def _import_all(changes: dict[str, Any]) -> None:
    if changes['id'] in _imported:
        return
    _imported.add(changes['id'])
    _set_path(changes)
    # A folder may have been on the path only for as long as an import took.
    folders = [package['directory'] for package in changes['packages']]
    for folder in dict.fromkeys(folders):
        bytecode.cache_under(folder)
        if folder not in sys.path and os.path.isdir(folder):
            sys.path.append(folder)
    with namespace.gc_paused():
        namespace.define(changes['libraries'])
        for name, file in changes['modules']:
            if name in sys.modules:
                continue
            # Another image may lack the module. Code that needs it then fails in its own import.
            with contextlib.suppress(Exception):
                if file:
                    load_file(name, file, register=True)
                else:
                    importlib.import_module(name)


def load_file(name: str, file: str, register: bool) -> ModuleType:
    """Loads a module that `import` would not find under this name."""
    spec = importlib.util.spec_from_file_location(name, file)
    if not spec or not spec.loader:
        raise ImportError('cannot load %s' % file)
    module = importlib.util.module_from_spec(spec)
    if register:
        sys.modules[name] = module
    spec.loader.exec_module(module)
    return module

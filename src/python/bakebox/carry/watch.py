"""Describes how this process changes while it reads the configuration."""
from __future__ import annotations

import os
import sys
from importlib.machinery import SourceFileLoader
from types import ModuleType
from typing import Any, NoReturn, Optional

import bb
from bakebox import bytecode, namespace
from bakebox.carry import objects
from bakebox.carry.apply import ORIGINAL_MODULES, ORIGINAL_PATH

_baseline: Optional[objects.Baseline] = None
_environment: dict[str, str] = {}
_exec_module = SourceFileLoader.exec_module


def start() -> None:
    global _baseline, _environment
    _baseline, _environment = objects.Baseline(), _read_environment()
    setattr(SourceFileLoader, 'exec_module', _exec_and_remember)
    sys.path_hooks.insert(0, _cache_layer_folder)


def _read_environment() -> dict[str, str]:
    # Going through `os.environ` would count as the metadata's own reading of it.
    data = getattr(os.environ, '_data')
    return {os.fsdecode(name): os.fsdecode(value) for name, value in data.items()}


def _exec_and_remember(loader: SourceFileLoader, module: ModuleType) -> None:
    _exec_module(loader, module)
    if _baseline and sys.modules.get(module.__name__) is module:
        _baseline.add(module.__name__, module)


def _cache_layer_folder(folder: str) -> NoReturn:
    if os.path.isabs(folder) and objects.is_layer_path(folder):
        bytecode.cache_under(folder)
    raise ImportError(folder)  # The next hook takes the folder.


def stop() -> None:
    global _baseline
    _baseline = None
    delattr(SourceFileLoader, 'exec_module')
    if _cache_layer_folder in sys.path_hooks:
        sys.path_hooks.remove(_cache_layer_folder)


def finish() -> dict[str, Any]:
    """Stops watching, and returns the changes as apply.py takes them."""
    baseline = _baseline
    assert baseline
    stop()
    modules = {
        name: module
        for name, module in sys.modules.items()
        if name not in ORIGINAL_MODULES and not name.startswith('bakebox.')
    }
    path = _added_path()
    environment = _read_environment()
    names, edits = _separate_names(list(baseline.edits()))
    for name, module in modules.items():
        if _is_made_by_hand(name, module):
            edits.append((name, objects.Edit(sys.modules, 'set', name, module)))
    packages = _packages(modules, [*path[0], *path[1]])
    namespace.IMPORTED.update(package['namespace'] for package in packages)
    return {
        'id': os.urandom(8).hex(),
        'path': path,
        'libraries': namespace.loaded_libraries(),
        'modules': [[name, _unusual_file(name, module)] for name, module in modules.items()],
        'packages': packages,
        'names': names,
        'edits': _pickled(edits, baseline) if edits else None,
        'environment': {
            name: environment.get(name)
            for name in {*environment, *_environment}
            if environment.get(name) != _environment.get(name)
        },
    }


def _is_made_by_hand(name: str, module: Any) -> bool:
    """Whether code put an empty module into `sys.modules` and filled it, as a layer may do."""
    if not isinstance(module, ModuleType) or '.' in name:
        return False
    # `multiprocessing` gives the main module a second name.
    return module.__name__ == name and not module.__spec__ and '__file__' not in vars(module)


def _added_path() -> tuple[list[str], list[str]]:
    """The folders that now come before the original ones, and the other new ones."""
    entries = [os.path.abspath(entry) for entry in sys.path]
    first = next((at for at, entry in enumerate(entries) if entry in ORIGINAL_PATH), len(entries))
    return entries[:first], [entry for entry in entries[first:] if entry not in ORIGINAL_PATH]


def _separate_names(
    edits: list[tuple[str, objects.Edit]]
) -> tuple[dict[str, str], list[tuple[str, objects.Edit]]]:
    """Takes out the commonest edit, a global name for a module, which needs no pickle."""
    names, others = {}, []
    for label, edit in edits:
        spec = vars(edit.value).get('__spec__') if isinstance(edit.value, ModuleType) else None
        if edit.owner is namespace.GLOBALS and spec and sys.modules.get(spec.name) is edit.value:
            names[edit.key] = spec.name
        else:
            others.append((label, edit))
    return names, others


def _pickled(edits: list[tuple[str, objects.Edit]], baseline: objects.Baseline) -> str:
    from bakebox.carry import pickling

    addresses = baseline.addresses()
    addresses[id(sys.modules)] = ('sys', 'modules')
    kept = []
    for label, edit in edits:
        try:
            pickling.dumps(tuple(edit), addresses)
            kept.append(tuple(edit))
        except Exception as error:
            bb.warn(
                'Python set %s while the configuration was read, but recipes and tasks may not see '
                'it: %s. Set it when its module is imported, or where it is used.' % (label, error)
            )
    return pickling.dumps(kept, addresses)


def _source_of(module: Any) -> Optional[str]:
    """The path of a layer's module without `.py`, or of its folder if it is a package."""
    file = vars(module).get('__file__') if objects.is_layer_module(module) else None
    if not file:
        return None
    folder, name = os.path.split(os.path.abspath(str(file)))
    stem = name.partition('.')[0]
    return folder if stem == '__init__' else os.path.join(folder, stem)


def _unusual_file(name: str, module: Any) -> Optional[str]:
    """The module's file, if its name does not lead to it."""
    source = _source_of(module)
    is_usual = not source or source.endswith('/' + name.replace('.', '/'))
    return None if is_usual else os.path.abspath(module.__file__)


def _packages(modules: dict[str, Any], path: list[str]) -> list[dict[str, str]]:
    """Each place where a new or edited file could alter one of the layers' imported packages."""
    places = set()
    for name, module in modules.items():
        source, top = _source_of(module), name.partition('.')[0]
        if source and _unusual_file(name, module):
            places.add(os.path.split(source))
        elif source:
            places.update((folder, top) for folder in [source[: -len(name) - 1], *path])
    return [{'directory': folder, 'namespace': top} for folder, top in sorted(places)]

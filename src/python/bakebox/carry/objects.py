"""Remembers what modules and the objects in them hold, and finds what has changed since."""
from __future__ import annotations

import builtins
import functools
import importlib
import sys
from types import FunctionType, MethodType, ModuleType
from typing import Any, Iterator, NamedTuple, Optional

from bakebox import namespace
from bakebox.carry.apply import ORIGINAL_PATH

#: How another process finds an object: a module's name, or None for the shared namespace, and then
#: the keys that lead to it.
Address = tuple[Any, ...]

_DEEPEST = 5
_ATOMS = (str, bytes, int, float, type(None))
_CONTAINERS = (dict, list, set)
_ABSENT = object()
#: Python itself keeps these up to date.
_AUTOMATIC = frozenset(['__builtins__', '__warningregistry__', '__slotnames__', '__annotations__'])


class Edit(NamedTuple):
    owner: Any
    #: 'set' or 'delete' a key, or 'fill' a list or a set.
    verb: str
    key: Any
    value: Any


class _Seen(NamedTuple):
    thing: Any
    address: Address
    content: Any
    #: Bakebox's and Python's own modules also change for their own reasons, such as caching.
    belongs_to_layer: bool


def is_layer_path(path: Any) -> bool:
    return isinstance(path, str) and not (path + '/').startswith(
        tuple(entry + '/' for entry in ORIGINAL_PATH)
    )


def is_layer_module(module: Any) -> bool:
    members = getattr(module, '__dict__', {})
    if members.get('__file__'):
        return is_layer_path(members['__file__'])
    return any(is_layer_path(folder) for folder in members.get('__path__', ()))


def is_made_by_layer(value: Any) -> bool:
    """Whether it is a function or class from the metadata or a layer's library, or holds one."""
    if isinstance(value, FunctionType):
        scope = value.__globals__
        return scope is namespace.GLOBALS or is_layer_path(scope.get('__file__'))
    if isinstance(value, (MethodType, staticmethod, classmethod)):
        return is_made_by_layer(value.__func__)
    if isinstance(value, property):
        return is_made_by_layer(value.fget)
    if isinstance(value, functools.partial):
        return is_made_by_layer(value.func)
    if type(value) is tuple:
        return any(is_made_by_layer(item) for item in value)
    kind = value if isinstance(value, type) else type(value)
    if _module_of(kind) == 'builtins':  # As is a class that the metadata defines.
        return bool(kind.__flags__ & (1 << 9))  # Only classes made at run time have this flag.
    return is_layer_module(sys.modules.get(_module_of(kind)))


def _module_of(kind: type) -> str:
    """A class that the metadata makes by calling `type` has no module."""
    return getattr(kind, '__module__', 'builtins')


def _content(thing: Any) -> Any:
    """The dictionary, list or set in which the object keeps what it holds."""
    return thing if isinstance(thing, _CONTAINERS) else vars(thing)


def _entries(content: Any) -> Any:
    if isinstance(content, set):
        return ()
    return enumerate(content) if isinstance(content, list) else content.items()


def find(address: Address) -> Any:
    module, *keys = address
    thing = namespace.GLOBALS if module is None else importlib.import_module(module)
    for key in keys:
        thing = _content(thing)[key]
    return thing


def make_edit(owner: Any, verb: str, key: Any, value: Any) -> None:
    if verb == 'fill':
        owner.clear()
        (owner.extend if isinstance(owner, list) else owner.update)(value)
    elif isinstance(owner, type):
        if verb == 'set':
            setattr(owner, key, value)
        elif key in vars(owner):
            delattr(owner, key)
    elif verb == 'set':
        _content(owner)[key] = value
    else:
        _content(owner).pop(key, None)


class Baseline:
    """Each module as it was once imported, which is how another process will have it."""

    def __init__(self) -> None:
        self._seen: dict[int, _Seen] = {}
        self._remember(namespace.GLOBALS, (None,), True, 0)
        for name, module in list(sys.modules.items()):
            self.add(name, module)

    def add(self, name: str, module: Any) -> None:
        if not isinstance(module, ModuleType) or name.partition('.')[0] in ('bakebox', '__main__'):
            return
        if is_layer_module(module):
            self._remember(module, (name,), True, _DEEPEST)
        else:
            # In `bb`, layers also add to lists, such as that of the fetchers, and patch classes.
            self._remember(module, (name,), module is builtins, int(name.startswith('bb.')))

    def _remember(self, thing: Any, address: Address, belongs_to_layer: bool, depth: int) -> None:
        if id(thing) in self._seen:
            return
        held = _content(thing)
        content = next((kind for kind in _CONTAINERS if isinstance(held, kind)), dict)(held)
        self._seen[id(thing)] = _Seen(thing, address, content, belongs_to_layer)
        for key, value in _entries(content) if depth else ():
            if key in _AUTOMATIC or isinstance(value, (ModuleType, FunctionType, *_ATOMS)):
                continue
            if isinstance(value, type) and _module_of(value) != address[0]:
                continue  # It is remembered with the module that defines it.
            if isinstance(value, (type, *_CONTAINERS)) or (
                belongs_to_layer and hasattr(value, '__dict__') and is_made_by_layer(value)
            ):
                self._remember(value, (*address, key), belongs_to_layer, depth - 1)

    def addresses(self) -> dict[int, Address]:
        """The address of each object that another process has too, by its `id`."""
        found = {key: seen.address for key, seen in self._seen.items()}
        for seen in self._seen.values():
            if isinstance(seen.thing, (ModuleType, type)):
                for key, value in seen.content.items():
                    is_shared = seen.belongs_to_layer or isinstance(value, (FunctionType, type))
                    if is_shared and not isinstance(value, (ModuleType, tuple, *_ATOMS)):
                        found.setdefault(id(value), (*seen.address, key))
        return found

    def edits(self) -> Iterator[tuple[str, Edit]]:
        """What layers have changed, each with a name for messages."""
        for seen in list(self._seen.values()):
            for edit in _edits_of(seen):
                keys = [*seen.address, edit.key]
                yield '.'.join(str(key) for key in keys if key is not None), edit


def _edits_of(seen: _Seen) -> Iterator[Edit]:
    thing, before, now = seen.thing, seen.content, _content(seen.thing)
    if isinstance(now, (list, set)):
        if sorted(map(id, now)) == sorted(map(id, before)) and (
            isinstance(now, set) or all(new is old for new, old in zip(now, before))
        ):
            return
        if seen.belongs_to_layer or any(is_made_by_layer(item) for item in now):
            yield Edit(thing, 'fill', None, list(now))
        return
    for key, value in list(now.items()):
        old = before.get(key, _ABSENT)
        if value is not old and _is_layers_doing(seen, key, value, old is _ABSENT):
            yield Edit(thing, 'set', key, value)
    if seen.belongs_to_layer:
        yield from (Edit(thing, 'delete', key, None) for key in before if key not in now)


def _is_layers_doing(seen: _Seen, key: Any, value: Any, is_new: bool) -> bool:
    if key in _AUTOMATIC:
        return False
    module: Optional[str] = seen.address[0]
    if isinstance(value, ModuleType) and value.__name__ == '%s.%s' % (module, key):
        return False  # Importing a submodule does this.
    if seen.thing is namespace.GLOBALS:
        return key != 'd' and not namespace.is_definition(key)
    if seen.belongs_to_layer or is_made_by_layer(value):
        return True
    is_in_bb = isinstance(seen.thing, ModuleType) and str(module).partition('.')[0] == 'bb'
    return is_in_bb and is_new and isinstance(value, (*_ATOMS, *_CONTAINERS, tuple))

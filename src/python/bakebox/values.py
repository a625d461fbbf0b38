"""Converts datastore values to and from the form that the engine stores.

The engine stores text, integers, booleans and lists of text as they are. Any other object stays in
this process, and the engine stores a name for it, with a pickle for other processes.
"""
from __future__ import annotations

import copy
import os
from typing import Any

import bb
from bakebox.channel import channel

_objects: dict[str, Any] = {}
_PLAIN = (str, bool, type(None))


def encode(value: Any) -> Any:
    kind = type(value)
    if kind in _PLAIN or (kind is int and abs(value) < 2**53):
        return value
    if kind is list and all(type(item) is str for item in value):
        return list(value)
    if isinstance(value, str):
        return str.__str__(value) + ''
    name = os.urandom(8).hex()
    _objects[name] = value
    if isinstance(value, bb.data_smart.DataSmart):
        return {'object': name, 'truthy': True}
    return dict(_pickled(value), object=name, truthy=bool(value))


def _pickled(value: Any) -> dict[str, str]:
    import pickle

    try:
        return {'pickle': pickle.dumps(value).decode('latin-1')}
    except Exception:
        return {}  # Such an object can be read only in the process that stored it.


def decode(value: Any) -> Any:
    """The Python value for what the engine sent. As in BitBake, it is a shallow copy."""
    if type(value) is list:
        return list(value)
    if type(value) is not dict:
        return value
    if 'variables' in value:
        store = bb.data_smart.DataSmart()
        channel.writes.append(('fill', store.handle, None, value['variables']))
        return store
    name = value['object']
    if name not in _objects:
        _objects[name] = _load(value)
    stored = _objects[name]
    if isinstance(stored, bb.data_smart.DataSmart):
        return stored
    try:
        return copy.copy(stored)
    except TypeError:
        return stored


def _load(value: dict[str, Any]) -> Any:
    if value['object'] == 'taskdepdata':
        from bakebox import host

        return host.task_dependency_data()
    if 'pickle' not in value:
        return None
    import pickle

    return pickle.loads(value['pickle'].encode('latin-1'))


def provide(name: str, value: Any) -> dict[str, Any]:
    """Registers an object that only this process can use, and returns what the engine stores."""
    _objects[name] = value
    return {'object': name, 'truthy': True}


def forget_objects() -> None:
    _objects.clear()

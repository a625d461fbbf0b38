"""Pickles that also hold modules, and functions and classes that no module defines.

An object that both processes have is sent as its address, so that it stays one object.
"""
from __future__ import annotations

import base64
import importlib
import io
import marshal
import pickle
import sys
from types import CellType, CodeType, FunctionType, ModuleType
from typing import Any, Optional

from bakebox.carry import apply, objects
from bb.data_smart import DataSmart

_FUNCTION_STATE = ('__defaults__', '__kwdefaults__', '__qualname__', '__module__', '__doc__')
_MADE_WITH_CLASS = ('__dict__', '__weakref__', '_abc_impl')


class _Pickler(pickle.Pickler):
    def __init__(self, file: io.BytesIO, addresses: dict[int, objects.Address]) -> None:
        super().__init__(file, pickle.HIGHEST_PROTOCOL)
        self._addresses = addresses

    def persistent_id(self, thing: Any) -> Optional[objects.Address]:
        return self._addresses.get(id(thing))

    def reducer_override(self, thing: Any) -> Any:
        if isinstance(thing, DataSmart):
            raise pickle.PicklingError('it holds a datastore')
        if isinstance(thing, ModuleType):
            return _reduce_module(thing)
        if isinstance(thing, CodeType):
            return _load_code, (sys.implementation.cache_tag, marshal.dumps(thing))
        if isinstance(thing, CellType):
            return _new_cell, (), (thing.cell_contents,), None, None, _fill_cell
        if isinstance(thing, (staticmethod, classmethod)):
            return type(thing), (thing.__func__,)
        if isinstance(thing, property):
            return property, (thing.fget, thing.fset, thing.fdel)
        if isinstance(thing, FunctionType) and objects.is_made_by_layer(thing):
            parts = (thing.__code__, thing.__globals__, thing.__name__, thing.__closure__)
            state = {name: getattr(thing, name) for name in _FUNCTION_STATE}
            return _new_function, parts, {**state, **vars(thing)}, None, None, _set_attributes
        if isinstance(thing, type) and objects.is_made_by_layer(thing):
            state = {key: item for key, item in vars(thing).items() if key not in _MADE_WITH_CLASS}
            return (
                type(thing),
                (thing.__name__, thing.__bases__, {}),
                state,
                None,
                None,
                _set_attributes,
            )
        return NotImplemented


def _reduce_module(module: ModuleType) -> Any:
    name, file = module.__name__, vars(module).get('__file__')
    if sys.modules.get(name) is module and (file or module.__spec__):
        return importlib.import_module, (name,)
    if file:
        return apply.load_file, (name, file, False)
    return ModuleType, (name,), dict(vars(module)), None, None, _set_attributes


def _load_code(python: str, data: bytes) -> Any:
    if python != sys.implementation.cache_tag:
        raise pickle.UnpicklingError('a function was compiled by %s' % python)
    return marshal.loads(data)


def _new_function(code: CodeType, scope: dict[str, Any], name: str, closure: Any) -> FunctionType:
    return FunctionType(code, scope, name, None, closure)


def _new_cell() -> CellType:
    return CellType()


def _fill_cell(cell: CellType, state: tuple[Any]) -> None:
    cell.cell_contents = state[0]


def _set_attributes(thing: Any, state: dict[str, Any]) -> None:
    for name, value in state.items():
        setattr(thing, name, value)


class _Unpickler(pickle.Unpickler):
    def persistent_load(self, address: objects.Address) -> Any:
        return objects.find(address)


def dumps(value: Any, addresses: dict[int, objects.Address]) -> str:
    file = io.BytesIO()
    _Pickler(file, addresses).dump(value)
    return base64.b64encode(file.getvalue()).decode()


def loads(text: str) -> Any:
    return _Unpickler(io.BytesIO(base64.b64decode(text))).load()

"""The functions that the engine can call.

A name with a dot is a function in another module of this package: `setscene.check_hashes` is
`check_hashes` in setscene.py. A `handle` argument is the number of a datastore in the engine.
"""
from __future__ import annotations

import importlib
import os
from typing import Any, Callable, Optional

import bb
import bb.event
from bakebox import inline, namespace, values
from bakebox.channel import channel
from bb.data_smart import DataSmart


def run(references: list[Any], announces_each: bool, handle: int) -> None:
    """Runs functions that take only `d`, such as a recipe's anonymous Python."""
    d = DataSmart(handle)
    for at, number in enumerate([namespace.register(reference) for reference in references]):
        if announces_each and at > 0:
            channel.command('nextFunction', handle)
        namespace.function(number)(d)


def fire(references: list[Any], name: str, arguments: list[Any], handle: int) -> None:
    """Creates the event of the class `name`, such as `bb.event.ConfigParsed`, and runs handlers."""
    d = DataSmart(handle)
    handlers = [namespace.register(reference) for reference in references]
    module, _, kind = name.rpartition('.')
    event = getattr(importlib.import_module(module), kind)(
        *[_argument(argument) for argument in arguments]
    )
    bb.event.run_handlers(handlers, event, d)


def _argument(value: Any) -> Any:
    if isinstance(value, dict) and 'datastores' in value:
        return {name: DataSmart(handle) for name, handle in value['datastores'].items()}
    return value


def apply_filter(expression: str, text: str) -> Any:
    return bb.filter.apply_filters(text, [expression])


def read_file(path: str) -> Optional[str]:
    """A file as this container sees it, with one character for each byte."""
    if not os.path.isfile(path):
        return None
    with open(path, 'rb') as file:
        return file.read().decode('latin-1')


def describe(value: Any) -> str:
    return str(values.decode(value))


_CALLS: dict[str, Callable[..., Any]] = {
    'evaluate': inline.evaluate,
    'run': run,
    'fire': fire,
    'apply_filter': apply_filter,
    'describe': describe,
    'read_file': read_file,
    'define': lambda: None,
    'quit': lambda: os._exit(0),
}


def dispatch(definitions: list[Any], name: str, arguments: list[Any]) -> Any:
    """Defines any new `def` functions and libraries, then makes the call."""
    if definitions:
        namespace.define(definitions)
    if name not in _CALLS:
        module, _, function = name.rpartition('.')
        _CALLS[name] = getattr(importlib.import_module('bakebox.' + module), function)
    return _CALLS[name](*arguments)

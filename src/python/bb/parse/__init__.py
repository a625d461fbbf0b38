"""The parser's functions that metadata calls. The parser itself is in the engine."""
from __future__ import annotations

import importlib
import os
from typing import TYPE_CHECKING, Any, Callable, Optional, TypeVar

if TYPE_CHECKING:
    from bb.data_smart import DataSmart

Function = TypeVar('Function', bound=Callable[..., Any])

_task_data: Optional[DataSmart] = None


class ParseError(Exception):
    def __init__(self, msg: str, filename: str, lineno: int = 0) -> None:
        super().__init__(msg, filename, lineno)
        self.msg = msg
        self.filename = filename
        self.lineno = lineno

    def __str__(self) -> str:
        return '%s%s: %s' % (self.filename, ':%d' % self.lineno if self.lineno else '', self.msg)


class SkipRecipe(Exception):
    """The recipe does not apply to this configuration."""


class SkipPackage(SkipRecipe):
    pass


def _command(*message: Any) -> Any:
    from bakebox.channel import channel

    return channel.command(*message) if channel.is_open else None


def vars_from_file(mypkg: Optional[str], d: Any) -> Any:
    """The name, version and revision in a recipe's file name."""
    if not mypkg or not mypkg.endswith(('.bb', '.bbappend')):
        return None, None, None
    parts: list[Optional[str]] = [*os.path.splitext(os.path.basename(mypkg))[0].split('_')]
    if len(parts) > 3:
        raise ParseError(
            'the file name has too many underscores; name it NAME_VERSION.bb, with hyphens in NAME',
            mypkg,
        )
    return parts + [None] * (3 - len(parts))


def mark_dependency(d: Any, f: str) -> None:
    """Makes the recipe be parsed again when the file is changed, created or deleted."""
    _command('markDependency', os.path.abspath(f))


def handle(fn: str, data: DataSmart, include: Any = 0, baseconfig: bool = False) -> DataSmart:
    if not _include(fn, None, data):
        raise FileNotFoundError(2, 'not found along BBPATH', fn)
    return data


def _include(name: str, beside: Optional[str], d: DataSmart) -> bool:
    from bakebox import namespace

    definitions = _command('include', d.handle, name, beside)
    namespace.define(definitions or [])
    return definitions is not None


def get_file_depends(d: DataSmart) -> str:
    """The files that have been read or looked for so far."""
    return ' '.join(
        dict.fromkeys([*(d.getVar('BBINCLUDED') or '').split(), *_command('filesRead')])
    )


def check_dependency(d: DataSmart, f: str) -> bool:
    return f in get_file_depends(d).split()


def cached_mtime(f: str) -> int:
    return int(os.stat(f).st_mtime)


def cached_mtime_noerror(f: str) -> int:
    return cached_mtime(f) if os.path.exists(f) else 0


def resolve_file(fn: str, d: DataSmart) -> str:
    found = next(
        (
            path
            for path in (
                os.path.join(directory, fn) for directory in (d.getVar('BBPATH') or '').split(':')
            )
            if os.path.isfile(path)
        ),
        None,
    )
    if found is None:
        raise FileNotFoundError(2, 'not found along BBPATH', fn)
    mark_dependency(d, found)
    return found


def _adding_to(attribute: str, names: tuple[str, ...]) -> Callable[[Function], Function]:
    def decorate(function: Function) -> Function:
        setattr(function, attribute, getattr(function, attribute, set()) | set(names))
        return function

    return decorate


def vardeps(*varnames: str) -> Callable[[Function], Function]:
    """Adds variables to the signature of a library function."""
    return _adding_to('bb_vardeps', varnames)


def vardepsexclude(*varnames: str) -> Callable[[Function], Function]:
    """Keeps variables out of the signature of a library function."""
    return _adding_to('bb_vardepsexclude', varnames)


def enter_task(d: Optional[DataSmart]) -> None:
    """Sets the datastore from which `bb.parse.siggen` is created on first use."""
    global _task_data
    globals().pop('siggen', None)
    _task_data = d


def __getattr__(name: str) -> Any:
    if name in ('BBHandler', 'ConfHandler'):
        return importlib.import_module('bb.parse.' + name)
    if name == 'siggen' and _task_data is not None:
        # Few tasks use the signature generator, and its state is large.
        globals()[name] = importlib.import_module('bakebox.signing').generator_for_task(_task_data)
        return globals()[name]
    raise AttributeError("Bakebox's bb.parse has no %s here" % name)

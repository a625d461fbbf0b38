"""The one namespace that all Python in the metadata shares."""
from __future__ import annotations

import builtins
import contextlib
import gc
import importlib
import os
import sys
import time
from types import CodeType
from typing import Any, Callable, Iterator

import bb
from bakebox import bytecode

GLOBALS: dict[str, Any] = {'os': os, 'bb': bb, 'time': time, 'sys': sys, '__builtins__': builtins}
#: The names that a `def` in the metadata has defined.
DEFINED: set[str] = set()
#: For each library that `addpylib` loaded, the submodules in its BBIMPORTS.
LIBRARIES: dict[str, list[str]] = {}
#: The layers' packages that the configuration has imported, with or without `addpylib`.
IMPORTED: set[str] = set()

# Layers' libraries use these two without importing them.
setattr(builtins, 'bb', bb)
setattr(builtins, 'os', os)

_sources: dict[int, dict[str, Any]] = {}
_functions: dict[int, Callable[..., Any]] = {}
_loaded: dict[tuple[str, str], dict[str, Any]] = {}
#: Set in tasks. They call few of the `def` functions, so each is compiled on its first call.
compile_lazily = False
#: The file and text of each function that a task has compiled.
built: set[tuple[str, str]] = set()
#: Whether this process has changed in some other way that cannot be undone, for example by
#: evaluating an impure expression. reuse.py reads this and `built`.
has_side_effects = False


def compile_at(source: str, file: str, line: int) -> CodeType:
    """Compiles so that tracebacks give the line in the metadata's file."""
    code: CodeType = compile('\n' * max(line - 1, 0) + source, file, 'exec', dont_inherit=True)
    return code


def build_function(name: str, source: str, file: str, line: int) -> Callable[..., Any]:
    if compile_lazily:
        built.add((file, source))
    scope: dict[str, Callable[..., Any]] = {}
    code = compile_at(source, file, line)
    exec(code, GLOBALS, scope)
    # Tells purity.py whether the text alone defines the function. It does not if there is a
    # decorator, or a default such as `now=time.time()`.
    setattr(scope[name], 'bakebox_plain', code.co_names == (name,))
    return scope[name]


def register(reference: Any) -> int:
    """Returns a function's number. The engine sends `[number, source]` once, then the number."""
    if isinstance(reference, int):
        return reference
    number: int = reference[0]
    _sources[number] = reference[1]
    _functions.pop(number, None)
    return number


def function(number: int) -> Callable[..., Any]:
    if number not in _functions:
        _functions[number] = build_function(**_sources[number])
    return _functions[number]


def define(items: list[Any]) -> None:
    """Loads libraries and defines `def` functions, in the order that the metadata has them."""
    for item in items:
        if isinstance(item, dict):
            _load_library(item)
            continue
        number = register(item)
        name = _sources[number]['name']
        DEFINED.add(name)
        if getattr(_functions.get(number), '__defaults__', None):
            del _functions[number]  # Defaults are worked out each time the `def` is read.
        GLOBALS[name] = (
            _placeholder(name, number)
            if compile_lazily and number not in _functions
            else function(number)
        )


def resolve(name: str) -> Any:
    """The value of a global. A function whose compilation was put off is compiled now."""
    value = GLOBALS.get(name)
    number = getattr(value, 'bakebox_placeholder', None) if name in DEFINED else None
    if number is not None:
        value = GLOBALS[name] = function(number)
    return value


def is_definition(name: str) -> bool:
    """Whether the global is what a `def` in the metadata made it."""
    return name in DEFINED and any(
        GLOBALS.get(name) is defined and _sources[number]['name'] == name
        for number, defined in _functions.items()
    )


def _placeholder(name: str, number: int) -> Callable[..., Any]:
    def call(*args: Any, **kwargs: Any) -> Any:
        resolve(name)
        return function(number)(*args, **kwargs)

    call.__name__ = call.__qualname__ = name
    setattr(call, 'bakebox_placeholder', number)
    return call


@contextlib.contextmanager
def gc_paused() -> Iterator[None]:
    """Pauses the garbage collector, which only slows down imports."""
    collecting = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if collecting:
            gc.enable()


@gc_paused()
def _load_library(library: dict[str, Any]) -> None:
    for name in library['globalModules']:
        GLOBALS.setdefault(name, __import__(name))
    directory, name = library['directory'], library['namespace']
    if (directory, name) in _loaded:
        return
    if directory not in sys.path:
        bytecode.cache_under(directory)
        sys.path.append(directory)
    package = GLOBALS[name] = importlib.import_module(name)
    # Several layers may add modules to one package.
    extension = os.path.join(directory, name)
    if (
        hasattr(package, '__path__')
        and os.path.isdir(extension)
        and extension not in package.__path__
    ):
        package.__path__.append(extension)
    LIBRARIES[name] = list(getattr(package, 'BBIMPORTS', []))
    for submodule in LIBRARIES[name]:
        importlib.import_module('%s.%s' % (name, submodule))
    IMPORTED.add(name)
    _loaded[directory, name] = library


def loaded_libraries() -> list[dict[str, Any]]:
    return list(_loaded.values())


def library_path() -> list[str]:
    """The folders that `addpylib` has put on `sys.path`."""
    return [directory for directory, _ in _loaded]


def library_places() -> tuple[tuple[str, str], ...]:
    """The directory and package of each `addpylib` so far."""
    return tuple(_loaded)


def preload(libraries: list[dict[str, Any]]) -> None:
    """Imports libraries in the resident process, so that each session need not."""
    try:
        define(libraries)
    except (Exception, SystemExit):
        pass  # The session will hit the same error, and can report it.

"""Filters for `d.setVarFilter`.

An expression can use the value, as `val`, and the functions registered with `filter_proc`.
"""
from __future__ import annotations

import builtins
from functools import lru_cache
from types import CodeType, SimpleNamespace

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any, Callable, Iterable, TypeVar

    Function = TypeVar('Function', bound=Callable[..., Any])

# Filters are meant to be pure, so builtins that reach outside are left out.
_BUILTINS = (
    'all any bin bool chr dict enumerate filter float format hex int len list map max min oct ord '
    'range '
    'repr reversed set sorted str sum tuple zip'
).split()
_NAMESPACE: dict[str, Any] = {'__builtins__': {name: getattr(builtins, name) for name in _BUILTINS}}


def _register(name: str, function: object) -> None:
    *parents, last = name.split('.')
    scope = _NAMESPACE
    for parent in parents:
        scope = vars(scope.setdefault(parent, SimpleNamespace()))
    scope[last] = function


def filter_proc(*, name: str | None = None) -> Callable[[Function], Function]:
    """Makes a function available to filters, under `name` or else under its own name."""

    def register(function: Function) -> Function:
        _register(name or function.__name__, function)
        return function

    return register


@lru_cache(maxsize=4096)
def _compiled(expression: str) -> CodeType:
    code: CodeType = compile(expression, '<filter>', 'eval')
    return code


def apply_filters(val: Any, expressions: Iterable[str]) -> Any:
    for expression in expressions:
        if expression.strip():
            val = eval(_compiled(expression.strip()), {**_NAMESPACE, 'val': val})
    return val


@filter_proc()
def prefix(val: str, prefix: str) -> str:
    return ' '.join(prefix + word for word in val.split())


@filter_proc()
def suffix(val: str, suffix: str) -> str:
    return ' '.join(word + suffix for word in val.split())


@filter_proc()
def sort(val: str) -> str:
    return ' '.join(sorted(val.split()))


@filter_proc()
def remove(val: str, remove: str | Iterable[str], sep: str | None = None) -> str:
    unwanted = set(remove.split(sep) if isinstance(remove, str) else remove)
    return (sep or ' ').join(item for item in val.split(sep) if item not in unwanted)

"""Reading variables as lists of words, booleans and modes."""
from __future__ import annotations

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Iterable, TypeVar

    from bb.data_smart import DataSmart

    T = TypeVar('T')
    U = TypeVar('U')


def _words(value: str | Iterable[str]) -> set[str]:
    return set(value.split() if isinstance(value, str) else value)


def contains(
    variable: str, checkvalues: str | Iterable[str], truevalue: T, falsevalue: U, d: DataSmart
) -> T | U:
    """`truevalue` if the variable has all of the words, else `falsevalue`.

    An empty or unset variable gives `falsevalue` even if no words are asked for.
    """
    value = d.getVar(variable)
    return truevalue if value and _words(checkvalues).issubset(value.split()) else falsevalue


def contains_any(
    variable: str, checkvalues: str | Iterable[str], truevalue: T, falsevalue: U, d: DataSmart
) -> T | U:
    value = d.getVar(variable)
    return truevalue if value and not _words(checkvalues).isdisjoint(value.split()) else falsevalue


def filter_string(val: str | None, checkvalues: str | Iterable[str]) -> str:
    """The words that both have, sorted."""
    return ' '.join(sorted(_words(checkvalues).intersection(val.split()))) if val else ''


def filter(variable: str, checkvalues: str | Iterable[str], d: DataSmart) -> str:
    return filter_string(d.getVar(variable), checkvalues)


def to_boolean(string: str | int | None, default: bool | None = None) -> bool | None:
    if not string:
        return default
    if isinstance(string, int):
        return True
    spelling = string.lower()
    if spelling in ('1', 'y', 'yes', 'true'):
        return True
    if spelling in ('0', 'n', 'no', 'false'):
        return False
    raise ValueError(f'{string!r} is not a boolean: use 1, y, yes or true, or 0, n, no or false')


def to_filemode(input: str | int) -> int:
    """A mode or umask, given as a number or in octal digits."""
    return input if isinstance(input, int) else int(input, 8)


def prune_suffix(var: str, suffixes: Iterable[str], d: object) -> str:
    """`var` without the first of the suffixes that it ends with."""
    for suffix in suffixes:
        if suffix and var.endswith(suffix):
            return var.removesuffix(suffix)
    return var

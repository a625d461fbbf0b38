"""Dependency lists with version constraints, such as `zlib (>= 1.2) bash`."""
from __future__ import annotations

from collections import OrderedDict

from .versions import VersionStringException

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Iterator, Mapping

# Longer spellings come first, so that `<=` is not read as `<`.
_OPERATORS = ('<=', '=<', '<<', '>=', '=>', '>>', '==', '!=', '<', '>', '=')


def _items(text: str) -> Iterator[str]:
    """Splits `a (>= 1) b` into `a`, `(>= 1)` and `b`.

    A parenthesis inside a word, as in `libc.so(V1)`, is part of the name.
    """
    words = iter(text.split())
    for item in words:
        if item[0] == '(' and item[-1] != ')':
            for word in words:
                item += ' ' + word
                if word[-1] == ')':
                    break
        yield item


def _constraint(item: str) -> str | None:
    text = item[1:].removesuffix(')').strip()
    for operator in _OPERATORS:
        if text.startswith(operator):
            version = text[len(operator) :].strip()
            return f'{operator} {version}' if version else None
    raise VersionStringException(f'the version constraint {item} needs an operator, as in (>= 1.2)')


def explode_deps(s: str) -> list[str]:
    """The names alone, in order and with repeats."""
    return [item for item in _items(s) if item[0] != '('] if '(' in s else s.split()


def explode_dep_versions2(s: str, *, sort: bool = True) -> OrderedDict[str, list[str]]:
    """Each name with all of its constraints."""
    found: dict[str, list[str]] = {}
    constraints = None
    for item in _items(s.replace(',', '')):
        if item[0] != '(':
            constraints = found.setdefault(item, [])
        elif constraints is None:
            raise VersionStringException(f'the version constraint {item} must follow a name')
        elif constraint := _constraint(item):
            constraints.append(constraint)
    return OrderedDict(sorted(found.items()) if sort else found.items())


def explode_dep_versions(s: str) -> OrderedDict[str, str | None]:
    """Each name with its first constraint."""
    first: OrderedDict[str, str | None] = OrderedDict()
    for name, constraints in explode_dep_versions2(s).items():
        if len(constraints) > 1:
            import bb

            bb.warn(
                f'explode_dep_versions() keeps one constraint of {name} in "{s}": '
                'use explode_dep_versions2()'
            )
        first[name] = constraints[0] if constraints else None
    return first


def join_deps(deps: Mapping[str, list[str] | str | None], commasep: bool = True) -> str:
    items = []
    for name, constraints in deps.items():
        if not constraints:
            items.append(name)
        else:
            items += [
                f'{name} ({one})'
                for one in (constraints if isinstance(constraints, list) else [constraints])
            ]
    return (', ' if commasep else ' ').join(items)

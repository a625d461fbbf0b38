"""Changing assignments and functions in metadata files, and leaving all other lines as they are."""
from __future__ import annotations

import fnmatch
import os
import re
from dataclasses import dataclass
from typing import Callable, Iterable, Iterator, Optional, Sequence, Union

Value = Union[str, list[str], None]
# A callback that is given a definition's name, value and operator, and the lines so far. It returns
# the new value (None to delete), the new operator (None to keep it), the indent of continuation
# lines (-1 to align them), and whether the first item stays on the first line.
Editor = Callable[[str, str, str, list[str]], tuple[Value, Optional[str], Union[int, str], bool]]


@dataclass
class _Definition:
    """An assignment, or a function, whose name ends in `()` and whose operator is empty."""

    name: str
    operator: str
    value: str
    lines: list[str]


def _read_definition(
    line: str, rest: Iterator[str], names: Sequence[str], overrides: str
) -> _Definition | None:
    """The definition of one of `names` that starts at `line`, if any.

    Its remaining lines are consumed from `rest`.
    """
    for name in names:
        if name.endswith('()'):
            if start := re.match(
                rf'(?P<name>(?:{name[:-2].rstrip()}){overrides})[ \t]*\([ \t]*\)[ \t]*{{', line
            ):
                lines = _read_until(line, rest, lambda text: text.rstrip() == '}')
                return _Definition(start['name'] + '()', '', '\n' + ''.join(lines[1:-1]), lines)
        elif start := re.match(
            rf'(?P<name>(?:{name}){overrides})[ \t]*(?P<op>[?+:.]*=[+.]*)[ \t]*["\']', line
        ):
            lines = _read_until(line, rest, lambda text: not text.rstrip().endswith('\\'))
            joined = ''.join(text.rstrip().removesuffix('\\') for text in lines)
            return _Definition(start['name'], start['op'], joined[start.end() : -1], lines)
    return None


def _read_until(first: str, rest: Iterator[str], is_last: Callable[[str], bool]) -> list[str]:
    lines = [first]
    while not is_last(lines[-1]) and (line := next(rest, None)) is not None:
        lines.append(line)
    return lines


def _format(
    name: str, operator: str, value: str | list[str], indent: int | str, compact: bool
) -> list[str]:
    is_function = name.endswith('()')
    opening = f'{name} {{' if is_function else f'{name} {operator} "'
    margin = indent if isinstance(indent, str) else ' ' * (len(opening) if indent == -1 else indent)
    if is_function:
        body = value if isinstance(value, str) else '\n'.join(margin + line for line in value)
        return [opening + '\n' + body.removeprefix('\n').removesuffix('\n') + '\n}\n']
    if isinstance(value, str) or len(value) <= int(compact):
        return [f'{opening}{"".join(value)}"\n']
    first, others = (value[0], value[1:]) if compact else ('', value)
    return [f'{opening}{first} \\\n', *(f'{margin}{item} \\\n' for item in others), f'{margin}"\n']


def edit_metadata(
    meta_lines: Iterable[str],
    variables: Iterable[str],
    varfunc: Editor,
    match_overrides: bool = False,
) -> tuple[bool, list[str]]:
    """Lets `varfunc` change each definition whose name matches a regex in `variables`.

    Returns whether anything changed, and the new lines.
    """
    names = list(variables)
    overrides = r'(?:[_:][\w$(){}:-]+)?' if match_overrides else ''
    rest = iter(meta_lines)
    result: list[str] = []
    changed = just_deleted = False
    for line in rest:
        old = _read_definition(line, rest, names, overrides)
        if old is None:
            # Do not leave two blank lines where a definition was deleted.
            if not (just_deleted and line == '\n' and result[-1:] == ['\n']):
                result.append(line)
            just_deleted = False
            continue
        before = list(result)
        value, operator, indent, compact = varfunc(old.name, old.value, old.operator, result)
        untouched = value == old.value and operator in (None, old.operator)
        changed = changed or not untouched or result != before
        just_deleted = value is None
        if value is not None:
            result += (
                old.lines
                if untouched
                else _format(old.name, operator or old.operator, value, indent, compact)
            )
    return changed, result


def edit_metadata_file(meta_file: str, variables: Iterable[str], varfunc: Editor) -> bool:
    with open(meta_file, encoding='utf-8') as stream:
        changed, lines = edit_metadata(stream, variables, varfunc)
    if changed:
        with open(meta_file, 'w', encoding='utf-8') as stream:
            stream.writelines(lines)
    return changed


def _layer_list(layers: str | Iterable[str] | None) -> list[str]:
    return [
        layer.rstrip('/')
        for layer in ([layers] if isinstance(layers, str) else layers or ())
        if layer
    ]


def _canonical(layer: str) -> str:
    return os.path.expanduser(layer.rstrip('/'))


def edit_bblayers_conf(
    bblayers_conf: str,
    add: str | Iterable[str] | None,
    remove: str | Iterable[str] | None,
    edit_cb: Callable[[str, str], str | None] | None = None,
) -> tuple[list[str], list[str]]:
    """Adds layers to BBLAYERS, and removes those that match the globs in `remove`.

    Returns the additions that were already there, and the removals that matched nothing.
    """
    additions, removals = _layer_list(add), _layer_list(remove)
    assignments: list[tuple[str, list[str]]] = []

    def collect(
        name: str, value: str, operator: str, lines: list[str]
    ) -> tuple[Value, None, int, bool]:
        assignments.append((operator, value.split()))
        return value, None, 0, False

    edit_metadata_file(bblayers_conf, ['BBLAYERS'], collect)
    if not assignments:
        raise ValueError(f'{bblayers_conf} does not set BBLAYERS')
    # A plain assignment discards the ones before it.
    effective = max(
        (index for index, (operator, _) in enumerate(assignments) if operator == '='), default=0
    )
    listed = [_canonical(layer) for _, layers in assignments[effective:] for layer in layers]
    present = [layer for layer in additions if _canonical(layer) in listed]
    absent = [pattern for pattern in removals if not fnmatch.filter(listed, _canonical(pattern))]
    positions = iter(range(len(assignments)))

    def change(
        name: str, value: str, operator: str, lines: list[str]
    ) -> tuple[Value, None, int, bool]:
        layers = [
            layer
            for layer in value.split()
            if not any(
                fnmatch.fnmatch(_canonical(layer), _canonical(pattern)) for pattern in removals
            )
        ]
        if next(positions) == effective:
            layers += [layer for layer in dict.fromkeys(additions) if layer not in present]
        if edit_cb:
            layers = [edited for layer in layers if (edited := edit_cb(layer, _canonical(layer)))]
        return value if layers == value.split() else layers, None, 2, False

    edit_metadata_file(bblayers_conf, ['BBLAYERS'], change)
    return present, absent

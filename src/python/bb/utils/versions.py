"""The order of versions, which is close to Debian's."""
from __future__ import annotations

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Sequence, Union

    Token = tuple[int, Union[int, str]]
    Version = tuple[Union[int, str, None], str, str]

# The ranks of a version's tokens, lowest first. The end of a version sorts after a tilde and before
# any number, so 1.0~rc1 < 1.0 < 1.0a < 1.0.1.
_TILDE, _NUMBER, _LETTERS, _OTHER = -1, 0, 1, 2
_END = (_NUMBER, -1)

# The results of a comparison for which each operator holds.
_OPERATORS = {
    '=': (0,),
    '==': (0,),
    '!=': (-1, 1),
    '<': (-1,),
    '<<': (-1,),
    '<=': (-1, 0),
    '>': (1,),
    '>>': (1,),
    '>=': (0, 1),
}


class VersionStringException(Exception):
    """A version constraint is malformed."""


def explode_version(s: str) -> list[Token]:
    import re

    return [
        (_NUMBER, int(digits))
        if digits
        else (_LETTERS, letters)
        if letters
        else (_TILDE if other == '~' else _OTHER, other)
        for digits, letters, other in re.findall(r'([0-9]+)|([A-Za-z]+)|(.)', s, re.DOTALL)
    ]


def split_version(s: str) -> tuple[int, str, str]:
    """Splits `[EPOCH:]VERSION[-REVISION]` into its three parts. A leading operator is dropped."""
    fields = s.strip(' <>=').split(':')
    epoch, rest = (int(fields[0]), fields[1]) if len(fields) > 1 else (0, fields[0])
    version, dash, revision = rest.rpartition('-')
    return (epoch, version, revision) if dash else (epoch, rest, '')


def _compare(left: Sequence[Token], right: Sequence[Token]) -> int:
    a, b = [*left, _END], [*right, _END]
    return (a > b) - (a < b)


def vercmp_part(a: str, b: str) -> int:
    return _compare(explode_version(a), explode_version(b))


def vercmp(ta: Version, tb: Version) -> int:
    """Negative, zero or positive if `ta` is older than, equal to or newer than `tb`.

    Each is a tuple of epoch, version and revision.
    """
    return (
        int(ta[0] or 0) - int(tb[0] or 0) or vercmp_part(ta[1], tb[1]) or vercmp_part(ta[2], tb[2])
    )


def vercmp_string(a: str, b: str) -> int:
    return vercmp(split_version(a), split_version(b))


def vercmp_string_op(a: str, b: str, op: str) -> bool:
    if op not in _OPERATORS:
        raise VersionStringException(
            f'"{op}" does not compare versions: use one of {" ".join(_OPERATORS)}'
        )
    order = vercmp_string(a, b)
    return (order > 0) - (order < 0) in _OPERATORS[op]


def is_semver(version: str) -> bool:
    """Whether the version follows Semantic Versioning 2.0."""
    import re

    number = '(0|[1-9][0-9]*)'
    label = f'({number}|[0-9]*[A-Za-z-][0-9A-Za-z-]*)'
    build = '[0-9A-Za-z-]+'
    return bool(
        re.fullmatch(
            rf'{number}(\.{number}){{2}}(-{label}(\.{label})*)?(\+{build}(\.{build})*)?', version
        )
    )

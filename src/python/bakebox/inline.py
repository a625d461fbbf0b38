"""Evaluates `${@…}`."""
from __future__ import annotations

import builtins
from types import CodeType
from typing import Any, Optional

from bakebox import namespace, purity
from bb.data_smart import DataSmart

_compiled: dict[str, Optional[CodeType]] = {}
_purities: dict[str, tuple[str, list[str], list[Any]]] = {}


class _Variables(dict[str, Any]):
    """The expression's local names: `d`, and any variable by its bare name."""

    def __missing__(self, name: str) -> Any:
        value = (
            None if name in namespace.GLOBALS or hasattr(builtins, name) else self['d'].getVar(name)
        )
        if value is None:
            raise KeyError(name)
        return value


def _compile(source: str) -> Optional[CodeType]:
    try:
        code: CodeType = compile(source.strip(), '<inline>', 'eval', dont_inherit=True)
        return code
    except SyntaxError as error:
        if error.msg.startswith(
            ('unterminated string literal', 'EOL while scanning string literal')
        ):
            return None
        error.msg = '%s, in ${@%s}' % (error.msg, source)
        raise


def _purity_of(source: str, code: CodeType) -> tuple[str, list[str]]:
    """`purity.classify`, cached until one of the functions that the code calls is redefined."""
    known = _purities.get(source)
    if known is None or any(
        namespace.GLOBALS.get(name) is not was for name, was in zip(known[1], known[2])
    ):
        kind, names = purity.classify(code)
        known = _purities[source] = (kind, names, [namespace.GLOBALS.get(name) for name in names])
    return known[0], known[1]


def evaluate(source: str, handle: int) -> tuple[Optional[str], str, list[str]]:
    """Returns the expression's text, followed by the two results of `purity.classify`.

    The text is None if the source ends inside a string, as when a `}` in a string cut it short.
    """
    if source not in _compiled:
        _compiled[source] = _compile(source)
    code = _compiled[source]
    if code is None:
        return None, 'impure', []
    d = DataSmart(handle)
    # Comprehensions and lambdas find `d` only among the globals.
    outer = namespace.GLOBALS.get('d')
    namespace.GLOBALS['d'] = d
    try:
        result = str(eval(code, namespace.GLOBALS, _Variables(d=d)))
    except BaseException:
        namespace.has_side_effects = True
        raise
    finally:
        if outer is None:
            del namespace.GLOBALS['d']
        else:
            namespace.GLOBALS['d'] = outer
    kind, names = _purity_of(source, code)
    if kind != 'portable':
        namespace.has_side_effects = True
    return result, kind, names

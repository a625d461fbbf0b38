"""Decides whether code depends only on the variables it reads, so that its result can be reused.

The test goes by names, and is cautious: every global and attribute that the code mentions must be
listed below, or be a function that passes the same test. Changes to variables and log messages need
no test here, because the engine sees them.
"""
from __future__ import annotations

import dis
from types import CodeType, FunctionType, ModuleType
from typing import Any

from bakebox import namespace

_FUNCTIONS = frozenset(
    '''
    d getVar getVarFlag expand hasOverrides bb utils data parse contains contains_any filter
    filter_string to_boolean vars_from_file inherits_class explode_deps explode_dep_versions
    explode_dep_versions2 join_deps vercmp vercmp_string vercmp_string_op split_version fatal error
    warn SkipRecipe
    os path basename dirname join normpath splitext isabs sep
    re match search fullmatch sub findall escape compile group groups
    str int bool float list tuple dict set frozenset len any all min max sum sorted reversed map zip
    range enumerate abs isinstance ord chr hex oct round next iter Exception ValueError KeyError
    IndexError TypeError
'''.split()
)
_METHODS = frozenset(
    '''
    split rsplit splitlines strip lstrip rstrip replace lower upper title capitalize startswith
    endswith format find rfind index count partition rpartition isdigit isalpha isalnum zfill ljust
    rjust removeprefix removesuffix
    append extend insert pop sort reverse get items keys values add update discard issubset
    issuperset isdisjoint union intersection difference
'''.split()
)
_HARMLESS = _FUNCTIONS | _METHODS
_PURE_MODULES = frozenset(['os', 'bb', 're'])
_MODULE_NAMES = frozenset(['os', 'bb', 'utils', 'parse'])
_KEEPS_STATE = frozenset(['STORE_GLOBAL', 'DELETE_GLOBAL', 'STORE_ATTR', 'DELETE_ATTR'])
_CONSTANT = (str, int, float, bytes, type(None))


class _PurityCheck:
    def __init__(self) -> None:
        self.definitions: list[str] = []
        self.uses_library = False
        self._seen: set[CodeType] = set()

    def accepts(self, code: CodeType, scope: dict[str, Any]) -> bool:
        if code in self._seen:
            return True
        self._seen.add(code)
        names = _names(code)
        if not _has_no_side_effects(code):
            return False
        known: set[str] = set()
        pending = [
            (name, namespace.resolve(name) if scope is namespace.GLOBALS else scope.get(name))
            for name in sorted(names - _PURE_MODULES - {'d'})
        ]
        for name, value in pending:
            if (
                isinstance(value, ModuleType)
                and value.__name__.partition('.')[0] in namespace.IMPORTED
            ):
                if value.__name__ not in known:
                    known.update((name, value.__name__))
                    self.uses_library = True
                    pending.extend(
                        (member, vars(value)[member])
                        for member in sorted(names)
                        if member in vars(value)
                    )
            elif isinstance(value, FunctionType):
                if not _is_stateless(name, value) or not self.accepts(
                    value.__code__, value.__globals__
                ):
                    return False
                if value.__globals__ is namespace.GLOBALS and name not in self.definitions:
                    self.definitions.append(name)
                known.add(name)
            elif value is not None and not (
                isinstance(value, ModuleType) and name in _PURE_MODULES
            ):
                return False
        return names <= _HARMLESS | known


def _has_no_side_effects(code: CodeType) -> bool:
    """Whether the code sets no global or attribute, and uses modules only in harmless ways."""
    previous = None
    for step in dis.get_instructions(code):
        if step.opname in _KEEPS_STATE:
            return False
        if step.opname == 'IMPORT_NAME' and step.argval.partition('.')[0] not in (
            *_PURE_MODULES,
            *namespace.IMPORTED,
        ):
            return False
        # `replace` is harmless as a method of a string, but `os.replace` is not.
        if (
            previous in _MODULE_NAMES
            and step.opname in ('LOAD_ATTR', 'LOAD_METHOD')
            and step.argval in _METHODS
        ):
            return False
        previous = (
            step.argval if step.opname.startswith('LOAD_') and step.opname != 'LOAD_CONST' else None
        )
    return all(
        _has_no_side_effects(constant)
        for constant in code.co_consts
        if isinstance(constant, CodeType)
    )


def _is_stateless(name: str, function: FunctionType) -> bool:
    """Whether the function holds no state, and the engine knows when it is replaced."""
    defaults = [*(function.__defaults__ or ()), *(function.__kwdefaults__ or {}).values()]
    if function.__globals__ is namespace.GLOBALS:
        if name not in namespace.DEFINED or vars(function) != {'bakebox_plain': True}:
            return False
    return not function.__closure__ and all(isinstance(value, _CONSTANT) for value in defaults)


def _names(code: CodeType) -> set[str]:
    names = set(code.co_names)
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            names |= _names(constant)
    return names


def classify(code: CodeType) -> tuple[str, list[str]]:
    """Classifies code, and lists the `def` functions that it may call.

    It is 'impure' if its result cannot be reused, 'pure' if the result depends on variables and on
    a layer's library, and 'portable' if it depends on variables alone.
    """
    check = _PurityCheck()
    if not check.accepts(code, namespace.GLOBALS):
        return 'impure', []
    return 'pure' if check.uses_library else 'portable', check.definitions

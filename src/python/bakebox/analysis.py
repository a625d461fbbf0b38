"""Finds the variables and functions that Python code uses.

They go into signatures, so this must find exactly what BitBake finds, no more and no less.
"""

from __future__ import annotations

import ast
import hashlib
import re
import sys
import warnings
from types import ModuleType
from typing import Any, Callable, Iterable, Mapping, NamedTuple, Optional, TypedDict

# The `visitorcode` attribute of a library function. Given the name and arguments of a call, it
# returns that call's `contains`, its `execs` and a warning.
Visitor = Callable[
    [str, "list[ast.expr]"], "tuple[Mapping[str, Iterable[str]], Iterable[str], object]"
]

_READS_VARIABLE = (".getVar", ".appendVar", ".prependVar", "oe.utils.conditional")
_READS_FLAG = (".getVarFlag", ".appendVarFlag", ".prependVarFlag")
_TESTS_ALL_WORDS = ("bb.utils.contains", "base_contains")
_TESTS_EACH_WORD = ("bb.utils.contains_any", "bb.utils.filter")
_RUNS_FUNCTION = ("bb.build.exec_func", "bb.build.exec_task")

_VARIABLE = re.compile(r"\$\{([a-zA-Z0-9_+./~:-]+)\}")
_INLINE_PYTHON = re.compile(r"\$\{@((?:\{.*?\}|.)+?)\}")
_FIRST_INDENT = re.compile(r"^([ \t]*)[^\s#]", re.MULTILINE)


class Analysis(TypedDict):
    references: list[str]
    execs: list[str]
    contains: dict[str, list[str]]


class FunctionAnalysis(Analysis):
    digest: str  # The hash that represents the function's text in a signature.
    source: str
    file: str
    line: int


def parse(code: str) -> ast.AST:
    first = _FIRST_INDENT.search(code)
    indented = bool(first and first.group(1))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # The code is compiled again to be run, and can warn then.
        try:
            return ast.parse("if True:\n" + code if indented else code)
        except SyntaxError as error:
            if indented and error.lineno:
                error.lineno -= 1
            raise
        except (ValueError, RecursionError, MemoryError) as error:
            raise SyntaxError(str(error) or "the code is nested too deeply") from None


def _dotted_name(node: ast.expr) -> Optional[str]:
    """The text of a name such as `a.b.c`. None for anything else, such as `a().b` or `a[0].b`."""
    suffix = ""
    while isinstance(node, ast.Attribute):
        suffix = f".{node.attr}{suffix}"
        node = node.value
    return node.id + suffix if isinstance(node, ast.Name) else None


def _literal(call: ast.Call, position: int) -> Optional[str]:
    node = call.args[position] if position < len(call.args) else None
    return node.value if isinstance(node, ast.Constant) and isinstance(node.value, str) else None


class _Uses:
    def __init__(self, code: str, visitors: Mapping[str, Visitor]) -> None:
        self.visitors = visitors
        self.references: set[str] = set()
        self.execs: set[str] = set()
        self.contains: dict[str, set[str]] = {}
        # ast.walk goes breadth first. The order matters, because a visitor's `contains` replaces
        # what was found earlier for the same variable.
        for node in ast.walk(parse(code)):
            if isinstance(node, ast.Call):
                name = _dotted_name(node.func)
                if name:
                    self._call(name, node)

    def _call(self, name: str, call: ast.Call) -> None:
        first, second = _literal(call, 0), _literal(call, 1)
        if name in self.visitors:
            contains, execs, _ = self.visitors[name](name, call.args)
            self.contains.update((variable, set(items)) for variable, items in contains.items())
            self.execs.update(execs)
        elif name in _TESTS_ALL_WORDS + _TESTS_EACH_WORD:
            if first is not None and second is not None:
                self.contains.setdefault(first, set()).update(
                    [second] if name in _TESTS_ALL_WORDS else second.split()
                )
            elif first is not None:
                self.references.add(first)
        elif name.endswith(_READS_VARIABLE):
            if first is not None:
                self.references.add(first)
        elif name.endswith(_READS_FLAG):
            if first is not None and second is not None:
                self.references.add(f"{first}[{second}]")
        elif name.endswith(".expand"):
            self._template(first or "")
        elif name in _RUNS_FUNCTION:
            if first is not None:
                self.execs.add(first)
        else:
            self.execs.add(name)

    def _template(self, text: str) -> None:
        """Records what the text given to `d.expand` uses.

        No variable is expanded here, so inline Python that contains a `${NAME}` is skipped.
        """
        self.references.update(_VARIABLE.findall(text))
        for expression in _INLINE_PYTHON.findall(text):
            if _VARIABLE.search(expression):
                continue
            try:
                inner = _Uses(expression, self.visitors)
            except SyntaxError:
                return  # The error is reported if the text is ever expanded.
            self.references |= inner.references
            self.execs |= inner.execs
            for variable, items in inner.contains.items():
                self.contains.setdefault(variable, set()).update(items)

    def result(self) -> Analysis:
        return {
            "references": sorted(self.references),
            "execs": sorted(self.execs),
            "contains": {
                variable: sorted(self.contains[variable]) for variable in sorted(self.contains)
            },
        }


def analyse(code: str, visitors: Optional[Mapping[str, Visitor]] = None) -> Analysis:
    """What a function body, a `def` or an expression uses.

    If layers have loaded libraries, pass `ModuleFunctions.visitors`.
    """
    return _Uses(code, visitors or {}).result()


class _Entry(NamedTuple):
    function: Any
    module: ModuleType
    prefix: str
    # As in BitBake, only the visitors that were loaded before a function apply to it.
    visitors: Mapping[str, Visitor]


def _public_callable(module: ModuleType, name: str) -> bool:
    return not name.startswith("_") and callable(getattr(module, name, None))


def _defined_in(module: ModuleType, value: object) -> bool:
    """Whether the module's own file defines the value.

    False for an import, and for a function that a decorator from another file has replaced.
    """
    if isinstance(value, type):
        return sys.modules.get(value.__module__) is module
    code = getattr(value, "__code__", None)
    return code is not None and code.co_filename == getattr(module, "__file__", None)


class ModuleFunctions:
    """The public functions and classes of `addpylib` libraries, analysed on demand."""

    def __init__(self, with_imported: bool = False) -> None:
        """`with_imported` also counts the functions that a module has only imported."""
        self._with_imported = with_imported
        self.visitors: Mapping[str, Visitor] = {}
        self._entries: dict[str, _Entry] = {}

    def add(self, namespace: str, package: ModuleType) -> None:
        """Adds the modules that the package's BBIMPORTS lists. They must be imported already."""
        for module_name in getattr(package, "BBIMPORTS", ()):
            module = getattr(package, module_name)
            prefix = f"{namespace}.{module_name}."
            for name in dir(module):
                function = getattr(module, name, None)
                if prefix + name in self._entries or not _public_callable(module, name):
                    continue
                if self._with_imported or _defined_in(module, function):
                    self._entries[prefix + name] = _Entry(function, module, prefix, self.visitors)
                    visitor = getattr(function, "visitorcode", None)
                    if visitor:
                        self.visitors = {**self.visitors, prefix + name: visitor}

    def __contains__(self, name: str) -> bool:
        return name in self._entries

    def names(self) -> list[str]:
        """The full name of each function, such as `oe.utils.ifelse`."""
        return sorted(self._entries)

    def analyse(self, name: str) -> FunctionAnalysis:
        """Raises KeyError for a name that is not in `names()`."""
        import inspect  # Slow to load, and most runs do not come here.

        function, module, prefix, visitors = self._entries[name]
        try:
            lines, first_line = inspect.getsourcelines(function)
        except (OSError, TypeError):
            lines, first_line = [], 0  # A class made by a call, such as a named tuple, has no text.
        source = "".join(lines)
        uses = _Uses(source, visitors)
        uses.references.update(getattr(function, "bb_vardeps", ()))
        uses.references.difference_update(getattr(function, "bb_vardepsexclude", ()))
        found = uses.result()
        return {
            "references": found["references"],
            "execs": sorted(
                {
                    prefix + called if _public_callable(module, called) else called
                    for called in uses.execs
                }
            ),
            "contains": found["contains"],
            # BitBake puts as many newlines before the text as its line number, so moving a function
            # within its file changes signatures.
            "digest": hashlib.sha256(("\n" * first_line + source).encode()).hexdigest(),
            "source": source,
            "file": getattr(module, "__file__", None) or "",
            "line": first_line,
        }

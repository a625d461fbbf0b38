"""Finds which parts of the layers' libraries some Python uses: helpers, constants and classes.

BitBake signs only the public functions that code calls by their full names. The sources are read
and not run, so a module that is imported inside a function is found too.

A definition is named `module.name`. A module's own name stands for all of it, and
`module.<setup>` for the statements that run on import and define no single name.
"""
from __future__ import annotations

import ast
import os
import tokenize
from typing import Iterable, Iterator, NamedTuple, Optional

_SETUP = '<setup>'
_DEFINES = (ast.FunctionDef, ast.AsyncFunctionDef, ast.ClassDef)
_IMPORTS_BY_NAME = ('__import__', 'import_module')

#: For each imported name, the full names that it may stand for. `*` lists starred modules.
Imports = dict[str, list[str]]


class Definition(NamedTuple):
    source: str
    file: str
    line: int
    #: The other definitions that it uses.
    mentions: list[str]


def _imports_in(nodes: Iterable[ast.AST], package: str) -> Imports:
    found: Imports = {}
    for node in nodes:
        if isinstance(node, ast.Import):
            for alias in node.names:
                top = alias.name.partition('.')[0]
                found.setdefault(alias.asname or top, []).append(
                    alias.name if alias.asname else top
                )
        elif isinstance(node, ast.ImportFrom):
            base = package.rsplit('.', node.level - 1)[0] if node.level else ''
            module = '.'.join(filter(None, (base, node.module)))
            for alias in node.names:
                full = module if alias.name == '*' else f'{module}.{alias.name}'
                found.setdefault(alias.asname or alias.name, []).append(full)
    return found


def _dotted_names(nodes: list[ast.AST]) -> Iterator[str]:
    """Each name with all its attributes, such as `a.b.c` and not also `a.b`."""
    inner = {id(node.value) for node in nodes if isinstance(node, ast.Attribute)}
    for node in nodes:
        if id(node) in inner:
            continue
        suffix = ''
        while isinstance(node, ast.Attribute):
            suffix = f'.{node.attr}{suffix}'
            node = node.value
        if isinstance(node, ast.Name):
            yield node.id + suffix


def _modules_imported_by_name(nodes: list[ast.AST]) -> Iterator[str]:
    for node in nodes:
        if isinstance(node, ast.Call) and node.args and isinstance(node.args[0], ast.Constant):
            if getattr(node.func, 'id', getattr(node.func, 'attr', '')) in _IMPORTS_BY_NAME:
                yield str(node.args[0].value)


class _Module:
    def __init__(self, name: str, file: str) -> None:
        self.name, self.file = name, file
        self.package = name if file.endswith('/__init__.py') else name.rpartition('.')[0]
        try:
            with tokenize.open(file) as opened:
                text = opened.read()
            self.body = ast.parse(text).body
        except (OSError, SyntaxError, ValueError):
            text, self.body = '', []  # Whatever imports it gets the error.
        self.lines = text.split('\n')
        outside_functions = [node for node in self.body if not isinstance(node, _DEFINES)]
        nodes = (node for statement in outside_functions for node in ast.walk(statement))
        self.imports = _imports_in(nodes, self.package)
        self.statements: dict[str, list[ast.stmt]] = {}
        for statement in self.body:
            for defined in self._names_defined_by(statement):
                self.statements.setdefault(defined, []).append(statement)

    def _names_defined_by(self, statement: ast.stmt) -> list[str]:
        if isinstance(statement, _DEFINES):
            # A decorator of the module's own may put the function in a table.
            decorators = [node for each in statement.decorator_list for node in ast.walk(each)]
            is_registered = any(
                name.partition('.')[0] in self.statements for name in _dotted_names(decorators)
            )
            return [statement.name, _SETUP] if is_registered else [statement.name]
        if isinstance(statement, (ast.Import, ast.ImportFrom)):
            return []
        if isinstance(statement, ast.Expr) and isinstance(statement.value, ast.Constant):
            return []
        if isinstance(statement, (ast.Assign, ast.AnnAssign, ast.AugAssign)):
            targets = statement.targets if isinstance(statement, ast.Assign) else [statement.target]
            names = [target.id for target in targets if isinstance(target, ast.Name)]
            if len(names) == len(targets):
                return names
        return [_SETUP]

    def text_of(self, statement: ast.stmt) -> str:
        decorators = getattr(statement, 'decorator_list', [])
        first = min(node.lineno for node in (statement, *decorators))
        return '\n'.join(self.lines[first - 1 : statement.end_lineno]) + '\n'


class Definitions:
    def __init__(self, directories: Iterable[str], packages: Optional[set[str]]) -> None:
        """`addpylib` has put `directories` on `sys.path`. `packages` limits what counts in them."""
        self._packages = packages
        self._known: dict[str, Definition] = {}
        self._directories = list(directories)
        self._files: dict[str, Optional[str]] = {}
        self._modules: dict[str, _Module] = {}

    def mentioned_in(self, code: ast.AST) -> list[str]:
        """The definitions that a function or expression of the metadata uses directly."""
        return sorted(self._mentions([code], None))

    def get(self, name: str) -> Definition:
        if name not in self._known:
            self._known[name] = self._find(name)
        return self._known[name]

    def _find(self, name: str) -> Definition:
        if self._file_of(name):
            module = self._module(name)
            mentions = self._mentions(module.body, module) | set(self._submodules_of(module))
            return Definition('\n'.join(module.lines), module.file, 1, sorted(mentions - {name}))
        module_name, _, defined = name.rpartition('.')
        if not self._file_of(module_name):
            return Definition('', '', 0, [])
        module = self._module(module_name)
        statements = module.statements.get(defined, [])
        mentions = self._mentions(statements, module)
        if _SETUP in module.statements:
            mentions.add(f'{module_name}.{_SETUP}')
        imported = [f'# imported from {each}\n' for each in module.imports.get(defined, [])]
        source = ''.join((*imported, *map(module.text_of, statements)))
        line = statements[0].lineno if statements else 1
        return Definition(source, module.file, line, sorted(mentions - {name}))

    def _mentions(self, code: Iterable[ast.AST], module: Optional[_Module]) -> set[str]:
        nodes = [node for each in code for node in ast.walk(each)]
        local_imports = _imports_in(nodes, module.package if module else '')
        found = {name for name in _modules_imported_by_name(nodes) if self._file_of(name)}
        for name in set(_dotted_names(nodes)):
            head, dot, rest = name.partition('.')
            if module and head == 'globals':
                found.add(module.name)
            full_names = [each + dot + rest for each in local_imports.get(head, [])]
            full_names += [f'{each}.{name}' for each in local_imports.get('*', [])]
            if module:
                found.update(self._within(module, name, set()))
            elif dot:
                full_names.append(name)  # In metadata, a library's package needs no import.
            for full in full_names:
                found.update(self._resolve(full, set()))
        return found

    def _resolve(self, name: str, seen: set[str]) -> Iterator[str]:
        """What a full name, such as `package.module.TABLE.get`, stands for."""
        parts = name.split('.')
        depth = 0
        while depth < len(parts) and self._file_of('.'.join(parts[: depth + 1])) is not None:
            depth += 1
        module_name = '.'.join(parts[:depth])
        if not self._file_of(module_name) or name in seen or len(seen) > 100:
            return
        rest = '.'.join(parts[depth:])
        found = list(self._within(self._module(module_name), rest, seen | {name})) if rest else []
        yield from found or [module_name]

    def _within(self, module: _Module, name: str, seen: set[str]) -> Iterator[str]:
        """What a name stands for in the module's own code."""
        head, dot, rest = name.partition('.')
        origins = module.imports.get(head, [])
        if head in module.statements or any(origin != head for origin in origins):
            yield f'{module.name}.{head}'
        for origin in origins:
            yield from self._resolve(origin + dot + rest, seen)
        for starred in module.imports.get('*', []):
            if self._file_of(starred):
                yield starred

    def _file_of(self, name: str) -> Optional[str]:
        """None if the libraries have no such module, and empty for a package without a file."""
        if self._packages is not None and name.partition('.')[0] not in self._packages:
            return None
        if name not in self._files:
            stems = [os.path.join(each, *name.split('.')) for each in self._directories if name]
            files = [stem + ending for stem in stems for ending in ('/__init__.py', '.py')]
            missing = '' if any(map(os.path.isdir, stems)) else None
            self._files[name] = next(filter(os.path.isfile, files), missing)
        return self._files[name]

    def _module(self, name: str) -> _Module:
        if name not in self._modules:
            self._modules[name] = _Module(name, self._file_of(name) or '')
        return self._modules[name]

    def _submodules_of(self, module: _Module) -> list[str]:
        names = os.listdir(os.path.dirname(module.file)) if module.package == module.name else []
        children = (f'{module.name}.{os.path.splitext(name)[0]}' for name in names)
        return [name for name in children if self._file_of(name)]

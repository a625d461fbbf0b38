"""Functions on a whole datastore."""
from __future__ import annotations

import sys
from typing import Any, Iterator, Optional, TextIO

import bb
from bakebox import release
from bakebox.channel import channel
from bb.data_smart import DataSmart


def init() -> DataSmart:
    return DataSmart()


def createCopy(source: DataSmart) -> DataSmart:
    return source.createCopy()


def init_db(parent: Optional[DataSmart] = None) -> DataSmart:
    return init() if parent is None else parent.createCopy()


def keys(d: DataSmart) -> Any:
    return d.keys()


def expand(s: Any, d: DataSmart, varname: Optional[str] = None) -> Any:
    return d.expand(s, varname)


def expandKeys(alterdata: DataSmart, readdata: Optional[DataSmart] = None) -> None:
    if readdata is None:
        alterdata._write('expandKeys')
        return
    for key in sorted(key for key in alterdata if '${' in key):
        alterdata.renameVar(key, readdata.expand(key))


def update_data(d: DataSmart) -> None:
    """Old layers call this; overrides are always applied when a variable is read."""


def inherits_class(klass: str, d: DataSmart) -> bool:
    return bool(d._read('inherits', klass))


def exported_vars(d: DataSmart) -> Iterator[tuple[str, str]]:
    return ((name, value) for name, value in channel.request('exports', d.handle))


def exported_keys(d: DataSmart) -> Iterator[str]:
    return (name for name, _ in exported_vars(d))


def _is_on(d: DataSmart, var: str, flag: str) -> bool:
    value = d.getVarFlag(var, flag)
    return bool(bb.utils.to_boolean(value) if release.has('booleanFlags') else value)


def emit_var(
    var: str, o: TextIO = sys.stdout, d: Optional[DataSmart] = None, all: bool = False
) -> bool:
    """Writes a variable or shell function for a shell to read. True for a function."""
    if d is None:
        return False
    function = bool(d.getVarFlag(var, 'func', False))
    exported = _is_on(d, var, 'export')
    if not all and any(character in var for character in '-.{}+'):
        return False
    if _is_on(d, var, 'unexport'):
        o.write('unset %s\n' % var)
    elif all or exported or function:
        try:
            o.write(channel.request('shellText', d.handle, var, exported))
        except bb.data_smart.ExpansionError as error:
            o.write('# %s\n' % str(error).replace('\n', '\n# '))
    return function


def emit_env(o: TextIO = sys.stdout, d: Optional[DataSmart] = None, all: bool = False) -> None:
    if d is not None:
        for _, name in sorted(
            (bool(d.getVarFlag(name, 'func', False)), name) for name in d if name[:2] != '__'
        ):
            if emit_var(name, o, d, all):
                o.write('\n')


def emit_func(func: str, o: TextIO = sys.stdout, d: Optional[DataSmart] = None) -> None:
    """Writes the exported variables, a shell function and the functions that it calls."""
    if d is not None:
        o.write(channel.request('shellDefinitions', d.handle, func))


def emit_func_python(func: str, o: TextIO = sys.stdout, d: Optional[DataSmart] = None) -> None:
    """Writes a Python function, a call of it, and the metadata's Python functions that it calls."""
    from bb.codeparser import PythonParser

    if d is None:
        return
    names = [func]
    for name in names:
        body = d.getVar(name, False)
        o.write(
            '%s\n\n'
            % (body if body.startswith('def ') else 'def %s(d):\n%s' % (name, body)).strip()
        )
        if name == func:
            o.write('%s(d)\n\n' % name)
        uses = PythonParser(name)
        uses.parse_python(body)
        called = uses.execs.union((d.getVarFlag(name, 'vardeps') or '').split()).difference(names)
        names += [other for other in sorted(called) if d.getVarFlag(other, 'python', False)]

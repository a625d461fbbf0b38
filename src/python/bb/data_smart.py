"""`d`: the client of a datastore that lives in the engine.

Changes are queued and sent with the next request. Reads are cached until the next change.
"""
from __future__ import annotations

import itertools
import sys
from collections.abc import MutableMapping
from typing import Any, Iterable, Iterator, Optional

from bakebox import release, values
from bakebox.channel import channel

_own_handles = itertools.count(-1, -1)
_UNKNOWN = object()


class ExpansionError(Exception):
    def __init__(self, varname: Optional[str], expression: Optional[str], exception: Any) -> None:
        super().__init__(varname, expression, exception)
        self.variablename = varname
        self.expression = expression
        self.exception = exception
        self.msg = str(exception)

    def __str__(self) -> str:
        return self.msg


class VariableHistory:
    """Filled only by commands that show history, as in BitBake."""

    def __init__(self, d: DataSmart) -> None:
        self._d = d

    def variable(self, var: str) -> list[dict[str, Any]]:
        return [
            dict(
                {'flag': change['flag']} if 'flag' in change else {},
                variable=var,
                op=change['operation'],
                detail=values.decode(change['value']),
                file=change.get('position', {}).get('file', ''),
                line=change.get('position', {}).get('line', 0),
            )
            for change in channel.request('history', self._d.handle, var)
        ]

    def get_variable_files(self, var: str) -> list[str]:
        return [change['file'] for change in self.variable(var)]

    def get_variable_lines(self, var: str, f: str) -> list[int]:
        return [change['line'] for change in self.variable(var) if change['file'] == f]


class _OverrideData:
    """`d.overridedata`, through which older layers ask what `hasOverrides` now answers."""

    def __init__(self, d: DataSmart) -> None:
        self._d = d

    def __contains__(self, var: str) -> bool:
        return self._d.hasOverrides(var)

    def __getitem__(self, var: str) -> list[list[str]]:
        """The name and the override of each variant, such as `['A:arm', 'arm']`."""
        if var not in self:
            raise KeyError(var)
        prefix = var + (':' if release.has('colonOverrides') else '_')
        variants = [[name, name[len(prefix) :]] for name in self._d if name.startswith(prefix)]
        return [pair for pair in variants if prefix[-1] == ':' or not pair[1][:1].isupper()]

    def get(self, var: str, default: Any = None) -> Any:
        return self[var] if var in self else default


class VariableParse:
    """Expanded text, and the variables and functions that it used directly."""

    def __init__(self, varname: Optional[str], d: DataSmart, text: Any) -> None:
        from bb.codeparser import PythonParser

        uses = PythonParser(varname or '')
        self.varname = varname
        self.unexpanded_value = self.value = text
        self.references, self.execs, self.contains = uses.references, uses.execs, uses.contains
        if not isinstance(text, str):
            return
        self.value, references, expressions = channel.request('usage', d.handle, text, varname)
        self.references.update(references)
        for code in expressions:
            uses.parse_python(code.strip())


class DataSmart(MutableMapping[str, Any]):
    def __init__(self, handle: Optional[int] = None) -> None:
        self.handle = next(_own_handles) if handle is None else handle
        if handle is None:
            with channel.lock:
                channel.writes.append(('new', self.handle))

    def __del__(self) -> None:
        channel.writes.append(('release', self.handle))

    def _ask(self, verb: str, name: str, argument: Any = None) -> Any:
        """Answers a read from the cache, else from the engine's prediction, else by a request."""
        query = (verb, self.handle, name, argument)
        value = channel.answers.get(query, _UNKNOWN)
        if value is not _UNKNOWN:
            return value
        with channel.lock:
            step = channel.script.pop() if channel.script else None
            if (
                step
                and step[1] == name
                and step[0] == verb
                and step[2] == argument
                and self.handle == channel.script_handle
            ):
                channel.followed += 1
                value = step[3]
            else:
                value = channel.request(*query)
            # BitBake caches variables, but runs the Python in `d.expand('${@...}')` every time.
            if verb != 'expand' or '${@' not in name:
                channel.answers[query] = value
        return value

    def _read(self, verb: str, name: str, argument: Any = None) -> Any:
        value = self._ask(verb, name, argument)
        return value if value is None or type(value) is str else values.decode(value)

    def _write(self, verb: str, *arguments: Any) -> None:
        """Queues a change, and drops the engine's prediction unless it foresaw the change."""
        place = None
        if channel.tracking:
            frame = sys._getframe(2)
            place = {'file': frame.f_code.co_filename, 'line': frame.f_lineno}
        with channel.lock:
            channel.answers.clear()
            channel.writes.append((verb, self.handle, place, *arguments))
            step = channel.script.pop() if channel.script else None
            if (
                step
                and step[0] == verb
                and step[1] == arguments[0]
                and (step[2] is None or step[2] == arguments[1])
                and self.handle == channel.script_handle
            ):
                channel.followed += 1
            elif step:
                channel.script = []

    def getVar(
        self, var: str, expand: Any = True, noweakdefault: bool = False, parsing: bool = False
    ) -> Any:
        if parsing:
            value = self._read('assigned', var)
            return self.expand(value, var) if expand else value
        if noweakdefault:
            return self._read('strong', var, bool(expand))
        if var == '_task_deps':
            from bakebox import subtasks

            return subtasks.summary(self)
        return self._read('get' if expand else 'raw', var)

    def setVar(self, var: str, value: Any, **loginfo: Any) -> None:
        self._write('assign' if 'parsing' in loginfo else 'set', var, values.encode(value))

    def appendVar(self, var: str, value: str, **loginfo: Any) -> None:
        self._write('append', var, values.encode(value))

    def prependVar(self, var: str, value: str, **loginfo: Any) -> None:
        self._write('prepend', var, values.encode(value))

    def delVar(self, var: str, **loginfo: Any) -> None:
        self._write('delete', var)

    def renameVar(self, key: str, newkey: str, **loginfo: Any) -> None:
        self._write('rename', key, newkey)

    def getVarFlag(
        self,
        var: str,
        flag: str,
        expand: Any = True,
        noweakdefault: bool = False,
        parsing: bool = False,
    ) -> Any:
        if flag == '_content':
            return self.getVar(var, expand, noweakdefault, parsing)
        if noweakdefault:
            value = self._read('strongFlag', var, flag)
            return self.expand(value) if expand else value
        return self._read('flag' if expand else 'rawFlag', var, flag)

    def setVarFlag(self, var: str, flag: str, value: Any, **loginfo: Any) -> None:
        self._write('setFlag', var, flag, values.encode(value))

    def appendVarFlag(self, var: str, flag: str, value: str, **loginfo: Any) -> None:
        self._write('appendFlag', var, flag, '' + value)

    def prependVarFlag(self, var: str, flag: str, value: str, **loginfo: Any) -> None:
        self._write('prependFlag', var, flag, '' + value)

    def delVarFlag(self, var: str, flag: str, **loginfo: Any) -> None:
        self._write('deleteFlag', var, flag)

    def getVarFlags(
        self, var: str, expand: Any = False, internalflags: bool = False
    ) -> Optional[dict[str, Any]]:
        return {
            flag: self.getVarFlag(var, flag) if expand and flag in expand else values.decode(value)
            for flag, value in self._ask('flags', var)
            if internalflags or flag[:1] != '_'
        } or None

    def setVarFlags(self, var: str, flags: dict[str, Any], **loginfo: Any) -> None:
        for flag, value in flags.items():
            if flag != '_content':
                self._write('setFlag', var, flag, values.encode(value))

    def delVarFlags(self, var: str, **loginfo: Any) -> None:
        self._write('deleteFlags', var)

    def setVarFilter(self, var: str, filter: Optional[str]) -> None:
        self._write('setFilter', var, filter)

    def expand(self, s: Any, varname: Optional[str] = None) -> Any:
        return self._read('expand', s, varname) if isinstance(s, str) and '${' in s else s

    def expandWithRefs(self, s: Any, varname: Optional[str] = None) -> VariableParse:
        return VariableParse(varname, self, s)

    def expandVarref(self, variable: str, parents: bool = False) -> None:
        """Replaces `${variable}` in other variables by its present, unexpanded value.

        Variables that a copy has only inherited are left alone, unless `parents` is true.
        """
        replacement = self.getVar(variable, False)
        for name, pieces in _split_values(self, self if parents else self.localkeys(), variable):
            self.setVar(name, replacement.join(pieces))

    def hasOverrides(self, var: str) -> bool:
        return bool(self._read('hasOverrides', var))

    def createCopy(self) -> DataSmart:
        return _copy_of(self.handle)

    def localkeys(self) -> Iterator[str]:
        return iter(channel.request('ownKeys', self.handle))

    @property
    def varhistory(self) -> VariableHistory:
        return VariableHistory(self)

    @property
    def overridedata(self) -> _OverrideData:
        return _OverrideData(self)

    def need_overrides(self) -> None:
        """Does nothing: overrides are always applied when a variable is read."""

    def finalize(self, parent: bool = False) -> None:
        """Does nothing: overrides are always applied when a variable is read."""

    def initVar(self, var: str) -> None:
        """Does nothing: variables need not be declared."""

    def enableTracking(self) -> None:
        """Does nothing: the engine decides whether history is kept."""

    def disableTracking(self) -> None:
        """Does nothing: the engine decides whether history is kept."""

    def __iter__(self) -> Iterator[str]:
        return iter(channel.request('keys', self.handle))

    def __len__(self) -> int:
        return len(channel.request('keys', self.handle))

    def __bool__(self) -> bool:
        return True

    def __getitem__(self, var: str) -> Any:
        value = self.getVar(var, False)
        if value is None:
            raise KeyError(var)
        return value

    def __setitem__(self, var: str, value: Any) -> None:
        self.setVar(var, value)

    def __delitem__(self, var: str) -> None:
        self.delVar(var)

    def __eq__(self, other: object) -> bool:
        return self is other

    def __hash__(self) -> int:
        return self.handle

    def __copy__(self) -> DataSmart:
        return self.createCopy()

    def __deepcopy__(self, memo: Any) -> DataSmart:
        return self.createCopy()

    def __reduce__(self) -> tuple[Any, ...]:
        """A pickled datastore can be read by this process's forks, which share its handles."""
        return _copy_of, (self.handle,)


def _split_values(
    d: DataSmart, names: Iterable[str], variable: str
) -> Iterator[tuple[str, list[str]]]:
    """Each of `names` whose text refers to `${variable}`, with that text cut at the references."""
    for name in list(names):
        text = d.getVar(name, False)
        pieces = text.split('${%s}' % variable) if isinstance(text, str) else []
        if len(pieces) > 1:
            yield name, pieces


def _copy_of(handle: int) -> DataSmart:
    copy = DataSmart(next(_own_handles))
    with channel.lock:
        channel.writes.append(('copy', copy.handle, None, handle))
    return copy

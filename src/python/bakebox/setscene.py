"""Calls the metadata's functions that control setscene: restoring tasks instead of running them.

src/reuse/restorables.ts makes most of these calls.
"""
from __future__ import annotations

from typing import Any

import bb
from bakebox import namespace
from bb.data_smart import DataSmart


def _call(variable: str, name: str, *args: Any, **kwargs: Any) -> Any:
    try:
        function = eval(name, namespace.GLOBALS)
    except (NameError, AttributeError, SyntaxError):
        bb.fatal('%s names the function %s, which no global class defines' % (variable, name))
    return function(*args, **kwargs)


def check_hashes(
    handle: int, name: str, rows: list[list[str]], current: int, summary: bool
) -> list[str]:
    """Calls BB_HASHCHECK_FUNCTION, and returns the tasks that can be restored."""
    tasks = {
        field: {row[0]: row[column] for row in rows}
        for column, field in enumerate(('hash', 'unihash', 'hashfn'), 1)
    }
    return list(
        _call(
            'BB_HASHCHECK_FUNCTION',
            name,
            tasks,
            DataSmart(handle),
            siginfo=False,
            currentcount=current,
            summary=summary,
        )
        or ()
    )


def dependency_valid(
    handle: int, name: str, task: str, table: dict[str, list[str]], unneeded: list[str]
) -> bool:
    """Calls BB_SETSCENE_DEPVALID: whether the tasks that depend on `task` can do without it."""
    return bool(_call('BB_SETSCENE_DEPVALID', name, task, table, set(unneeded), DataSmart(handle)))


def verify(
    handle: int, name: str, covered: list[str], table: list[list[str]], invalid: list[str]
) -> list[str]:
    """Calls BB_SETSCENE_VERIFY_FUNCTION2, and returns the covered tasks that must run anyway.

    It is given the covered tasks, each task's name and file, `d`, and the tasks with stale stamps.
    """
    names = {task: taskname for task, taskname, _ in table}
    files = {task: file for task, _, file in table}
    return list(
        _call(
            'BB_SETSCENE_VERIFY_FUNCTION2',
            name,
            set(covered),
            names,
            files,
            DataSmart(handle),
            invalidtasks=invalid,
        )
        or ()
    )


def calculate_depends(
    handle: int, body: str, depends: list[str], world: list[str], names: list[str], own_name: str
) -> list[str]:
    """Runs a recipe's `calculate_extra_depends`, which edits `deps` in place."""
    source = 'def calculate(d, deps, world_target, pkg_pn, self_pn):\n' + body
    calculate = namespace.build_function('calculate', source, '<calculate_extra_depends>', 1)
    calculate(DataSmart(handle), depends, set(world), dict.fromkeys(names), own_name)
    return depends

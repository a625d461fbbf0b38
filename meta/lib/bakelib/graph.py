"""The order of one recipe's tasks."""
from __future__ import annotations

from typing import TYPE_CHECKING

import bb.build

if TYPE_CHECKING:
    from bb.data_smart import DataSmart


def predecessors(d: DataSmart) -> dict[str, list[str]]:
    """For each task, those that come directly before it."""
    return {task: list(d.getVarFlag(task, 'deps', False) or ()) for task in bb.build.listtasks(d)}


def ancestors(task: str, before: dict[str, list[str]]) -> set[str]:
    found: set[str] = set()
    pending = [task]
    while pending:
        new = {other for other in before.get(pending.pop(), ()) if other in before} - found
        found |= new
        pending += new
    return found

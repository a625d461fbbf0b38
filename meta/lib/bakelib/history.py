"""Which tasks made which changes to the work directory."""
from __future__ import annotations

import json
import os
from typing import Any, NamedTuple, Optional

import bakelib.files
from bakelib.tree import Change, Entry, Tree

_FORMAT = 2


class Step(NamedTuple):
    """What changed between two scans, and the tasks that were running then."""

    tasks: list[str]
    change: Change


def _read(file: str) -> dict[str, Any]:
    try:
        with open(file) as opened:
            stored = json.load(opened)
    except (FileNotFoundError, ValueError):
        return {}
    return stored if isinstance(stored, dict) and stored.get('version') == _FORMAT else {}


def _overlap(earlier: Change, later: Change) -> bool:
    """Whether the later change touched a file of the earlier one. Adding files to a folder of it does not count."""
    folders = {parent for path in earlier.entries for parent in bakelib.files.parents_of(path)}
    return any(
        path in earlier.entries or path in folders
        or (entry and any(parent in earlier.entries for parent in bakelib.files.parents_of(path)))
        for path, entry in later.entries.items())


class History:
    def __init__(self, work: str, home: str, excluded: set[str]) -> None:
        self._file = f'{home}/journal.json'
        stored = _read(self._file)
        self.tree = Tree(work, home, excluded, stored.get('tree'))
        self.steps = [
            Step(tasks, Change({path: entry and Entry(*entry) for path, entry in entries.items()}, folders))
            for tasks, (entries, folders) in stored.get('steps', [])]
        #: For each task that has begun and not been undone, the tasks that it came after.
        self.ancestors: dict[str, list[str]] = stored.get('ancestors', {})
        #: The tasks that had not ended at the last scan.
        self.unfinished: list[str] = stored.get('unfinished', [])
        #: When the last scan ended, and how long it took, in seconds.
        self.last_scan: Optional[tuple[float, float]] = stored.get('last_scan')

    def scan(self) -> None:
        """Changes that no task made are undone."""
        change = self.tree.scan()
        if not self.unfinished:
            self.tree.undo(change)
        elif change.entries or change.folders:
            self.steps.append(Step(list(self.unfinished), change))

    def inseparable_from(self, tasks: set[str]) -> set[str]:
        """The tasks, those after them, and those whose changes cannot be told from theirs."""
        found = set(tasks)
        while True:
            more = {task for task, ancestors in self.ancestors.items() if found.intersection(ancestors)}
            for at, step in enumerate(self.steps):
                if not found.intersection(step.tasks):
                    continue
                more.update(step.tasks)
                for later in self.steps[at + 1:]:
                    if not found.issuperset(later.tasks) and _overlap(step.change, later.change):
                        more.update(later.tasks)
            if more <= found:
                return found
            found |= more

    def undo(self, tasks: set[str]) -> None:
        staying: list[Step] = []
        for step in reversed(self.steps):
            if not tasks.issuperset(step.tasks):
                staying.insert(0, step)
                continue
            others = [path for other in staying for path in other.change.entries]
            self.tree.undo(step.change, others)
            # A folder that stays for the sake of a later task's files is now that task's.
            for path, entry in step.change.entries.items():
                heirs = [other for other in staying if any(each.startswith(f'{path}/') for each in other.change.entries)]
                if heirs and not entry:
                    heirs[0].change.entries[path] = None
        self.steps = staying
        self.ancestors = {task: ancestors for task, ancestors in self.ancestors.items() if task not in tasks}

    def start_again(self) -> None:
        self.tree.empty()
        self.steps, self.ancestors, self.unfinished = [], {}, []

    def save(self) -> None:
        self.tree.keep_files()
        with open(f'{self._file}.new', 'w') as file:
            file.write(json.dumps({
                'version': _FORMAT, 'tree': self.tree.encode(), 'steps': self.steps, 'ancestors': self.ancestors,
                'unfinished': self.unfinished, 'last_scan': self.last_scan}))
        os.rename(f'{self._file}.new', self._file)
        self.tree.remove_unused_copies()

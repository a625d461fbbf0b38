"""Which tasks made which changes to the work directory."""
from __future__ import annotations

import json
import os
import time
import zlib
from typing import Any, NamedTuple, Optional

import bakelib.files
from bakelib.tree import Change, Entry, Tree
from bb.fetch2.files import remove

_FORMAT = 2


class Step(NamedTuple):
    """What changed between two scans, and the tasks that were running then."""

    tasks: list[str]
    change: Change


def _read(file: str) -> dict[str, Any]:
    """Empty unless the file is just as `_write` left it."""
    try:
        with open(file, 'rb') as opened:
            header, text = opened.readline(), opened.read()
    except OSError:
        return {}
    stored: dict[str, Any] = json.loads(text) if header == _header_of(text) else {}
    return stored


def _write(file: str, **content: Any) -> None:
    text = json.dumps(content).encode()
    temporary = f'{os.path.dirname(file)}/new'
    with open(temporary, 'wb') as opened:
        opened.writelines((_header_of(text), text))
    os.rename(temporary, file)


def _header_of(text: bytes) -> bytes:
    return b'{"version": %d, "crc32": %d}\n' % (_FORMAT, zlib.crc32(text))


def _overlap(earlier: Change, later: Change) -> bool:
    """Whether the later change touched a file of the earlier one. Adding files to a folder of it does not count."""
    folders = {parent for path in earlier.entries for parent in bakelib.files.parents_of(path)}
    return any(
        path in earlier.entries or path in folders
        or (entry and any(parent in earlier.entries for parent in bakelib.files.parents_of(path)))
        for path, entry in later.entries.items())


class History:
    def __init__(self, work: str, home: str, excluded: set[str]) -> None:
        self._work, self._home, self._excluded = work, home, excluded
        stored = _read(f'{home}/journal.json')
        # The tree is large, so it has a file of its own, which is read and written only if need be.
        self._tree_file: str = stored.get('tree', '')
        self._tree: Optional[Tree] = None
        self._is_tree_changed = False
        self._had_spares: bool = stored.get('has_spares', False)
        self.steps = [
            Step(tasks, Change({path: entry and Entry(*entry) for path, entry in entries.items()}, folders))
            for tasks, (entries, folders) in stored.get('steps', [])]
        #: For each task that has begun and not been undone, the tasks that it came after.
        self.ancestors: dict[str, list[str]] = stored.get('ancestors', {})
        #: The tasks that had not ended at the last scan.
        self.unfinished: list[str] = stored.get('unfinished', [])
        #: How many seconds a scan has taken. None if there is no history.
        self.scan_time: Optional[float] = stored.get('scan_time')
        self.saved_at: float = stored.get('saved_at', 0)

    @property
    def tree(self) -> Tree:
        """Raises OSError if its file is missing or damaged."""
        if not self._tree:
            stored = _read(f'{self._home}/{self._tree_file}')
            if not stored:
                raise OSError(f'{self._home}/{self._tree_file} is missing or damaged')
            self._tree = Tree(self._work, self._home, self._excluded, stored['folders'])
        return self._tree

    def scan(self) -> None:
        """Changes that no task made are undone."""
        tree, started = self.tree, time.time()
        change = tree.scan()
        self.scan_time = max(time.time() - started, self.scan_time or 0)
        self._is_tree_changed = True
        if not self.unfinished:
            tree.undo(change)
        elif change.entries or change.folders:
            self.steps.append(Step(list(self.unfinished), change))

    def _has_spares(self) -> bool:
        return self._tree.has_spares() if self._tree else self._had_spares

    def drop_spares(self) -> None:
        if self._has_spares():
            self.tree.drop_spares()
            self._is_tree_changed = True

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
            self._is_tree_changed = True
            # A folder that stays for the sake of a later task's files is now that task's.
            for path, entry in step.change.entries.items():
                inside = f'{path}/'
                heirs = [other for other in staying if any(each.startswith(inside) for each in other.change.entries)]
                if heirs and not entry:
                    heirs[0].change.entries[path] = None
        self.steps = staying
        self.ancestors = {task: ancestors for task, ancestors in self.ancestors.items() if task not in tasks}

    def start_again(self) -> None:
        self._tree = Tree(self._work, self._home, self._excluded)
        self._tree.empty()
        self._is_tree_changed = True
        self.steps, self.ancestors, self.unfinished, self.scan_time = [], {}, [], 0

    def save(self) -> None:
        if self._is_tree_changed:
            self.tree.keep_files()
            self._tree_file = f'tree-{os.urandom(4).hex()}.json'
            _write(f'{self._home}/{self._tree_file}', folders=self.tree.encode())
        _write(
            f'{self._home}/journal.json', tree=self._tree_file, steps=self.steps, ancestors=self.ancestors,
            unfinished=self.unfinished, scan_time=self.scan_time, has_spares=self._has_spares(),
            saved_at=time.time())
        if self._is_tree_changed:
            self.tree.remove_unused_copies()
            older = [name for name in os.listdir(self._home) if name.startswith('tree-') and name != self._tree_file]
            remove(*(f'{self._home}/{name}' for name in older))

"""Finds the variables and functions that code uses, in the same way as for signatures."""
from __future__ import annotations

from typing import Any, Optional

from bakebox import analysis
from bakebox.channel import channel


class PythonParser:
    def __init__(self, name: str, log: Any = None) -> None:
        self.references: set[str] = set()
        self.execs: set[str] = set()
        self.contains: dict[str, set[str]] = {}

    def parse_python(
        self, node: Optional[str], lineno: int = 0, filename: str = '<string>'
    ) -> None:
        uses = analysis.analyse(node or '')
        self.references.update(uses['references'])
        self.execs.update(uses['execs'])
        for name, words in uses['contains'].items():
            self.contains.setdefault(name, set()).update(words)


class ShellParser:
    def __init__(self, name: str, log: Any = None) -> None:
        self.execs: set[str] = set()

    def parse_shell(self, value: str) -> set[str]:
        self.execs = set(channel.request('shellCommands', value))
        return self.execs

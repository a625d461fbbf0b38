"""Adds Python definitions to the namespace that the metadata shares."""
from __future__ import annotations

from bakebox import namespace


def insert_method(modulename: str, code: str, fn: str, lineno: int = 0) -> None:
    exec(namespace.compile_at(code, fn, lineno + 1), namespace.GLOBALS)

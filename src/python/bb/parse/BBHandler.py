"""`inherit`, for Python that picks classes while a recipe is parsed."""
from __future__ import annotations

from bakebox.channel import channel
from bb.data_smart import DataSmart


def inherit(files: str, fn: str, lineno: int, d: DataSmart, deferred: bool = False) -> None:
    from bakebox import namespace

    namespace.define(channel.command('inherit', d.handle, files, {'file': fn, 'line': lineno}))

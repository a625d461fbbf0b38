"""Tells the engine when metadata reads the host's environment through `os.environ`.

What that code goes on to compute may hold a secret. See src/datastore/host-reads.ts.
"""
from __future__ import annotations

import os
from typing import Any, Collection

from bakebox.channel import channel


def watch(names: Collection[str]) -> None:
    plain: Any = type(os.environ)

    class Watched(plain):  # type: ignore[misc]
        # `get`, `copy`, `os.getenv` and the rest all come through here.
        def __getitem__(self, name: str) -> Any:
            value = super().__getitem__(name)
            if name in names:
                channel.writes.append(('hostRead', 0, None))
            return value

    os.environ.__class__ = Watched

"""A placeholder for BitBake's client for tools. Layers' libraries import it, but cannot use it."""

from __future__ import annotations

from typing import Any


class TinfoilUIException(Exception):
    """The client could not do what it was asked."""


class TinfoilCommandFailed(Exception):
    """The server refused a command."""


class Tinfoil:
    def __init__(self, *args: Any, **kwargs: Any) -> None:
        raise TinfoilUIException(
            'bb.tinfoil.Tinfoil needs a BitBake server, which Bakebox does not provide. '
            'Read variables with `d.getVar` or `bakebox getvar`, or run this tool with BitBake.'
        )

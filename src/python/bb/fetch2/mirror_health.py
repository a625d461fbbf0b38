"""Stops asking a mirror that keeps failing. The engine keeps the count for the whole build."""

from __future__ import annotations

import contextlib
from typing import Iterator
from urllib.parse import urlsplit

from bb.fetch2.errors import ChecksumError, FetchError, MissingError


@contextlib.contextmanager
def watched(address: str, action: str) -> Iterator[None]:
    """Reports how the request in a `with` block went. Raises at once if the mirror was dropped."""
    from bakebox import host

    url = urlsplit(address)
    server = f'{url.scheme}://{url.netloc}'
    if host.has_given_up_on(server):
        raise FetchError('the mirror failed too often earlier in this build', address)
    try:
        yield
    except (MissingError, ChecksumError):
        raise  # These are about one file, and say nothing of the server.
    except FetchError as error:
        host.report_mirror(server, action, error.reason)
        raise
    host.report_mirror(server, action, None)

"""Serves the client until its input ends. The working directory is the volume."""
from __future__ import annotations

import os
import sys
from typing import Iterator

from courier.apply import Applier
from courier.sync_state import SyncState
from courier.scan import Scanner
from courier.sockets import Sockets
from courier.wire import Message, frames, send

# Scanning recurses, with a few stack frames for each level of directories.
_RECURSION_LIMIT = 10000


def _requests(sockets: Sockets) -> Iterator[tuple[Message, bytes]]:
    """The client's messages. Those for sockets are handled here, even in the middle of a copy."""
    for message, data in frames():
        if message['op'] == 'listen':
            sockets.listen(message['name'])
        elif message['op'] == 'stream':
            sockets.deliver(message['id'], data)
        else:
            yield message, data


def _serve() -> None:
    state, requests = SyncState(), _requests(Sockets())
    for request, _ in requests:
        applier = Applier(state, request['scopes'], requests)
        if request['op'] == 'push':
            applier.run()
        else:
            for path in request['missed']:
                state.mark_unsent(path)
            for scope in request['scopes']:
                Scanner(state, scope, set(request['missed'])).run()
        send({'op': 'end', 'missed': applier.missed}, flush=True)


def main() -> None:
    sys.setrecursionlimit(_RECURSION_LIMIT)
    os.mkdir('files')
    os.mkdir('sockets')
    try:
        _serve()
    except OSError as error:
        place = os.fsdecode(error.filename2 or error.filename or '').removeprefix('files')
        reason = f'{error.strerror} ({place})' if place.startswith('/') else error.strerror
        send({'op': 'error', 'reason': reason}, flush=True)

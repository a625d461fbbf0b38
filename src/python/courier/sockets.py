"""Forwards sockets of the client's machine, such as the SSH agent's, into the volume.

src/container/sync/sockets.ts is the other end.
"""
from __future__ import annotations

import contextlib
import itertools
import socket
from threading import Thread

from courier.wire import send


class Sockets:
    def __init__(self) -> None:
        self.connections: dict[int, socket.socket] = {}
        self.numbers = itertools.count()

    def listen(self, name: str) -> None:
        server = socket.socket(socket.AF_UNIX)
        server.bind(f'sockets/{name}')
        server.listen()
        Thread(target=self.accept, args=(server, name), daemon=True).start()

    def accept(self, server: socket.socket, name: str) -> None:
        for number in self.numbers:
            self.connections[number] = connection = server.accept()[0]
            send({'op': 'connect', 'name': name, 'id': number}, flush=True)
            Thread(target=self.forward, args=(connection, number), daemon=True).start()

    def forward(self, connection: socket.socket, number: int) -> None:
        with contextlib.suppress(OSError):
            while data := connection.recv(1 << 16):
                send({'op': 'stream', 'id': number}, data, flush=True)
        send({'op': 'stream', 'id': number}, flush=True)

    def deliver(self, number: int, data: bytes) -> None:
        with contextlib.suppress(OSError, KeyError):
            if data:
                self.connections[number].sendall(data)
            else:
                with self.connections.pop(number) as connection:
                    connection.shutdown(socket.SHUT_RDWR)

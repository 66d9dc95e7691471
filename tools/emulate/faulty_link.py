"""A serial cable that a test can spoil, between the host and a virtual device."""

import socket
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import Self

from stethos.board.virtual.device import VirtualDevice
from stethos.streaming import wire

CRC_BYTES = 4


class FaultyLink:
    """`down(n, data)` sees the n-th audio frame, and `up(data)` what the host sends. Each returns what passes.

    Whatever else the device sends, such as a boot message, passes as it is.
    """

    def __init__(
        self,
        device: VirtualDevice,
        down: Callable[[int, bytes], bytes] = lambda n, data: data,
        up: Callable[[bytes], bytes] = lambda data: data,
    ) -> None:
        self.device, self.down, self.up = device, down, up
        self.server = socket.create_server(("127.0.0.1", 0))
        self.url = f"socket://127.0.0.1:{self.server.getsockname()[1]}"
        self.frames, self.ends = 0, list[socket.socket]()
        threading.Thread(target=self.serve, daemon=True).start()

    def serve(self) -> None:
        with suppress(OSError):
            while True:
                host = self.server.accept()[0]
                board = socket.create_connection(("127.0.0.1", int(self.device.url.rpartition(":")[2])))
                self.ends = [host, board]
                for end in self.ends:
                    end.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                threading.Thread(target=self.to_host, args=(board, host), daemon=True).start()
                with host, board, suppress(OSError):
                    while data := host.recv(4096):
                        board.sendall(self.up(data))
                    board.shutdown(socket.SHUT_RDWR)

    def to_host(self, board: socket.socket, host: socket.socket) -> None:
        parser, held = wire.Parser(), b""
        with suppress(OSError):
            while data := board.recv(1 << 16):
                held += data
                for item in parser.feed(data):
                    size = len(item) if isinstance(item, bytes) else wire.HEADER.size + len(item.payload) + CRC_BYTES
                    piece, held = held[:size], held[size:]
                    if isinstance(item, wire.Frame) and item.kind in (wire.Kind.AUDIO, wire.Kind.TAIL):
                        self.frames += 1
                        piece = self.down(self.frames, piece)
                    host.sendall(piece)

    def unplug(self) -> None:
        for end in self.ends:
            with suppress(OSError):
                end.shutdown(socket.SHUT_RDWR)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        with self.server, suppress(OSError):  # Linux needs this to wake accept(), and Windows refuses it
            self.server.shutdown(socket.SHUT_RDWR)

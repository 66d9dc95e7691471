"""An open port, and a thread that does nothing but read it."""

import queue
import threading
import time
from contextlib import suppress

from stethos.board.ports import open_port

Chunk = tuple[float, bytes]  # with the time at which it came
MOST_AT_ONCE = 256


class PortReader:
    def __init__(self, port: str, baud: int | None) -> None:
        self.serial = open_port(port, baud)
        self.is_lost = False  # set once all that came before the loss has been taken
        self._received: queue.SimpleQueue[Chunk | None] = queue.SimpleQueue()
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._read, daemon=True)
        self._thread.start()

    def _read(self) -> None:
        try:
            while not self._closing.is_set():
                if data := self.serial.read(1 << 16):
                    self._received.put((time.perf_counter(), data))
                else:
                    time.sleep(0.001)
        except OSError:
            self._received.put(None)

    def take(self, wait_s: float) -> list[Chunk]:
        """What has arrived, waiting at most `wait_s` for some."""
        chunks: list[Chunk] = []
        with suppress(queue.Empty):
            while len(chunks) < MOST_AT_ONCE and not self.is_lost:
                if chunk := self._received.get(not chunks, wait_s):
                    chunks.append(chunk)
                else:
                    self.is_lost = True
        return chunks

    def close(self) -> None:
        self._closing.set()
        self._thread.join()
        with suppress(OSError):
            self.serial.close()

"""Gives CPython the few parts of MicroPython that the device code uses, then runs that code."""

import gc
import importlib
import io
import os
import platform
import select
import sys
import threading
import time
from types import SimpleNamespace
from typing import Any

from stethos.board.installed import FIRMWARE
from stethos.board.virtual import native_module

TICKS = 1 << 30


class Console:
    """Standard input and output, and the poller. A thread reads, as Windows cannot poll a pipe."""

    def __init__(self) -> None:
        self.buffer = self
        self.data, self.closed, self.changed = bytearray(), False, threading.Condition()
        self.out = sys.stdout.buffer
        threading.Thread(target=self._fill, daemon=True).start()

    def _fill(self) -> None:
        while not self.closed:
            data = os.read(0, 1 << 16)
            with self.changed:
                self.data += data
                self.closed = not data
                self.changed.notify()

    def _wait(self, count: int, timeout: float | None) -> bool:
        with self.changed:
            return self.changed.wait_for(lambda: len(self.data) >= count or self.closed, timeout)

    def register(self, stream: object, events: int) -> None:
        pass

    def ipoll(self, wait_ms: int) -> list["Console"]:
        return [self] if self._wait(1, wait_ms / 1000) else []

    def readinto(self, into: bytearray, count: int) -> int:
        self._wait(count, None)
        with self.changed:
            count = min(count, len(self.data))
            into[:count] = self.data[:count]
            del self.data[:count]
        return count

    def write(self, data: bytearray, count: int) -> int:
        self.out.write(data[:count])
        self.flush()
        return count

    def flush(self) -> None:
        self.out.flush()


class File(io.FileIO):
    def readinto(self, into: Any, count: int | None = None) -> int:
        return super().readinto(memoryview(into)[:count]) or 0


def main() -> None:
    console = Console()
    additions: dict[object, dict[str, object]] = {
        sys: {"stdin": console, "stdout": console},
        select: {"poll": lambda: console, "POLLIN": 1},
        gc: {"mem_free": lambda: 0},
        time: {
            "ticks_ms": lambda: time.perf_counter_ns() // 1_000_000 % TICKS,
            "ticks_us": lambda: time.perf_counter_ns() // 1000 % TICKS,
            "ticks_add": lambda ticks, delta: (ticks + delta) % TICKS,
            "ticks_diff": lambda a, b: (a - b + TICKS // 2) % TICKS - TICKS // 2,
        },
    }
    for module, names in additions.items():
        vars(module).update(names)
    micropython: Any = SimpleNamespace(const=lambda value: value, heap_lock=lambda: 0, heap_unlock=lambda: 0)
    sys.modules.update(micropython=micropython, stethos_core=native_module)
    sys.version = f"CPython {platform.python_version()} over cffi"
    sys.dont_write_bytecode = True
    sys.path.insert(0, str(FIRMWARE))
    device = importlib.import_module("stethos_virtual")
    vars(device)["open"] = File
    device.main(*sys.argv[1:])


if __name__ == "__main__":
    main()

"""The device loop: idle until the host asks, then stream without allocating."""

import gc
import json
import select
import sys
from time import ticks_diff, ticks_ms, ticks_us

import micropython
import stethos_core as core
from micropython import const
from stethos_source import Source

_WIRE_VERSION = const(1)
_HOST_SILENCE_MS = const(5000)
_QUIET_MS = const(200)  # without a frame for this long, send a status
_WINDOW = const(8192)  # samples that an unpaced source may run ahead of the host
_HEAP_EVERY = const(16)  # statuses: counting the free heap takes 7 ms on an emulated Pico
_BYTES_A_TURN = const(64)  # read between two looks at the microphone

# From csrc/link/. A test holds them to the headers.
_HELLO = const(1)
_START = const(2)
_RESTART = const(4)
_STOP = const(5)
_SAMPLES = const(6)
_REPEATED = const(7)
_STRAY = const(8)
_GET_WANTED = const(0)
_GET_RATE = const(1)
_GET_UPLOADING = const(2)
_GET_ROOM = const(3)
_GET_AHEAD = const(4)
_GET_STATUS_DUE = const(5)
_GET_POSITION = const(6)
_GET_MODEL_AT = const(7)
_GET_MODEL_BYTES = const(8)
_GET_MONITOR_AT = const(9)
_GET_MONITOR_BYTES = const(10)
_GET_MODEL_MISSING = const(11)
_FRAME_INFO = const(1)
_FRAME_ERROR = const(7)
_END_ASKED = const(0)
_END_FINISHED = const(1)
_END_ABANDONED = const(2)

_CLOSED = const(-1)  # the input has ended, which only a virtual device sees


class Loop:
    def __init__(self, microphone: Source, models: str, info: dict[str, str]) -> None:
        self.microphone = microphone
        self.models = models  # the networks stay in this file: only the one in use takes RAM
        self.info = info
        # Text streams would rewrite line ends. MicroPython's take a length after the buffer.
        self.read_into = sys.stdin.buffer.readinto
        self.write = sys.stdout.buffer.write
        self.poller = select.poll()
        self.poller.register(sys.stdin, select.POLLIN)
        self.link = bytearray(core.LINK_BYTES)
        self.frame = bytearray(core.FRAME_BYTES)
        self.samples = bytearray(2 * core.BLOCK)
        self.inbox = bytearray(336)
        core.init(self.link, self.frame)
        self.short_writes = self.worst_us = self.busy_us = self.free_heap = self.until_heap = 0
        self.sent_ms = self.status_ms = ticks_ms()

    def run(self) -> None:
        """Serves the host until Ctrl-C."""
        while True:
            command = self.command(True) if self.readable(200) else 0
            while command == _START:
                command = self.stream()
            if command == _HELLO:
                self.send_info()
            elif command == _STRAY:
                self.send(core.idle(self.link))
            elif command == _CLOSED:
                return

    def readable(self, wait_ms: int) -> bool:
        for _ in self.poller.ipoll(wait_ms):
            return True
        return False

    def command(self, may_block: bool) -> int:
        """Reads what has arrived. A long read blocks if the link dropped a byte, so capture never makes one."""
        for _ in range(_BYTES_A_TURN):
            count = self.read_into(self.inbox, core.get(self.link, _GET_WANTED) if may_block else 1)
            if not count:
                return _CLOSED
            command = core.receive(self.link, self.inbox, count)
            if command or not self.readable(0):
                return command
        return 0

    def send(self, length: int) -> None:
        if self.write(self.frame, length) != length:
            self.short_writes += 1
        self.sent_ms = ticks_ms()

    def send_info(self) -> None:
        info = {"wire": _WIRE_VERSION, "core": core.DIGEST, "runtime": sys.version}
        info.update(self.info)
        self.send(core.text(self.link, _FRAME_INFO, json.dumps(info).encode()))

    def refuse(self, reason: str) -> int:
        self.send(core.text(self.link, _FRAME_ERROR, reason.encode()))
        return 0

    def send_status(self) -> None:
        now = ticks_ms()
        load = self.busy_us // max(ticks_diff(now, self.status_ms), 1)
        if not self.until_heap:
            self.free_heap, self.until_heap = gc.mem_free(), _HEAP_EVERY
        self.until_heap -= 1
        self.send(core.status(self.link, self.worst_us, load, self.free_heap, self.short_writes))
        self.status_ms = now
        self.busy_us = 0

    def send_tail(self) -> None:
        while length := core.tail(self.link):
            self.send(length)

    def load_models(self, memory: bytearray) -> None:
        """A method of its own, so that the file's 1 kB cache is freed before the stream."""
        done = 0
        with open(self.models, "rb") as file:
            for at, size in ((_GET_MODEL_AT, _GET_MODEL_BYTES), (_GET_MONITOR_AT, _GET_MONITOR_BYTES)):
                file.seek(core.get(self.link, at))
                done += file.readinto(memoryview(memory)[done : done + core.get(self.link, size)])

    def receive_model(self) -> int | None:
        """Takes the host's own model, if it has one. If the stream ends here, returns the command that ended it."""
        heard_ms = ticks_ms()
        while core.get(self.link, _GET_MODEL_MISSING) > 0:
            self.send(core.wanted(self.link))
            command = self.command(True) if self.readable(_QUIET_MS) else 0
            if command:
                heard_ms = ticks_ms()
            if command in (_HELLO, _START, _STOP, _CLOSED) or ticks_diff(ticks_ms(), heard_ms) > _HOST_SILENCE_MS:
                core.end(self.link, _END_ABANDONED)
                return command
        if core.get(self.link, _GET_MODEL_MISSING):
            raise ValueError("the model is damaged, or is not for this pipeline")
        return None

    def stream(self) -> int:
        """Runs the stream just asked for. Returns the command that cut it short, if any."""
        link = self.link
        gc.collect()
        source = Source()
        try:
            size = core.prepare(link)
            if size < 0:
                return self.refuse("unknown pipeline, or a parameter out of range")
            memory = bytearray(size)
            self.load_models(memory)
            if core.start(link, memory) < 0:
                raise ValueError(self.models + " is damaged")
            command = self.receive_model()
            if command is not None:
                return command
            if not core.get(link, _GET_UPLOADING):
                source = self.microphone
            self.short_writes = self.worst_us = self.busy_us = self.until_heap = 0
            self.readable(0)  # the first poll allocates
            source.open(link, core.get(link, _GET_RATE), core.get(link, _GET_POSITION))
        except (MemoryError, OSError, ValueError) as error:
            source.close()
            core.end(link, _END_ABANDONED)
            return self.refuse("cannot start: " + repr(error))
        gc.collect()
        micropython.heap_lock()
        try:
            return self.pump(source, source is not self.microphone)
        finally:
            micropython.heap_unlock()
            source.close()

    def finish(self, reason: int) -> int:
        self.send_tail()
        self.until_heap = 0
        self.send_status()
        self.send(core.end(self.link, reason))
        return 0

    def pump(self, source: Source, uploading: bool) -> int:
        link, samples = self.link, self.samples
        heard_ms = self.status_ms = ticks_ms()
        wait_ms = 0
        self.send_status()
        while True:
            arrived = self.readable(wait_ms)
            began_us = ticks_us()
            command = self.command(uploading) if arrived else 0
            if command:
                heard_ms = ticks_ms()
            if command == _STOP:
                return self.finish(_END_ASKED)
            if command in (_HELLO, _START, _CLOSED) or ticks_diff(ticks_ms(), heard_ms) > _HOST_SILENCE_MS:
                core.end(link, _END_ABANDONED)
                return command

            count, lost, wait_ms = 0, 0, 100
            if command == _SAMPLES:
                count = core.uploaded(link, samples)
            elif source.paced or core.get(link, _GET_AHEAD) < _WINDOW:
                count = source.read(samples, core.get(link, _GET_ROOM))
                lost, wait_ms = source.lost, source.wait_ms
            if count:
                self.send(core.push(link, samples, count))
            if lost or command == _RESTART:
                self.send_tail()
                core.restart(link, lost)
            if source.finished or not core.get(link, _GET_ROOM):
                return self.finish(_END_FINISHED)
            quiet = ticks_diff(ticks_ms(), self.sent_ms) > _QUIET_MS
            if lost or quiet or command == _REPEATED or core.get(link, _GET_STATUS_DUE):
                self.send_status()

            took_us = ticks_diff(ticks_us(), began_us)
            self.worst_us = max(self.worst_us, took_us)
            self.busy_us = min(self.busy_us + took_us, 100_000_000)
            wait_ms = max(wait_ms - took_us // 1000, 0)

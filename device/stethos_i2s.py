"""An I2S microphone (INMP441, ICS-43434) on the left slot."""

import select
from time import ticks_diff, ticks_ms

import stethos_core as core
from machine import I2S, Pin
from micropython import const
from stethos_source import Source

_FORMAT_I2S32 = const(1)
_GAIN_DB = const(24)
_SLOWEST_HZ = const(8000)  # both microphones run from 7.8 to 18.75 kHz
_SETTLE_FRAMES = const(4096)  # 2**18 clocks
_RING_MS = const(100)
_MARGIN_MS = const(6)  # the driver's DMA block, the tick, and one read
_STEP_MS = const(24)


class I2sSource(Source):
    def __init__(self, sck: int, sd: int) -> None:
        super().__init__()
        self.sck, self.sd = sck, sd
        self.i2s: I2S | None = None

    def open(self, link: bytearray, rate: int, position: int) -> None:
        self.link = link
        self.factor = 2 if 2 * rate >= _SLOWEST_HZ else 4
        self.frames_a_ms = rate * self.factor // 1000
        self.words = bytearray(4 * min(core.BLOCK * self.factor, 2 * _STEP_MS * self.frames_a_ms))
        core.listen(link, _FORMAT_I2S32, self.factor, _GAIN_DB)
        self.i2s = I2S(
            0,
            sck=Pin(self.sck),
            ws=Pin(self.sck + 1),
            sd=Pin(self.sd),
            mode=I2S.RX,
            bits=32,
            format=I2S.MONO,
            rate=rate * self.factor,
            ibuf=8 * _RING_MS * self.frames_a_ms,
        )
        # Once polled, the driver returns what it has instead of spinning until a read is full.
        poller = select.poll()
        poller.register(self.i2s, select.POLLIN)
        poller.poll(0)
        self.read_into = self.i2s.readinto
        self.unsettled = _SETTLE_FRAMES
        self.read_since = 0
        self.emptied_ms = ticks_ms()

    def take(self, frames: int) -> int:
        got: int = (self.read_into(self.words, 4 * frames) or 0) // 4  # type: ignore[call-arg]
        self.read_since += got
        if got < frames:  # empty: counting starts again, so the two clocks cannot drift apart
            self.emptied_ms = ticks_ms()
            self.read_since = 0
        return got

    def backlog(self) -> int:
        return ticks_diff(ticks_ms(), self.emptied_ms) * self.frames_a_ms - self.read_since

    def read(self, samples: bytearray, most: int) -> int:
        room = len(self.words) // 4
        count = self.lost = 0
        backlog = self.backlog()
        if backlog > (_RING_MS - _MARGIN_MS) * self.frames_a_ms:
            # The driver drops frames silently, so only the clock can tell how many.
            since_ms, accounted = self.emptied_ms, self.read_since
            while self.take(room) == room:
                pass
            self.lost = (ticks_diff(self.emptied_ms, since_ms) * self.frames_a_ms - accounted) // self.factor
        elif backlog >= _STEP_MS * self.frames_a_ms:
            got = self.take(min(room, most * self.factor))
            if self.unsettled > 0:
                self.unsettled -= got
            else:
                count = core.capture(self.link, self.words, 0, got, samples)
        self.wait_ms = max(_STEP_MS - self.backlog() // self.frames_a_ms, 0)
        return count

    def close(self) -> None:
        if self.i2s:
            self.i2s.deinit()
        self.i2s = None

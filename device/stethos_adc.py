"""The on-chip ADC, pacing itself into a DMA ring."""

import gc
import sys
from array import array

import stethos_core as core
from machine import ADC, Pin, mem32
from micropython import const
from rp2 import DMA
from stethos_source import Source
from uctypes import addressof

_FORMAT_ADC12 = const(0)
_CLOCK_HZ = const(48_000_000)
_RING_BITS = const(13)
_RING_BYTES = const(1 << _RING_BITS)
_RING_WORDS = const(_RING_BYTES // 2)
_STEP_MS = const(32)

_CS = const(0x00)
_FCS = const(0x08)
_FIFO = const(0x0C)
_DIV = const(0x10)
_CS_EN = const(1)
_CS_START_MANY = const(1 << 3)
_CS_READY = const(1 << 8)
_FCS_TO_DMA = const(1 | 1 << 3 | 1 << 24)  # enabled, requesting DMA from one word on
_FCS_EMPTY = const(1 << 8)
_COUNT_AND_TRIGGER = const(7)  # index of a DMA channel's AL1_TRANS_COUNT_TRIG

# The transfer count tells how far the DMA has got. A second channel reloads it when it runs out.
LAP = 1 << 22


def aligned(size: int) -> memoryview:
    """A buffer on a multiple of its size, as the DMA's wrap needs. Fillers push it there, then are freed."""
    fillers = []
    for _ in range(8):
        buffer = bytearray(size)
        gap = -addressof(buffer) % size
        if not gap:
            return memoryview(buffer)
        del buffer
        gc.collect()
        fillers.append(bytearray(gap))
    buffer = bytearray(2 * size)  # always works, but wastes half
    gap = -addressof(buffer) % size
    return memoryview(buffer)[gap : gap + size]


class AdcSource(Source):
    def __init__(self, pin: int) -> None:
        super().__init__()
        self.pin = pin
        rp2350 = "RP2350" in sys.implementation._machine
        self.base, self.request = (0x400A0000, 48) if rp2350 else (0x4004C000, 36)
        self.channels: list[DMA] = []
        self.ring = aligned(_RING_BYTES)  # held here, as the DMA keeps only an address
        self.reload = array("I", [LAP])

    def open(self, link: bytearray, rate: int, position: int) -> None:
        self.link = link
        self.factor = 4 if rate > 4000 else 8
        self.words_a_ms = rate * self.factor // 1000
        self.taken = 0
        core.listen(link, _FORMAT_ADC12, self.factor, 0)

        ADC(Pin(self.pin))  # takes the block out of reset, and the pin from the digital side
        self.halt()
        mem32[self.base + _DIV] = _CLOCK_HZ * 256 // (rate * self.factor) - 256
        mem32[self.base + _FCS] = _FCS_TO_DMA
        self.channels.append(DMA())
        self.channels.append(DMA())
        rearm, self.dma = self.channels
        rearm.config(
            read=self.reload,
            write=self.dma.registers[_COUNT_AND_TRIGGER:],
            count=1,
            ctrl=rearm.pack_ctrl(size=2, inc_read=0, inc_write=0, treq_sel=0x3F, irq_quiet=1, chain_to=rearm.channel),
        )
        ring = self.dma.pack_ctrl(
            size=1,
            inc_read=0,
            inc_write=1,
            ring_sel=1,
            ring_size=_RING_BITS,
            treq_sel=self.request,
            irq_quiet=1,
            chain_to=rearm.channel,
        )
        self.dma.config(read=self.base + _FIFO, write=self.ring, count=LAP, ctrl=ring, trigger=True)
        mem32[self.base + _CS] = _CS_EN | _CS_START_MANY | (self.pin - 26) << 12

    def waiting(self) -> int:
        return (-self.dma.count - self.taken) & (LAP - 1)

    def read(self, samples: bytearray, most: int) -> int:
        words = min(_STEP_MS * self.words_a_ms, most * self.factor)
        count = self.lost = 0
        waiting = self.waiting()
        if waiting >= words:
            count = core.capture(self.link, self.ring, self.taken & (_RING_WORDS - 1), words, samples)
            # Only afterwards is it certain that the DMA did not lap the words being read.
            if self.waiting() >= _RING_WORDS:
                count, self.lost = 0, waiting // self.factor
                words = self.lost * self.factor
            self.taken = (self.taken + words) & (LAP - 1)
            waiting -= words
        self.wait_ms = max(_STEP_MS - waiting // self.words_a_ms, 0)
        return count

    def halt(self) -> None:
        mem32[self.base + _CS] = _CS_EN
        while not mem32[self.base + _CS] & _CS_READY:
            pass
        mem32[self.base + _FCS] = 0
        while not mem32[self.base + _FCS] & _FCS_EMPTY:
            mem32[self.base + _FIFO]

    def close(self) -> None:
        if self.channels:
            self.halt()
        # The re-arming channel goes first, so that stopping the other cannot restart it.
        while self.channels:
            channel = self.channels.pop(0)
            channel.ctrl = channel.pack_ctrl(enable=0, chain_to=channel.channel)
            channel.active(False)
            channel.close()

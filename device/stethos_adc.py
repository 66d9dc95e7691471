"""The on-chip ADC."""

import sys

import stethos_core as core
from machine import ADC, Pin, mem32
from micropython import const
from stethos_ring import RingSource

_FORMAT_ADC12 = const(0)
_CLOCK_HZ = const(48_000_000)
_FIRST_PIN = const(26)

_CS = const(0x00)
_FCS = const(0x08)
_FIFO = const(0x0C)
_DIV = const(0x10)
_CS_EN = const(1)
_CS_START_MANY = const(1 << 3)
_CS_READY = const(1 << 8)
_FCS_TO_DMA = const(1 | 1 << 3 | 1 << 24)  # enabled, requesting DMA from one word on
_FCS_EMPTY = const(1 << 8)


class AdcSource(RingSource):
    def __init__(self, pin: int) -> None:
        super().__init__(2)
        self.pin = pin
        rp2350 = "RP2350" in sys.implementation._machine
        self.base, self.request = (0x400A0000, 48) if rp2350 else (0x4004C000, 36)
        ADC(Pin(pin))  # takes the block out of reset, and the pin from the digital side

    def open(self, link: bytearray, rate: int, position: int) -> None:
        factor = 4 if rate > 4000 else 8
        core.listen(link, _FORMAT_ADC12, factor, 0)
        self.stop_converter()
        mem32[self.base + _DIV] = _CLOCK_HZ * 256 // (rate * factor) - 256
        mem32[self.base + _FCS] = _FCS_TO_DMA
        self.start_ring(link, self.base + _FIFO, self.request, rate, factor, 0)
        mem32[self.base + _CS] = _CS_EN | _CS_START_MANY | (self.pin - _FIRST_PIN) << 12

    def stop_converter(self) -> None:
        mem32[self.base + _CS] = _CS_EN
        while not mem32[self.base + _CS] & _CS_READY:
            pass
        mem32[self.base + _FCS] = 0
        while not mem32[self.base + _FCS] & _FCS_EMPTY:
            mem32[self.base + _FIFO]

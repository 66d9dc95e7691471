"""No emulator has the RP2350 or the radio, so what differs between boards is checked against stand-ins."""

import importlib
import sys
from collections import defaultdict
from types import SimpleNamespace
from unittest.mock import MagicMock

import pytest

from tools.paths import DEVICE


class Registers(defaultdict):
    def __getitem__(self, address):
        return super().__getitem__(address) | 1 << 8  # the ADC is ready, and its FIFO empty


def opened_adc(monkeypatch, board):
    registers, channels = Registers(int), [MagicMock(), MagicMock()]
    stand_ins = {
        "machine": MagicMock(mem32=registers),
        "rp2": MagicMock(DMA=MagicMock(side_effect=channels)),
        "uctypes": SimpleNamespace(addressof=lambda buffer: 0),
        "micropython": SimpleNamespace(const=int),
        "stethos_core": MagicMock(),
    }
    for name, module in stand_ins.items():
        monkeypatch.setitem(sys.modules, name, module)
    for name in ("stethos_adc", "stethos_ring"):
        sys.modules.pop(name, None)
    monkeypatch.syspath_prepend(DEVICE)
    monkeypatch.setattr(sys.implementation, "_machine", board, raising=False)
    source = importlib.import_module("stethos_adc").AdcSource(27)
    source.open(bytearray(), 8000, 0)
    return source, registers, channels


@pytest.mark.parametrize(
    ("board", "pin"),
    [
        ("Raspberry Pi Pico with RP2040", 23),
        ("Raspberry Pi Pico2 with RP2350", 23),
        ("Raspberry Pi Pico W with RP2040", "WL_GPIO1"),
        ("Raspberry Pi Pico 2 W with RP2350", "WL_GPIO1"),
        ("Pimoroni Pico LiPo 4MB with RP2040", None),
    ],
)
def test_the_regulator_leaves_power_save_while_the_adc_runs(monkeypatch, board, pin):
    opened_adc(monkeypatch, board)[0].close()
    driven = [(call.args[0], call.kwargs["value"]) for call in sys.modules["machine"].Pin.call_args_list[1:]]
    assert driven == ([(pin, 1), (pin, 0)] if pin else [])


@pytest.mark.parametrize(("chip", "base", "request_line"), [("RP2040", 0x4004C000, 36), ("RP2350", 0x400A0000, 48)])
def test_the_adc_is_programmed_at_its_chips_addresses(monkeypatch, chip, base, request_line):
    _, registers, channels = opened_adc(monkeypatch, f"Raspberry Pi Pico with {chip}")
    assert {address - base: value for address, value in registers.items()} == {0: 0x1009, 8: 0x1000009, 16: 1499 << 8}
    assert channels[1].config.call_args.kwargs["read"] == base + 12
    assert channels[1].pack_ctrl.call_args.kwargs["treq_sel"] == request_line

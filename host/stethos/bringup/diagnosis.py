"""Finds the first thing that stands between a user and a recording."""

import re
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from stethos._types import FULL_SCALE
from stethos.board.repl import open_repl, upgrade_advice
from stethos.core.table import Settings
from stethos.errors import DeviceError
from stethos.measures.sound_check import check
from stethos.storage.recording import Recording
from stethos.storage.recording_writer import Destination
from stethos.streaming.connection import AtPromptError, Link, NotRunningError
from stethos.streaming.recorder import record
from stethos.streaming.source import Request
from stethos.streaming.sources import Board, device_at

LISTEN_S = 3
HARMLESS_DBFS = -50  # with no chest to listen to, even a very faint hum is the loudest thing there is
INPUT_SCALE = 1 << 23
WIRING = {
    "adc": "check the microphone's power and gain, and that its output goes to the ADC pin given to `stethos flash`",
    "i2s": "check SCK, WS and SD, the 3.3 V supply, and that L/R is tied to ground",
}


@dataclass(frozen=True)
class Check:
    ok: bool
    text: str  # for a failure: the cause, then the remedy


def _identify(port: str) -> dict[str, Any]:
    try:
        with Link(port) as link:
            return link.handshake()
    except NotRunningError as error:
        silent = error
    with open_repl(port) as repl:  # says so if there is no MicroPython
        firmware = repl.firmware()
        repl.restart()
    firmware.architecture()  # says so if it is the wrong one
    if isinstance(silent, AtPromptError):
        raise silent
    raise DeviceError(f"{port} runs {firmware}, but another program than Stethos: run `stethos flash`")


def _level(recording: Recording) -> float:
    return float(20 * np.log10(recording.samples().std() / FULL_SCALE + 1e-10))


def _microphone(recording: Recording, source: str) -> Check:
    statuses = [s for s in recording.events("status") if s["sample"]]
    low, high = min(s["input_low"] for s in statuses), max(s["input_high"] for s in statuses)
    if any(s["dead_input"] for s in statuses):
        return Check(False, f"the microphone is silent: {WIRING.get(source, 'choose another input')}")
    if source == "adc" and (low > INPUT_SCALE / 2 or high < -INPUT_SCALE / 2):
        volts = 1.65 * (1 + (low + high) / 2 / INPUT_SCALE)
        return Check(False, f"the input rests near {volts:.2f} V: bias it to half the supply, 1.65 V")
    if statuses[-1]["clipped"]:
        return Check(False, "the input clips: turn the amplifier down, or lower --gain-db")
    if statuses[-1]["overrun_samples"]:
        return Check(False, "the board lost samples: use a direct USB port, and keep other programs off this one")
    return Check(True, f"the microphone gives {_level(recording):.0f} dBFS RMS")


def _sound(recording: Recording) -> Iterator[Check]:
    for problem in check(recording.samples(), recording.rate):
        text, harmless = problem.text[0].lower() + problem.text[1:], _level(recording) < HARMLESS_DBFS
        yield Check(harmless, f"if that was a heart, and not a quiet room: {text}" if harmless else text)


def _checks(port: str | None) -> Iterator[Check]:
    with device_at(port) as address, tempfile.TemporaryDirectory(prefix="stethos-") as scratch:
        info = _identify(address)
        yield Check(True, f"{port or address}: {info.get('board')}, {info.get('runtime')}")
        yield Check(True, f"its core, {info['core']}, is the host's")
        version = re.search(r"MicroPython v(\d+)\.(\d+)\.(\d+)", str(info.get("runtime")))
        if version and info.get("board") != "virtual" and (advice := upgrade_advice(tuple(map(int, version.groups())))):
            yield Check(True, f"but {advice}")
        settings = Settings("noise-detect")
        record(Board(address), Request(settings, LISTEN_S * settings.pipeline.rate), Destination(Path(scratch)))
        microphone = _microphone(Recording(scratch), str(info.get("source")))
        yield microphone
        if microphone.ok:
            yield from _sound(Recording(scratch))


def doctor(port: str | None = None) -> list[Check]:
    """Check the board, its firmware and its microphone, up to the first failure."""
    checks: list[Check] = []
    try:
        checks.extend(_checks(port))
    except DeviceError as error:
        checks.append(Check(False, str(error)))
    return checks

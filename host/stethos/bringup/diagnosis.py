"""Finds the first thing that stands between a user and a recording."""

import re
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from stethos._types import FULL_SCALE
from stethos.audio.reading import ReadOptions
from stethos.board.ports import is_mic
from stethos.board.repl import open_repl, upgrade_advice
from stethos.core.table import Settings
from stethos.errors import DeviceError
from stethos.measures.sound_check import check
from stethos.storage.recording import Recording, describe_device
from stethos.storage.recording_writer import Destination
from stethos.streaming.connection import AtPromptError, Link, NotRunningError
from stethos.streaming.recorder import record
from stethos.streaming.source import Request, Source
from stethos.streaming.sources import Board, choose, device_at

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


def _identify(port: str, baud: int | None) -> dict[str, Any]:
    try:
        with Link(port, baud) as link:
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
        told = [
            event["text"].partition(": ")[2] for event in recording.events("notice") if event["problem"] == "silence"
        ]
        return Check(
            False, f"the microphone is silent: {told[0] if told else WIRING.get(source, 'choose another input')}"
        )
    if source == "adc" and (low > INPUT_SCALE / 2 or high < -INPUT_SCALE / 2):
        volts = 1.65 * (1 + (low + high) / 2 / INPUT_SCALE)
        return Check(False, f"the input rests near {volts:.2f} V: bias it to half the supply, 1.65 V")
    if statuses[-1]["clipped"]:
        return Check(False, "the input clips: turn the amplifier down, or lower --gain-db")
    if statuses[-1]["overrun_samples"]:
        return Check(False, "samples were lost: use a direct USB port, and close busy programs")
    return Check(True, f"the microphone gives {_level(recording):.0f} dBFS RMS")


def _sound(recording: Recording) -> Iterator[Check]:
    for problem in check(recording.samples(), recording.rate):
        text, harmless = problem.text[0].lower() + problem.text[1:], _level(recording) < HARMLESS_DBFS
        yield Check(harmless, f"if that was a heart, and not a quiet room: {text}" if harmless else text)


def _board(port: str, address: str, baud: int | None) -> Iterator[Check]:
    info = _identify(address, baud)
    yield Check(True, f"{port}: {info.get('board')}, {info.get('runtime')}")
    yield Check(True, f"its core, {info['core']}, is the host's")
    version = re.search(r"MicroPython v(\d+)\.(\d+)\.(\d+)", str(info.get("runtime")))
    if version and info.get("board") != "virtual" and (advice := upgrade_advice(tuple(map(int, version.groups())))):
        yield Check(True, f"but {advice}")


def _feed(recording: Recording) -> Iterator[Check]:
    yield Check(True, describe_device(recording.manifest["device"]))
    for notice in recording.events("notice"):
        if notice["problem"] != "silence":
            yield Check(not notice["problem"], notice["text"][0].lower() + notice["text"][1:])


@dataclass(frozen=True)
class Patient:
    """The source that is to be examined, as the user named it."""

    port: str | None
    plain: bool = False
    baud: int | None = None
    options: ReadOptions | None = None

    @contextmanager
    def source(self, rate: int) -> Iterator[Source]:
        with nullcontext(self.port) if self.plain or is_mic(self.port) else device_at(self.port, rate) as address:
            yield choose(address, options=self.options, plain=self.plain, baud=self.baud)


def _checks(patient: Patient) -> Iterator[Check]:
    settings = Settings("noise-detect")
    with patient.source(settings.pipeline.rate) as source, tempfile.TemporaryDirectory(prefix="stethos-") as scratch:
        if isinstance(source, Board) and source.port:
            yield from _board(patient.port or source.port, source.port, patient.baud)
        record(source, Request(settings, LISTEN_S * settings.pipeline.rate), Destination(Path(scratch)))
        recording = Recording(scratch)
        if not isinstance(source, Board):
            yield from _feed(recording)
        yield (microphone := _microphone(recording, str(recording.manifest["device"].get("source"))))
        if microphone.ok:
            yield from _sound(recording)


def examine(patient: Patient) -> list[Check]:
    checks: list[Check] = []
    try:
        checks.extend(_checks(patient))
    except DeviceError as error:
        checks.append(Check(False, str(error)))
    return checks


def doctor(
    port: str | None = None, *, plain: bool = False, baud: int | None = None, options: ReadOptions | None = None
) -> list[Check]:
    """Check a source, a board's firmware, and the microphone, up to the first failure. The arguments are `stream`'s."""
    return examine(Patient(port, plain, baud, options))

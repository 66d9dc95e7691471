"""Recording from a board or from the virtual device."""

import threading
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from datetime import datetime
from importlib.metadata import version
from pathlib import Path
from typing import Any

from stethos import files
from stethos._types import Int16s
from stethos.audio.input import ReadOptions, open_input
from stethos.board import ports
from stethos.board.virtual.device import VirtualDevice
from stethos.chest import synthetic_chest
from stethos.core.engines import MONITOR, FixedEngine
from stethos.core.native import DIGEST
from stethos.core.table import Settings, as_settings
from stethos.errors import DeviceError, InputError
from stethos.storage.recording import Event, Recording
from stethos.storage.recording_writer import Destination, RecordingWriter, Writer
from stethos.streaming import wire
from stethos.streaming.connection import Link
from stethos.streaming.session import Request, Session
from stethos.streaming.timeline import Observer, Timeline

SIM = "sim"
CHEST_S = 60  # the synthetic chest repeats after this


def _reopener(port: str) -> Callable[[], Link]:
    """A board that is plugged in again may come back under another name."""
    serial_number = next((d.serial_number for d in ports.devices() if d.port == port), None)

    def reopen() -> Link:
        moved = (d.port for d in ports.devices() if serial_number and d.serial_number == serial_number)
        return Link(next(moved, port))

    return reopen


def run(
    port: str,
    request: Request,
    destination: Destination | None,
    *,
    details: dict[str, Any] | None = None,
    observer: Observer | None = None,
    stop: threading.Event | None = None,
    inbox: deque[Event] | None = None,
) -> None:
    """The one path to every device, real or virtual. Whatever goes wrong, what has arrived is kept."""
    settings, reopen = request.settings, _reopener(port)
    with Link(port) as link:
        info = link.handshake()
        delay = FixedEngine(settings).delay
        about = {"started": datetime.now().astimezone().isoformat(timespec="seconds"), "delay": delay}
        about |= {"stethos": version("stethos"), "core": DIGEST, "device": info, "monitor": request.monitor}
        about |= {"gain_db": request.gain_db, **(details or {})}

        def create() -> Writer:
            return RecordingWriter(destination, settings, about) if destination else Writer(settings.pipeline)

        timeline = Timeline(settings.pipeline, delay, create, observer, inbox)
        timeline.log({"type": "connected", "device": info})
        session = Session(link, info, reopen, request, timeline)
        try:
            try:
                session.run(stop or threading.Event())
            except (DeviceError, KeyboardInterrupt):
                timeline.cause = "ended"
                with suppress(OSError):
                    timeline.finish(0)
                raise
            timeline.finish(session.position)
        except OSError as error:
            raise files.cannot_write(destination.folder, error) if destination else error from None
        finally:
            if not session.ended:
                session.link.send(wire.command(wire.Command.STOP, session.stream))
            session.link.close()
            if timeline.writer:
                timeline.writer.close()
    if not timeline.writer:
        raise DeviceError(f"the stream ended before {port} sent a sample, so nothing was recorded")


def record(port: str, request: Request, destination: Destination, observer: Observer | None = None) -> Recording:
    run(port, request, destination, observer=observer)
    return Recording(destination.folder)


@contextmanager
def device_at(port: str | None, rate: int = 2000) -> Iterator[str]:
    """A port's name or URL, for uses that need no particular microphone."""
    if port == SIM:
        with VirtualDevice([synthetic_chest(4, rate).samples], repeat=True) as device:
            yield device.url
    else:
        yield port or ports.only_board()


def _limit(seconds: float | None, rate: int) -> int | None:
    if seconds is not None and not 1 <= seconds * rate < 2**32:
        raise InputError(f"--seconds must be from {1 / rate:g} to {2**32 // rate}; leave it out to record until Ctrl-C")
    return None if seconds is None else round(seconds * rate)


@dataclass(frozen=True)
class Microphone:
    """Where a stream's sound comes from."""

    port: str | None
    input: files.PathLike | None = None
    options: ReadOptions | None = None
    fast: bool = False
    gain_db: int | None = None
    sound: Int16s | None = None  # what the virtual device hears with no input, if not the synthetic chest

    def check(self, seconds: float | None) -> None:
        if (self.input is not None or self.fast) and self.port != SIM:
            raise InputError("--input and --fast are for the virtual device: add --port sim")
        if self.fast and self.input is None and seconds is None:
            raise InputError("--fast needs an end: give --input or --seconds")
        if self.gain_db is not None and (self.port == SIM or not 0 <= self.gain_db <= wire.MAX_GAIN_DB):
            raise InputError(f"--gain-db is for a board's microphone, from 0 to {wire.MAX_GAIN_DB}")


def tune_in(
    settings: Settings,
    microphone: Microphone,
    destination: Destination | None,
    *,
    seconds: float | None,
    monitor: bool,
    note: str | None = None,
    observer: Observer | None = None,
    stop: threading.Event | None = None,
    inbox: deque[Event] | None = None,
) -> None:
    """Finds or starts the device, and streams from it. With no `destination` nothing is kept."""
    pipeline, port = settings.pipeline, microphone.port
    microphone.check(seconds)
    request = Request(
        settings, _limit(seconds, pipeline.rate), monitor and pipeline.name != MONITOR, microphone.gain_db
    )
    if destination:
        destination.check(settings, request.monitor)
    details: dict[str, Any] = {"note": note}
    with ExitStack() as stack:
        if microphone.input is not None:
            with open_input(Path(microphone.input), pipeline.rate, microphone.options, pipeline._shortest) as audio:
                port = stack.enter_context(VirtualDevice(audio.chunks(), fast=microphone.fast)).url
            details["input"] = audio.describe()
        elif port == SIM:
            sound = synthetic_chest(CHEST_S, pipeline.rate).samples if microphone.sound is None else microphone.sound
            port = stack.enter_context(VirtualDevice([sound], repeat=True, fast=microphone.fast)).url
        port = port or ports.only_board()
        run(port, request, destination, details=details, observer=observer, stop=stop, inbox=inbox)


def stream(
    settings: Settings | str,
    folder: files.PathLike,
    *,
    port: str | None = None,
    seconds: float | None = None,
    input: files.PathLike | None = None,
    options: ReadOptions | None = None,
    fast: bool = False,
    gain_db: int | None = None,
    monitor: bool = True,
    note: str | None = None,
    overwrite: bool = False,
    stop: threading.Event | None = None,
    _observer: Observer | None = None,
) -> Recording:
    """Record into `folder` for `seconds`, to the end of `input`, or until `stop` is set.

    `port` is a pyserial port or URL, "sim" for the virtual device, or None for the one attached board.
    `monitor` runs the noise verdict on the device beside the pipeline.
    """
    microphone = Microphone(port, input, options, fast, gain_db)
    destination = Destination(Path(folder), overwrite, None if input is None else Path(input))
    tune_in(
        as_settings(settings),
        microphone,
        destination,
        seconds=seconds,
        monitor=monitor,
        note=note,
        observer=_observer,
        stop=stop,
    )
    return Recording(folder)

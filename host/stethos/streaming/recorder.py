"""Recording from a board or from the virtual device."""

import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from datetime import datetime
from importlib.metadata import version
from pathlib import Path
from typing import Any

from stethos import files
from stethos.audio.input import ReadOptions, open_input
from stethos.board import ports
from stethos.board.virtual.device import VirtualDevice
from stethos.chest import synthetic_chest
from stethos.core.engines import MONITOR, FixedEngine
from stethos.core.native import DIGEST
from stethos.core.table import Settings, as_settings
from stethos.errors import DeviceError, InputError
from stethos.storage.recording import Recording
from stethos.storage.recording_writer import Destination, RecordingWriter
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


def record(
    port: str,
    request: Request,
    destination: Destination,
    *,
    details: dict[str, Any] | None = None,
    observer: Observer | None = None,
    stop: threading.Event | None = None,
) -> Recording:
    """The one path to every device, real or virtual. Whatever goes wrong, what has arrived is kept."""
    settings, folder, reopen = request.settings, destination.folder, _reopener(port)
    with Link(port) as link:
        info = link.handshake()
        delay = FixedEngine(settings).delay
        about = {"started": datetime.now().astimezone().isoformat(timespec="seconds"), "delay": delay}
        about |= {"stethos": version("stethos"), "core": DIGEST, "device": info, "monitor": request.monitor}
        about |= {"gain_db": request.gain_db, **(details or {})}
        timeline = Timeline(settings.pipeline, delay, lambda: RecordingWriter(destination, settings, about), observer)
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
            raise files.cannot_write(folder, error) from None
        finally:
            if not session.ended:
                session.link.send(wire.command(wire.Command.STOP, session.stream))
            session.link.close()
            if timeline.writer:
                timeline.writer.close()
    if not timeline.writer:
        raise DeviceError(f"the stream ended before {port} sent a sample, so nothing was recorded")
    return Recording(folder)


@contextmanager
def device_at(port: str | None) -> Iterator[str]:
    """A port's name or URL, for uses that need no particular microphone."""
    if port == SIM:
        with VirtualDevice([synthetic_chest(4, 2000).samples], repeat=True) as device:
            yield device.url
    else:
        yield port or ports.only_board()


def _limit(seconds: float | None, rate: int) -> int | None:
    if seconds is not None and not 1 <= seconds * rate < 2**32:
        raise InputError(f"--seconds must be from {1 / rate:g} to {2**32 // rate}; leave it out to record until Ctrl-C")
    return None if seconds is None else round(seconds * rate)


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
    chosen = as_settings(settings)
    pipeline = chosen.pipeline
    if (input is not None or fast) and port != SIM:
        raise InputError("--input and --fast are for the virtual device: add --port sim")
    if fast and input is None and seconds is None:
        raise InputError("--fast needs an end: give --input or --seconds")
    if gain_db is not None and (port == SIM or not 0 <= gain_db <= wire.MAX_GAIN_DB):
        raise InputError(f"--gain-db is for a board's microphone, from 0 to {wire.MAX_GAIN_DB}")
    request = Request(chosen, _limit(seconds, pipeline.rate), monitor and pipeline.name != MONITOR, gain_db)
    destination = Destination(Path(folder), overwrite, None if input is None else Path(input))
    destination.check(chosen, request.monitor)
    details: dict[str, Any] = {"note": note}
    with ExitStack() as stack:
        if input is not None:
            with open_input(Path(input), pipeline.rate, options, pipeline._shortest) as audio:
                port = stack.enter_context(VirtualDevice(audio.chunks(), fast=fast)).url
            details["input"] = audio.describe()
        elif port == SIM:
            chest = synthetic_chest(CHEST_S, pipeline.rate).samples
            port = stack.enter_context(VirtualDevice([chest], repeat=True, fast=fast)).url
        port = port or ports.only_board()
        return record(port, request, destination, details=details, observer=_observer, stop=stop)

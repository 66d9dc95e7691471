"""The kinds of source, and which of them the user's choices mean."""

import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from stethos import files
from stethos._types import Int16s
from stethos.audio.input import ReadOptions, open_input
from stethos.board import ports
from stethos.board.virtual.device import VirtualDevice
from stethos.chest import synthetic_chest
from stethos.core.table import traits
from stethos.errors import InputError
from stethos.measures.sound_check import problems_of
from stethos.streaming import wire
from stethos.streaming.connection import Link
from stethos.streaming.session import Session, Upload
from stethos.streaming.source import Pump, Request, Source
from stethos.streaming.timeline import Timeline

SIM = "sim"
CHEST_S = 60  # the synthetic chest repeats after this


@dataclass(frozen=True)
class Board:
    """A device that speaks our wire, and computes the pipeline itself: on its microphone, or on an `upload`."""

    port: str | None
    gain_db: int | None = None
    upload: Upload | None = None

    @contextmanager
    def open(self, request: Request) -> Iterator[tuple[dict[str, Any], Pump]]:
        with Link(self.port or ports.only_board()) as link:
            info = link.handshake()

            def pump(timeline: Timeline, stop: threading.Event) -> int:
                return Session(link, info, request, timeline, self.gain_db, self.upload).run(stop)

            yield {"device": info, "gain_db": self.gain_db}, pump


@dataclass(frozen=True)
class Virtual:
    """The virtual device. It hears an `input` file once, or else a `sound` or the synthetic chest over and over."""

    input: files.PathLike | None = None
    options: ReadOptions | None = None
    fast: bool = False
    sound: Int16s | None = None

    @contextmanager
    def open(self, request: Request) -> Iterator[tuple[dict[str, Any], Pump]]:
        pipeline, heard = request.settings.pipeline, {}
        if self.fast and self.input is None and request.limit is None:
            raise InputError("--fast needs an end: give --input or --seconds")
        with ExitStack() as stack:
            if self.input is None:
                sound = synthetic_chest(CHEST_S, pipeline.rate).samples if self.sound is None else self.sound
                device = stack.enter_context(VirtualDevice([sound], repeat=True, fast=self.fast))
            else:
                with open_input(Path(self.input), pipeline.rate, self.options, traits(pipeline).shortest) as audio:
                    device = stack.enter_context(VirtualDevice(audio.chunks(), fast=self.fast))
                heard["input"] = audio.describe() | {"sound_check": list(map(asdict, problems_of(audio, pipeline)))}
            about, pump = stack.enter_context(Board(device.url).open(request))
            yield about | heard, pump


def choose(
    port: str | None, input: files.PathLike | None, options: ReadOptions | None, fast: bool, gain_db: int | None
) -> Source:
    if (input is not None or fast) and port != SIM:
        raise InputError("--input and --fast are for the virtual device: add --port sim")
    if gain_db is not None and (port == SIM or not 0 <= gain_db <= wire.MAX_GAIN_DB):
        raise InputError(f"--gain-db is for a board's microphone, from 0 to {wire.MAX_GAIN_DB}")
    return Virtual(input, options, fast) if port == SIM else Board(port, gain_db)


@contextmanager
def device_at(port: str | None, rate: int = 2000) -> Iterator[str]:
    """A port's name or URL, for uses that need no particular microphone."""
    if port == SIM:
        with VirtualDevice([synthetic_chest(4, rate).samples], repeat=True) as device:
            yield device.url
    else:
        yield port or ports.only_board()

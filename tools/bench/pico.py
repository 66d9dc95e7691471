"""Load and heap on the emulated Pico at 125 MHz, with capture, framing and USB. Takes ten to twenty minutes."""

import os
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

import stethos
from stethos._types import FULL_SCALE, Int16s
from stethos.board.repl import open_repl
from stethos.bringup import flashing
from stethos.core.table import PRESETS
from stethos.storage.recording import Event
from stethos.streaming import session
from tools.emulate.pico import EmulatedPico

VERDICT_S = 3.1  # past the first noise verdict, which is the longest step of some pipelines
BLOCKS_S = 1.65  # two of the longest blocks
CONFIGURATIONS = (("i2s", True, BLOCKS_S), ("adc", True, VERDICT_S), ("adc", False, BLOCKS_S))
Rows = list[dict[str, Any]]


class Meter:
    """Starts the emulator's measure of load at the first sample, and reads it at the last."""

    def __init__(self, pico: EmulatedPico, length: int) -> None:
        self.pico, self.length, self.load = pico, length, float("nan")

    def on_samples(self, track: str, start: int, samples: Int16s) -> None:
        if track == "raw" and (start == 0 or start + len(samples) == self.length):
            self.load = self.pico.take_load()

    def on_event(self, event: Event) -> None:
        pass


def _measure(source: str, monitor: bool, least_s: float, image: Path) -> Rows:
    session.REPEAT_S = 10  # emulated time is slow: keep-alives by our clock would come far too often by its
    flashing._self_test = lambda port: None  # every stream below is verified anyway
    rows = []
    with EmulatedPico(image) as pico, tempfile.TemporaryDirectory() as folder:
        with open_repl(pico.url) as repl:
            heap = repl.value("[gc.mem_free() + gc.mem_alloc() for gc in [__import__('gc')]][0]")
        stethos.flash(pico.url, source=source)
        pico.play(stethos.synthetic_chest(8, 8000).samples / FULL_SCALE / (16 if source == "i2s" else 1), 8000)
        for settings in (stethos.Settings(p.name, preset) for p in stethos.pipelines() for preset in PRESETS):
            seconds = least_s if settings.pipeline.outputs else VERDICT_S
            meter = Meter(pico, round(seconds * settings.pipeline.rate))
            how = {"port": pico.url, "seconds": seconds, "monitor": monitor, "overwrite": True, "_observer": meter}
            statuses = list(stethos.stream(settings, folder, **how).events("status"))  # type: ignore[arg-type]
            rows.append(
                {
                    "pipeline": settings.pipeline.name,
                    "preset": settings.preset,
                    "source": source + " + monitor" * monitor,
                    "load_percent": 100 * meter.load,
                    "heap_bytes": heap - min(s["free_heap"] for s in statuses),
                    "worst_step_ms": max(s["worst_block_us"] for s in statuses) / 1000,
                    "overrun_samples": statuses[-1]["overrun_samples"],
                    "verified": stethos.verify_recording(folder).passed,
                }
            )
            print(*rows[-1].values(), file=sys.stderr, flush=True)
    return rows


def on_emulated_pico() -> Rows:
    if "STETHOS_UF2" not in os.environ:
        raise SystemExit("the pico benchmark needs STETHOS_UF2 to name a stock RPI_PICO image from micropython.org")
    with ProcessPoolExecutor() as pool:
        measured = pool.map(
            partial(_measure, image=Path(os.environ["STETHOS_UF2"])), *zip(*CONFIGURATIONS, strict=True)
        )
        return [row for rows in measured for row in rows]

"""Wall-clock speed on this machine, beside PyWavelets. Each figure is the best of several runs."""

import subprocess
import sys
import tempfile
import timeit
import tracemalloc
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pywt

import stethos
from stethos import kernels
from stethos.core.table import PRESETS

BLOCK, LEVELS = 2048, 5
BATCHES = (16, 64, 256)
STETHOS = (sys.executable, "-m", "stethos")
Rows = list[dict[str, Any]]


def best(function: Callable[[], object], repeat: int) -> float:
    return min(timeit.repeat(function, number=1, repeat=repeat))


def _ours(x: Any, wavelet: str) -> object:
    return kernels.waverec(kernels.wavedec(x, wavelet, LEVELS), wavelet)


def _theirs(x: Any, wavelet: str) -> object:
    return pywt.waverec(pywt.wavedec(x, wavelet, "periodization", LEVELS), wavelet, "periodization")


def round_trips() -> Rows:
    """Both through their Python interfaces, each at the batch size that suits it best."""
    np.ones(30 << 20, np.uint8)  # once this is freed glibc keeps its pages, so neither side is timed on page faults
    rows, x = [], np.random.default_rng(0).integers(-16384, 16384, (max(BATCHES), BLOCK), np.int16)
    for wavelet in ("db4", "coif5"):
        sides = (_ours, x), (_theirs, x.astype(np.float32))
        runs = [  # the sides take turns, so that a busy spell on the machine falls on both
            [best(partial(trip, data[:n], wavelet), 8) / (n * BLOCK) for trip, data in sides] for n in BATCHES * 20
        ]
        ours, theirs = 1e9 * np.min(runs, axis=0)
        times = {"ns_a_sample": ours, "pywavelets_ns_a_sample": theirs}
        rows.append({"wavelet": wavelet, **times, "times_ahead": theirs / ours})
    return rows


def pipelines_on_pc() -> Rows:
    rows = []
    for pipeline in stethos.pipelines():
        x = stethos.synthetic_chest(60, pipeline.rate).samples
        times = {
            p: round(60 / best(partial(stethos.process, x, stethos.Settings(pipeline.name, p)), 10)) for p in PRESETS
        }
        rows.append({"pipeline": pipeline.name, **{f"{preset}_times_real_time": n for preset, n in times.items()}})
    return rows


def _peak_mb(function: Callable[[], object]) -> float:
    tracemalloc.start()
    function()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def text_files() -> Rows:
    """Four minutes at 8 kHz, as time and value."""
    x = np.tile(stethos.synthetic_chest(60, 8000).samples, 4)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "a.csv")
        path.write_text("time,value\n" + "".join(f"{n / 8000:.6f},{v}\n" for n, v in enumerate(x.tolist())))
        sides = partial(stethos.read, path, 8000), partial(np.loadtxt, path, delimiter=",", skiprows=1)
        ours, theirs = np.min([[best(side, 1) for side in sides] for _ in range(5)], axis=0)
        sizes = {"file_mb": path.stat().st_size / 1e6, "peak_mb": _peak_mb(sides[0])}
        return [{**sizes, "seconds": ours, "loadtxt_seconds": theirs, "times_as_long": ours / theirs}]


def start_up() -> Rows:
    call = partial(subprocess.run, [*STETHOS, "--help"], check=True, capture_output=True)
    return [{"command": "--help", "seconds": best(call, 10)}]

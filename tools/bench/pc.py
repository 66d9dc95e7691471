"""Wall-clock speed on this machine, beside PyWavelets. Each figure is the best of several runs."""

import os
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
import soundfile

import stethos
from stethos import kernels
from stethos.core.table import PRESETS

BLOCK, LEVELS = 2048, 5
BATCHES = (16, 64, 256)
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


def commands() -> Rows:
    def seconds(*args: str, repeat: int) -> float:
        call = partial(subprocess.run, [sys.executable, "-m", "stethos", *args], check=True, capture_output=True)
        return best(call, repeat)

    rows = [{"command": "--help", "seconds": seconds("--help", repeat=10)}]
    with tempfile.TemporaryDirectory() as folder:
        sound = np.tile(stethos.synthetic_chest(60, 8000).samples, 10)
        paths = [str(Path(folder, f"{i}.wav")) for i in range(12)]
        for path in paths:
            soundfile.write(path, sound, 8000)
        for jobs in sorted({1, os.cpu_count() or 1}):
            args = (
                "process",
                *paths,
                "--pipeline",
                "pcg-denoise",
                "--jobs",
                str(jobs),
                "--overwrite",
                "-o",
                f"{folder}/out",
            )
            rows.append(
                {
                    "command": f"process, 2 h in 12 files, pcg-denoise, --jobs {jobs}",
                    "seconds": seconds(*args, repeat=2),
                }
            )
    return rows

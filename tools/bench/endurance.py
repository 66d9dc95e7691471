"""Time and peak memory of six minutes and of an hour, through the command line. Linux only."""

import subprocess
import sys
import tempfile
import time
from os import environ
from pathlib import Path
from typing import Any

import soundfile

import stethos

MINUTES = (6, 60)
# A child's peak starts from its parent's, so a small process stands between this one and the command.
MEASURE = """import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"""


def _cost(*args: str | Path) -> tuple[float, float]:
    began = time.perf_counter()
    command = [sys.executable, "-c", MEASURE, sys.executable, "-m", "stethos", *args]
    done = subprocess.run(command, check=True, capture_output=True, env=environ | {"STETHOS_SIM": "micropython"})
    return time.perf_counter() - began, int(done.stdout.split()[-1]) / 1024


def an_hour() -> list[dict[str, Any]]:
    rows: dict[str, dict[str, Any]] = {}
    minute = stethos.synthetic_chest(60, 4000).samples
    for minutes in MINUTES:
        with tempfile.TemporaryDirectory() as folder:
            sound, recording = Path(folder, "long.wav"), Path(folder, "recording")
            with soundfile.SoundFile(sound, "w", 4000, 1) as file:
                for _ in range(minutes):
                    file.write(minute)
            pipeline = ("--pipeline", "pcg-denoise")
            commands: dict[str, tuple[str | Path, ...]] = {
                "process": (sound, *pipeline, "-o", Path(folder, "out")),
                "stream": ("--port", "sim", "--input", sound, "--fast", *pipeline, "-o", recording),
                "verify": (recording,),
            }
            for name, args in commands.items():
                seconds, megabytes = _cost(name, *args)
                row = rows.setdefault(name, {"command": name})
                row |= {f"{minutes}_min_seconds": seconds, f"{minutes}_min_peak_mb": megabytes}
    return list(rows.values())

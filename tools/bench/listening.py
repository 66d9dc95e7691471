"""The delay that listening adds, through a real sound server. Linux only."""

import json
import subprocess
import sys
from typing import Any

import numpy as np
import soxr
from scipy import signal

from stethos import Processor, process, synthetic_chest
from tools.emulate.sound_server import RATE, SoundServer

SECONDS = 10
# Listens, and prints when each piece of raw sound reached the host.
CHILD = f"""
import json, sys, time, stethos
from stethos.playback.player import Player
arrivals, put = [], Player.on_samples
def timed(player, track, start, samples):
    arrivals.extend([(start + len(samples), time.monotonic())] * (track == "raw"))
    put(player, track, start, samples)
Player.on_samples = timed
stethos.listen(sys.argv[1], port="sim", seconds={SECONDS})
print(json.dumps(arrivals))
"""


def _time_of_first(arrivals: list[tuple[int, float]], rate: int) -> float:
    """When sample 0 was due, going by the pieces that came soonest."""
    counts, times = np.array(arrivals).T
    return float(np.percentile(times - counts / rate, 5))


def _delay_s(name: str) -> float:
    """From a sample's capture to its leaving the server."""
    with SoundServer() as server:
        printed = subprocess.check_output([sys.executable, "-c", CHILD, name], env=server.environment)
        heard, played = server.heard(), server.arrivals[len(server.arrivals) // 2 :]
    rate = Processor(name).settings.pipeline.rate
    output = next(iter(process(synthetic_chest(60, rate).samples[: SECONDS * rate], name).outputs.values()))
    piece = soxr.resample(output / 1, rate, RATE)[5 * RATE : 9 * RATE]
    likeness = signal.correlate(heard, piece, "valid", "fft")
    offset_s = _time_of_first(played, RATE) - _time_of_first(json.loads(printed), rate) - 5
    delays_s = offset_s + np.arange(len(likeness)) / RATE
    return float(delays_s[np.argmax(likeness * (delays_s > 0) * (delays_s < 0.7))])  # the beat before is alike too


def added_delay() -> list[dict[str, Any]]:
    """Less the pipeline's own delay, over five runs."""
    rows = []
    for name in ("pcg-denoise", "heart-lung"):
        own_ms = 1000 * Processor(name).delay / Processor(name).settings.pipeline.rate
        least, _, median, _, most = sorted(1000 * _delay_s(name) - own_ms for _ in range(5))
        rows.append({"pipeline": name, "own_ms": own_ms, "added_ms": median, "least_ms": least, "most_ms": most})
    return rows

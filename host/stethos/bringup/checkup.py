"""`doctor --full`: measurements of a source that is streaming, as one file for a bug report. It holds no sound."""

import platform
import tempfile
from dataclasses import asdict
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
from scipy import signal

from stethos import files
from stethos._types import FULL_SCALE, Floats, Progress
from stethos.bringup.diagnosis import Check, Patient, examine, settings_for
from stethos.core.engines import MONITOR
from stethos.core.native import DIGEST
from stethos.errors import DeviceError, InputError
from stethos.storage.recording import HOST, OpenRecording
from stethos.storage.recording_writer import Destination
from stethos.streaming.abilities import Info, has_microphone
from stethos.streaming.pace import true_rate
from stethos.streaming.recorder import record
from stethos.streaming.source import Request
from stethos.streaming.timeline import Arrivals
from stethos.verification.against_float import decibels
from stethos.verification.recordings import verify_recording

PIPELINE, SHORTEST_S, LONGEST_S = "pcg-denoise", 2, 3600
MOST_RATE_ERROR, MOST_LOAD, MOST_HUM_DBFS = 0.005, 80, -40
MAINS_HZ, HARMONICS = (50, 60), 5


def levels(x: Floats, rate: int) -> dict[str, float]:
    """In dBFS. The floor is the quietest tenth of tenths of a second; hum is what stands above the noise beside it."""
    pieces = x[: len(x) // (rate // 10) * (rate // 10)].reshape(-1, rate // 10)
    density = signal.welch(x, rate, nperseg=rate)[1]  # a bin for each hertz

    def hum(mains: int) -> float:
        around = [density[hz - 8 : hz + 9] for hz in range(mains, HARMONICS * mains + 1, mains)]
        return max(sum(float(near[6:11].sum() - 5 * np.median(near)) for near in around), 0)

    powers = {"level": x.var(), "noise_floor": np.percentile(pieces.var(axis=1), 10)}
    powers |= {f"hum_{mains}_hz": hum(mains) for mains in MAINS_HZ}
    return {f"{name}_dbfs": decibels(float(power), FULL_SCALE**2) for name, power in powers.items()}


def _measure(patient: Patient, info: Info, seconds: float, progress: Progress) -> dict[str, Any]:
    settings = settings_for(info, PIPELINE)
    monitor = info.get("monitor") is not False and settings.pipeline.name != MONITOR
    rate = settings.pipeline.rate
    arrivals = Arrivals(round(seconds * rate), progress)
    with patient.source(rate) as source, tempfile.TemporaryDirectory(prefix="stethos-") as scratch:
        record(source, Request(settings, arrivals.length, monitor), Destination(Path(scratch)), arrivals)
        recording = OpenRecording(scratch)
        statuses, verdict = list(recording.events("status")), verify_recording(scratch)
        if recording.length < rate or len(arrivals.times) < 9 or not statuses:
            raise DeviceError("too little of the test arrived to be measured: try another cable")
        counts, times = np.array(arrivals.times).T
        return {
            "device": recording.manifest["device"],
            "nominal_rate_hz": rate,
            "true_rate_hz": round(true_rate(counts, times), 2),
            **levels(recording.samples().astype(np.float64), rate),
            "load_percent": float(np.median([status["load_permille"] for status in statuses[1:] or statuses])) / 10,
            "worst_step_ms": max(status["worst_block_us"] for status in statuses) / 1000,
            "free_heap_bytes": min(status["free_heap"] for status in statuses),
            "overrun_samples": max(status["overrun_samples"] for status in statuses),
            "lost_samples": sum(gap["length"] for gap in recording.gaps),
            "verdict": verdict.as_dict(),
            "events": [event for kind in ("status", "gap", "traceback", "restart") for event in recording.events(kind)],
        }


def _judged(found: dict[str, Any]) -> list[Check]:
    error, verdict = found["true_rate_hz"] / found["nominal_rate_hz"] - 1, found["verdict"]
    hum, mains = max((found[f"hum_{mains}_hz_dbfs"], mains) for mains in MAINS_HZ)
    heap = f", with {found['free_heap_bytes']} bytes of memory free" if found["free_heap_bytes"] else ""
    load, hosted = f"{found['load_percent']:.0f} %{heap}", found["device"].get("runtime") == HOST
    exact = bool(verdict["passed"] and (verdict["bit_exact"] or hosted))
    rows = (
        (
            abs(error) < MOST_RATE_ERROR,
            f"the rate is {found['true_rate_hz']:g} Hz by this computer's clock",
            "leave out --rate, or sample on a timer" if hosted else "is the board overclocked?",
        ),
        (True, f"the noise floor is {found['noise_floor_dbfs']:.0f} dBFS", ""),
        (hum < MOST_HUM_DBFS, f"hum of {mains} Hz is at {hum:.0f} dBFS", "shorten the wires, and unplug the charger"),
        (found["load_percent"] < MOST_LOAD, f"the load is {load}", "stop what else runs on the board"),
        (not found["lost_samples"], f"{found['lost_samples']} samples were lost", "use a direct USB port"),
        (
            exact,
            f"its output is {'not ' * (not exact)}{'verified' if hosted else 'bit-exact'}",
            "install Stethos again",
        ),
    )
    return [Check(ok, text if ok else f"{text}: {remedy}") for ok, text, remedy in rows]


def full_checkup(patient: Patient, out: Path, seconds: float, progress: Progress) -> list[Check]:
    """The file is written whatever was found. A silent or clipping microphone does not stop the rest."""
    if not SHORTEST_S <= seconds <= LONGEST_S:
        raise InputError(f"--seconds must be from {SHORTEST_S} to {LONGEST_S}")
    (checks, info), found = examine(patient), dict[str, Any]()
    if checks[0].ok and has_microphone(info):
        try:
            checks += _judged(found := _measure(patient, info, seconds, progress))
        except DeviceError as error:
            checks.append(Check(False, str(error)))
    host = {"stethos": version("stethos"), "core": DIGEST, "system": platform.platform()}
    host["python"] = platform.python_version()
    found.get("verdict", {}).pop("name", None)  # a temporary folder, which may hold the user's name
    files.write_json(out, {"host": host, "seconds": seconds, "checks": [asdict(check) for check in checks], **found})
    return checks

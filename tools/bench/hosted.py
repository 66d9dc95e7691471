"""The sources that the host computes for: a sound card through a real sound server, and a plain line. Linux only."""

import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np
import soundfile
import soxr
from scipy import signal

import stethos
from tools.emulate.line import line, paced
from tools.emulate.sound_server import RATE, SoundServer

STETHOS = [sys.executable, "-m", "stethos"]
MINUTES, LINE_RATE, RUNS = 10, 2000, 5


def _heart(path: Path, seconds: int) -> Path:
    soundfile.write(path, soxr.resample(stethos.synthetic_chest(seconds, 8000).samples, 8000, RATE), RATE)
    return path


def _megabytes(process: subprocess.Popen[bytes]) -> float:
    return int(Path(f"/proc/{process.pid}/status").read_text().split("VmRSS:")[1].split()[0]) / 1024


def _ten_minutes(source: str) -> dict[str, Any]:
    seconds = 60 * MINUTES
    with tempfile.TemporaryDirectory() as scratch, ExitStack() as stack:
        take, environment = Path(scratch, "take"), None
        if source == "mic":
            environment, flags = stack.enter_context(SoundServer()).environment, ["mic"]
            play = ["paplay", "--latency-msec=1000", str(_heart(Path(scratch, "heart.wav"), seconds + 20))]
            stack.callback(subprocess.Popen(play, env=environment).kill)
        else:
            counts = 2048 + stethos.synthetic_chest(seconds + 20, LINE_RATE).samples // 16
            flags = [stack.enter_context(line(paced([b"%d\n" % x for x in counts], LINE_RATE))), "--plain"]
        command = [*STETHOS, "stream", "--pipeline", "pcg-denoise", "--seconds", str(seconds), "-o", str(take)]
        quiet = subprocess.DEVNULL
        host, memory = subprocess.Popen([*command, "--port", *flags], env=environment, stdout=quiet, stderr=quiet), []
        for _ in range(MINUTES - 1):
            time.sleep(60)
            memory.append(_megabytes(host))
        host.wait()
        recording = stethos.Recording(take)
        return {
            "source": source,
            "seconds": recording.length / recording.rate,
            "gaps": len(list(recording.events("gap"))),
            "verified": stethos.verify_recording(take).passed,
            "first_minute_mb": memory[0],
            "ninth_minute_mb": memory[-1],
            "load_percent": float(np.median([status["load_permille"] for status in recording.events("status")])) / 10,
        }


def ten_minutes() -> list[dict[str, Any]]:
    with ThreadPoolExecutor(2) as pool:
        return list(pool.map(_ten_minutes, ("mic", "plain")))


def _echo_s(name: str, scratch: Path) -> float:
    """The heart goes into the left channel of a sink, which is the microphone, and we play into its right one."""
    with SoundServer() as server:
        environment = server.environment

        def load(*module: str) -> None:
            subprocess.run(["pactl", "load-module", *module], env=environment, check=True, stdout=subprocess.DEVNULL)

        for sink, side in (("room", "front-left"), ("ear", "front-right")):
            load(
                "module-remap-sink",
                f"sink_name={sink}",
                "master=null",
                "channels=1",
                f"master_channel_map={side}",
                "channel_map=mono",
                "remix=no",
            )
        ends = {"PULSE_SOURCE": "null.monitor", "PULSE_SINK": "ear"}
        listen = [*STETHOS, "listen", "--port", "mic", "--pipeline", name, "--listen", "raw", "--seconds", "12"]
        commands = (
            ["paplay", "-d", "room", str(_heart(scratch / "heart.wav", 20))],
            ["parec", "-d", "null.monitor", f"--rate={RATE}", "--file-format=wav", str(scratch / "both.wav")],
        )
        helpers = [subprocess.Popen(command, env=environment) for command in commands]
        subprocess.run(listen, env=environment | ends, check=True, stderr=subprocess.DEVNULL)
        for helper in helpers:
            helper.terminate()
            helper.wait()
    room, ear = soundfile.read(scratch / "both.wav")[0][8 * RATE : 11 * RATE].T
    longest = int(0.7 * RATE)  # the beat before is alike too
    return int(np.argmax(signal.correlate(ear, room[:-longest], "valid", "fft"))) / RATE


def microphone_to_ear() -> list[dict[str, Any]]:
    """The raw sound is held back as long as the outputs are, so its delay is theirs."""
    rows = []
    for name in ("pcg-denoise", "heart-lung"):
        with tempfile.TemporaryDirectory() as scratch:
            delays_ms = sorted(1000 * _echo_s(name, Path(scratch)) for _ in range(RUNS))
        own_ms = 1000 * stethos.Processor(name).delay / stethos.Settings(name).pipeline.rate
        spread = {"least_ms": delays_ms[0], "most_ms": delays_ms[-1]}
        rows.append({"pipeline": name, "own_ms": own_ms, "in_all_ms": delays_ms[RUNS // 2], **spread})
    return rows

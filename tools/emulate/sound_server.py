"""A private PulseAudio server whose one card plays into nothing, so that what a program plays can be captured."""

import os
import subprocess
import tempfile
import threading
import time
from pathlib import Path
from typing import Self

import numpy as np

from stethos._types import Floats

RATE, START_S = 48000, 20


class SoundServer:
    """Programs that run in `environment` find it as their default card. Needs pulseaudio and ALSA's plugins."""

    def __init__(self) -> None:
        self._folder = tempfile.TemporaryDirectory(prefix="stethos-")
        home = Path(self._folder.name)
        (home / ".asoundrc").write_text("pcm.!default pulse\nctl.!default pulse\n")
        places = {"HOME": str(home), "XDG_RUNTIME_DIR": str(home), "PULSE_SERVER": f"unix:{home}/socket"}
        self.environment = os.environ | places | {"PYTHONUSERBASE": os.path.expanduser("~/.local")}
        modules = [
            f"module-native-protocol-unix socket={home}/socket auth-anonymous=1",
            f"module-null-sink rate={RATE} norewinds=1",
        ]
        server = [
            "pulseaudio",
            "-n",
            "--exit-idle-time=-1",
            "--disable-shm",
            *(f"--load={module}" for module in modules),
        ]
        self.server = subprocess.Popen(server, env=self.environment, stderr=subprocess.DEVNULL)
        deadline = time.monotonic() + START_S
        while subprocess.run(["pactl", "info"], env=self.environment, capture_output=True).returncode:
            if time.monotonic() > deadline or self.server.poll() is not None:
                self.server.kill()
                raise RuntimeError("pulseaudio did not start")
            time.sleep(0.05)
        capture = [
            "parec",
            "-d",
            "null.monitor",
            "--format=float32le",
            f"--rate={RATE}",
            "--channels=1",
            "--latency-msec=5",
        ]
        self._capture = subprocess.Popen(capture, env=self.environment, stdout=subprocess.PIPE, bufsize=0)
        self._data, self.arrivals = bytearray(), list[tuple[int, float]]()  # samples so far, and the time
        self._reader = threading.Thread(target=self._read, daemon=True)
        self._reader.start()

    def _read(self) -> None:
        assert self._capture.stdout
        while data := self._capture.stdout.read(1 << 16):
            self._data += data
            self.arrivals.append((len(self._data) // 4, time.monotonic()))

    def heard(self) -> Floats:
        data = bytes(self._data)
        return np.frombuffer(data, "<f4", len(data) // 4).astype(np.float64)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        for process in (self._capture, self.server):
            process.kill()
            process.wait()
        self._reader.join()
        self._folder.cleanup()

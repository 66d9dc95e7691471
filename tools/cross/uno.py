"""The Uno's sketch, compiled as the Arduino IDE does, run on an emulated AVR, and recorded with --plain.

The emulator is slower than the chip, so what it sends is kept, and then played to the host at the chip's own pace.
"""

import os
import subprocess
from pathlib import Path

import numpy as np

import stethos
from tools.emulate.line import line
from tools.paths import CACHE, DEVICE, ROOT

EMULATOR = "avr8js@0.21.0"
BPM, RATE, SECONDS = 84, 8000, 14


def _image(scratch: Path) -> Path:
    folders = [
        "-hardware",
        "/usr/share/arduino/hardware",
        "-hardware",
        "/usr/share/arduino-builder",
        "-tools",
        "/usr/bin",
    ]
    board = ["-fqbn", "arduino:avr:uno", "-prefs", "compiler.cpp.extra_flags=-DDECIMAL_DIG=9"]
    subprocess.run(["arduino-builder", *folders, *board, "-build-path", scratch, DEVICE / "uno/uno.ino"], check=True)
    subprocess.run(["avr-objcopy", "-I", "ihex", "-O", "binary", "uno.ino.hex", "uno.bin"], cwd=scratch, check=True)
    return scratch / "uno.bin"


def check(scratch: Path) -> bool:
    subprocess.run(["npm", "install", "--silent", "--no-package-lock", "--prefix", CACHE / "avr", EMULATOR], check=True)
    heart = stethos.synthetic_chest(SECONDS, RATE, bpm=BPM).samples
    (2.5 + 2.5 * heart / 32768).astype(np.float32).tofile(scratch / "volts")
    command = ["node", str(ROOT / "tools/emulate/uno.js"), str(_image(scratch)), str(scratch / "volts"), str(RATE)]
    sent = subprocess.check_output(command, text=True, env=os.environ | {"NODE_PATH": str(CACHE / "avr/node_modules")})
    pieces = [(1.5 + i / 1000, bytes.fromhex(text)) for i, text in enumerate(sent.splitlines())]  # after its reset
    with line(pieces) as url:
        take = stethos.stream("pcg-denoise", scratch / "take", port=url, plain=True, seconds=SECONDS - 2)
    rate, bpm = take.manifest["device"]["rate"], stethos.heart_rate(take.samples(), take.rate).bpm
    problems = [event["text"] for event in take.events("notice") if event["problem"]] + list(take.events("gap"))
    print(f"uno: {rate:g} Hz, and a heart of {BPM} at {bpm}", *problems, sep="\n")
    passed = stethos.verify_recording(scratch / "take").passed
    return passed and not problems and rate == 2000 and abs((bpm or 0) - BPM) < 2

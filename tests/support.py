"""Helpers that several test files share."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import stethos

ROOT = Path(__file__).resolve().parent.parent
EVERY = [
    stethos.Settings(p.name, "paper" if method == "paper" else "default", method=method)
    for p in stethos.pipelines()
    for method in p.parameters[0].labels
]
every_method = pytest.mark.parametrize("settings", EVERY, ids=lambda s: f"{s.pipeline.name}-{s.parameters['method']}")
STETHOS = [sys.executable, "-m", "stethos"]


def missing(what):
    (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{what} is not installed")


def need(tool):
    return shutil.which(tool) or missing(tool)


def chest(seconds, rate, **options):
    return stethos.synthetic_chest(seconds, rate, **options).samples


def mains(seconds, rate, hz, drift_hz=0.0, fall=1.0):
    """With an RMS of 1, and every harmonic up to 1 kHz that the rate allows."""
    t = np.arange(round(seconds * rate)) / rate
    turns = hz * t + drift_hz * t**2 / (2 * seconds)
    x = sum(k**-fall * np.sin(2 * np.pi * k * turns + k * k) for k in range(1, int(min(1000, 0.45 * rate) / hz) + 1))
    return x / x.std()


def humming(seconds, rate, hz, over_db=10, **options):
    """A heart over faint hiss, and the same in int16 under hum."""
    heart = stethos.synthetic_chest(seconds, rate).heart
    heart = 600 * heart / heart.std() + np.random.default_rng(0).normal(0, 10, len(heart))
    return heart, np.rint(heart + 600 * 10 ** (over_db / 20) * mains(seconds, rate, hz, **options)).astype(np.int16)


def run(*args, **options):
    return subprocess.run([*STETHOS, *map(str, args)], capture_output=True, text=True, **options)


def change_sample(path, index):
    data = bytearray(path.read_bytes())
    data[data.index(b"data") + 8 + 2 * index] ^= 1
    path.write_bytes(data)

"""Helpers that several test files share."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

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


def run(*args, **options):
    return subprocess.run([*STETHOS, *map(str, args)], capture_output=True, text=True, **options)


def change_sample(path, index):
    data = bytearray(path.read_bytes())
    data[data.index(b"data") + 8 + 2 * index] ^= 1
    path.write_bytes(data)

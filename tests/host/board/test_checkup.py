"""`doctor --full`."""

import json

import numpy as np
import pytest

from stethos._types import to_int16
from stethos.board.virtual.device import VirtualDevice
from stethos.bringup import checkup


def test_it_measures_a_hum_and_saves_one_file(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    x = 1000 * np.sin(2 * np.pi * 60 * np.arange(24000) / 8000) + np.random.default_rng(0).normal(0, 100, 24000)
    with VirtualDevice([to_int16(x)], repeat=True, fast=True) as device:
        status, out, _ = cli("doctor", "--full", "--port", device.url, "--seconds", 10)
    found = json.loads((tmp_path / "stethos-doctor.json").read_text())
    assert (status, found["lost_samples"], found["verdict"]["bit_exact"]) == (3, 0, True)
    assert "PROBLEM hum of 60 Hz is at -33 dBFS" in out and "PROBLEM the rate" in out
    assert found["hum_50_hz_dbfs"] < -65
    assert cli("doctor", "--full", "-o", "stethos-doctor.json")[0] == 2


def test_the_file_is_saved_when_no_board_answers(cli, tmp_path):
    assert cli("doctor", "--full", "--port", tmp_path / "none", "-o", tmp_path / "a.json")[0] == 3
    assert "cannot open" in json.loads((tmp_path / "a.json").read_text())["checks"][0]["text"]


def test_the_true_rate_is_found_through_late_frames():
    counts = np.arange(1, 1876) * 256.0
    times = counts / 8001 + np.random.default_rng(0).exponential(0.01, len(counts))
    assert checkup.true_rate(counts, times) == pytest.approx(8001, abs=0.1)


def test_the_floor_is_that_between_the_beats():
    x = np.random.default_rng(0).normal(0, 32.768, 80000) * np.where(np.arange(80000) % 8000 < 2000, 100, 1)
    assert checkup.levels(x, 8000)["noise_floor_dbfs"] == pytest.approx(-60, abs=0.5)

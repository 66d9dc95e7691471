"""What release 1 stored opens whole and verifies, bit for bit."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

import stethos

STORED = Path(__file__).with_name("stored")
NAMES = ["pcg-denoise", "heart-lung", "crackles", "lung-denoise", "noise-detect"]
TAKES = [f"{name}-{preset}" for name in NAMES for preset in ("default", "paper")]
GAPS = {"heart-lung-default": [[2320, 2800]], "noise-detect-paper": [[6000, 7104], [25104, 26000]]}


@pytest.fixture(params=TAKES)
def take(request, tmp_path):
    return shutil.copytree(STORED / request.param, tmp_path / request.param)


def test_recordings_and_results_verify(take, cli):
    for folder, unchecked in ((take, GAPS.get(take.name, [])), (take / "results", [])):
        status, out, _ = cli("verify", folder, "--json")
        verdict = json.loads(out)
        assert (status, verdict["passed"], verdict["bit_exact"]) == (0, True, True), out
        assert verdict["unchecked"] == unchecked


def test_recordings_open_whole(take):
    recording = stethos.Recording(take)
    assert recording.manifest["note"] == "synthetic chest"
    assert all(len(recording.samples(name)) == recording.length for name in recording.settings.pipeline.outputs)
    assert len(recording.findings()["frames"]) == len((take / "frames.labels.txt").read_text().splitlines()) > 0


def test_a_released_method_keeps_its_bits_in_the_api(take):
    stored = json.loads((take / "results" / "raw.json").read_text())
    settings = stethos.Settings(stored["pipeline"], stored["preset"], **stored["parameters"])
    result = stethos.process(stethos.Recording(take).samples(), settings)
    assert result.findings == stored.get(settings.pipeline.findings, [])
    for name, y in result.outputs.items():
        assert np.array_equal(y, stethos.read(take / "results" / f"raw.{name}.wav", result.rate).samples)


@pytest.mark.parametrize("folder", ["heart-lung-default", "crackles-paper/results", "heart-lung-paper/results-float"])
def test_they_still_make_a_report(folder, tmp_path):
    assert "Passed" in stethos.report(STORED / folder, tmp_path / "report.html").read_text()

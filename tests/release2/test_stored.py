"""What release 2 stored opens whole and verifies, bit for bit, whichever models ship now."""

import csv
import json

import numpy as np
import pytest

import stethos
from tests.release2.released import PIPELINES, TAKES, model, released_fields, restore


@pytest.fixture(params=TAKES)
def take(request, tmp_path):
    return restore(request.param, tmp_path)


def stored_result(take):
    stored = json.loads((take / "results" / "raw.json").read_text())
    name = stored["pipeline"]
    own = model(name) if "model" in stored else None
    return stored, stethos.Settings(name, stored["preset"], model=own, **stored["parameters"])


def columns(table):
    with table.open(newline="", encoding="utf-8-sig") as file:
        return set(next(csv.reader(file)))


def test_recordings_and_results_verify(take, cli):
    for folder in (take, take / "results"):
        status, out, _ = cli("verify", folder, "--json")
        verdict = json.loads(out)
        assert (status, verdict["passed"], verdict["bit_exact"]) == (0, True, True), out
        assert verdict["unchecked"] == []


def test_recordings_open_whole(take):
    recording = stethos.Recording(take)
    assert recording.manifest["note"] == "synthetic chest"
    assert all(len(recording.samples(name)) == recording.length for name in recording.settings.pipeline.outputs)
    for name in {"frames", recording.settings.pipeline.findings} - {None}:
        assert len(recording.findings()[name]) == len((take / f"{name}.labels.txt").read_text().splitlines()) > 0


def test_a_released_model_keeps_its_bits_in_the_api(take):
    stored, settings = stored_result(take)
    result, released = stethos.process(stethos.Recording(take).samples(), settings), PIPELINES[stored["pipeline"]]
    assert released_fields(stored["pipeline"], result.findings) == stored.get(released["findings"], [])
    for name in released["outputs"]:
        kept = stethos.read(take / "results" / f"raw.{name}.wav", result.rate).samples
        assert np.array_equal(result.outputs[name], kept)


def test_a_new_result_has_the_released_names_keys_and_columns(take):
    stored, settings = stored_result(take)
    old, new = take / "results", take / "again"
    assert [outcome.error for outcome in stethos.process_files([take / "raw.wav"], settings, new)] == [None]
    assert {path.name for path in old.iterdir()} <= {path.name for path in new.iterdir()}
    made = json.loads((new / "raw.json").read_text())
    assert stored.keys() <= made.keys()
    assert all(value.keys() <= made[key].keys() for key, value in stored.items() if isinstance(value, dict))
    assert all(columns(table) <= columns(new / table.name) for table in old.glob("*.csv"))


def test_a_new_recording_has_the_released_names_and_keys(tmp_path):
    old = restore("crackles-default", tmp_path)
    new = stethos.stream("crackles", tmp_path / "new", port="sim", seconds=3.1, fast=True, note="synthetic chest")
    assert {path.name for path in old.glob("*.*")} <= {path.name for path in (tmp_path / "new").iterdir()}
    assert json.loads((old / "recording.json").read_text()).keys() <= new.manifest.keys()


@pytest.mark.parametrize(
    ("name", "folder"),
    [("heart-lung-default", "."), ("crackles-default", "results"), ("beats-default", "results-float")],
)
def test_they_still_make_a_report(name, folder, tmp_path):
    assert "Passed" in stethos.report(restore(name, tmp_path) / folder, tmp_path / "report.html").read_text()

"""`--overwrite` replaces what an earlier run made, and nothing else."""

import json
import os
import shutil

import pytest
import soundfile

import stethos
from stethos import InputError
from tests.support import ROOT, chest

QUICK = {"port": "sim", "seconds": 0.5, "fast": True}


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}


@pytest.mark.parametrize("name", ["heart.wav", "lung.wav", "breath.wav", "crackles.csv", "report.html", "verify.json"])
@pytest.mark.parametrize("earlier", [False, True])
def test_a_users_file_outlives_a_stream(tmp_path, name, earlier):
    if earlier:
        stethos.stream("lung-denoise", tmp_path, **QUICK)
    (tmp_path / name).write_text("mine")
    stethos.stream("pcg-denoise", tmp_path, overwrite=True, **QUICK)
    assert stethos.verify_recording(tmp_path).passed
    assert (tmp_path / name).read_text() == "mine"


@pytest.mark.parametrize("name", ["heart.wav", "raw.wav", "frames.csv", "recording.json"])
def test_a_users_file_in_the_way_stops_a_stream(tmp_path, name):
    (tmp_path / name).write_text("mine")
    with pytest.raises(InputError, match=f"{name} is in the way"):
        stethos.stream("heart-lung", tmp_path, overwrite=True, **QUICK)
    assert contents(tmp_path) == {name: b"mine"}


@pytest.mark.parametrize("source", ["take/raw.wav", "take/heart.wav", "link.wav"])
def test_a_stream_never_replaces_its_input(tmp_path, source):
    before = contents(stethos.stream("heart-lung", tmp_path / "take", **QUICK).folder)
    (tmp_path / "link.wav").symlink_to(tmp_path / "take" / "lung.wav")
    if not (tmp_path / source).exists():
        pytest.skip("this system makes no symbolic links")
    with pytest.raises(InputError, match="its own input"):
        stethos.stream("pcg-denoise", tmp_path / "take", input=tmp_path / source, overwrite=True, **QUICK)
    assert contents(tmp_path / "take") == before


def test_a_release_1_recording_is_replaced_whole(tmp_path):
    folder = shutil.copytree(ROOT / "tests/release1/stored/crackles-paper", tmp_path / "take")
    stethos.verify_recording(folder)
    (folder / "heart.wav").write_text("mine")
    stethos.stream("pcg-denoise", folder, overwrite=True, **QUICK)
    assert {"heart.wav", "results"} <= set(os.listdir(folder))
    assert not {"breath.wav", "crackles.csv", "frames.csv", "verify.json"} & set(os.listdir(folder))


def test_an_edited_list_of_files_cannot_reach_outside_the_folder(tmp_path):
    manifest = stethos.stream("pcg-denoise", tmp_path / "take", **QUICK).manifest
    (tmp_path / "mine.txt").write_text("mine")
    manifest["files"] += ["../mine.txt", str(tmp_path / "mine.txt")]
    (tmp_path / "take" / "recording.json").write_text(json.dumps(manifest))
    stethos.stream("pcg-denoise", tmp_path / "take", overwrite=True, **QUICK)
    assert (tmp_path / "mine.txt").exists()


@pytest.mark.parametrize("name", ["a.json", "a.breath.wav", "a.crackles.csv"])
def test_a_users_file_outlives_process(tmp_path, name):
    soundfile.write(tmp_path / "a.wav", chest(1, 5000), 5000)
    (tmp_path / name).write_text("mine")
    (outcome,) = stethos.process_files([tmp_path / "a.wav"], "crackles", tmp_path, overwrite=True)
    assert f"{name} is in the way" in outcome.error
    assert (tmp_path / name).read_text() == "mine"


def test_process_knows_its_own_files_from_several_runs_back(tmp_path):
    soundfile.write(tmp_path / "a.wav", chest(1, 5000), 5000)
    for name in ("crackles", "heart-lung", "pcg-denoise", "crackles"):
        assert stethos.process_files([tmp_path / "a.wav"], name, tmp_path, overwrite=True)[0].error is None


def test_a_report_never_replaces_what_it_shows(tmp_path):
    before = contents(stethos.stream("pcg-denoise", tmp_path, **QUICK).folder)
    with pytest.raises(InputError, match="made from"):
        stethos.report(tmp_path, tmp_path / "raw.wav", overwrite=True)
    assert contents(tmp_path) == before

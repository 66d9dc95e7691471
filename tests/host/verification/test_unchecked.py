"""Nothing passes that was not checked, or that has changed since it was stored."""

import json
import shutil
from xml.etree import ElementTree

import numpy as np
import pytest
import soundfile

import stethos
from stethos import Settings
from stethos.board.virtual.device import VirtualDevice
from stethos.reference.referee import Following
from tests.support import ROOT, change_sample, chest
from tools.emulate.faulty_link import FaultyLink

STORED = ROOT / "tests" / "release1" / "stored"


@pytest.fixture(params=["release 1", "today"])
def take(request, tmp_path):
    if request.param == "today":
        return stethos.stream("crackles", tmp_path / "take", port="sim", seconds=3.5, fast=True).folder
    return shutil.copytree(STORED / "crackles-default", tmp_path / "take")


def edit(path, change):
    path.write_bytes(change(path.read_bytes()))


def edit_json(path, change):
    content = json.loads(path.read_text())
    change(content)
    path.write_text(json.dumps(content, indent=1))


@pytest.mark.parametrize("name", ["heart-lung", "noise-detect"])
def test_a_recording_that_is_mostly_unchecked_fails(tmp_path, cli, name):
    settings = Settings(name, "paper")
    with (
        VirtualDevice([chest(40, settings.pipeline.rate)], fast=True) as device,
        FaultyLink(device, lambda n, frame: frame[:-1] + b"?" if n % 12 == 0 else frame) as link,
    ):
        stethos.stream(settings, tmp_path, port=link.url)
    status, out, _ = cli("verify", tmp_path, "--junit", tmp_path / "junit.xml")
    assert (status, out[:4]) == (1, "FAIL")
    assert "% of the samples could be checked" in out
    assert ElementTree.parse(tmp_path / "junit.xml").find("testsuite").get("failures") == "1"
    assert "Failed" in stethos.report(tmp_path).read_text()
    assert cli("verify", tmp_path, "--min-checked", 0)[0] == 0


def test_the_share_checked_is_always_stated(tmp_path, cli):
    folder = shutil.copytree(STORED / "heart-lung-default", tmp_path / "take")
    assert "Checked: 97.6 % of 20000 samples" in cli("verify", folder)[1]
    assert "Checked: 100 %" in cli("verify", folder / "raw.wav", "--pipeline", "heart-lung")[1]
    assert json.loads(cli("verify", folder, "--json")[1])["checked_percent"] == 97.6
    assert [cli("verify", folder, "--min-checked", least)[0] for least in (97, 98, 101)] == [0, 1, 2]


@pytest.mark.parametrize("name", ["crackles.csv", "crackles.labels.txt", "frames.csv", "frames.labels.txt"])
def test_an_edited_export_fails(take, name):
    edit(take / name, lambda data: data.replace(b"0.", b"1.", 1))
    assert stethos.verify_recording(take).device_faults == [f"{name} no longer lists what was found"]


@pytest.mark.parametrize("where", [0, -4, None])
@pytest.mark.parametrize("change", [{"at": 10**6}, {"at": 17700}, {"origin": 2}, {"segment": 99}])
def test_an_inserted_finding_fails(take, change, where):
    for export in [*take.glob("*.csv"), *take.glob("*.txt")]:
        export.unlink()
    lines = (take / "events.jsonl").read_text().splitlines(True)
    finding = json.loads(next(line for line in lines if '"finding"' in line)) | {"at": 15600} | change
    lines.insert(len(lines) if where is None else where, json.dumps(finding) + "\n")
    (take / "events.jsonl").write_text("".join(lines))
    assert not stethos.verify_recording(take).passed


@pytest.mark.parametrize("which", [slice(None), slice(1), slice(1, 2), slice(-1, None)])
def test_a_deleted_checksum_fails(take, which):
    lines = (take / "events.jsonl").read_text().splitlines(True)
    deleted = [line for line in lines if '"checksum"' in line][which]
    (take / "events.jsonl").write_text("".join(line for line in lines if line not in deleted))
    assert "checksum has been removed" in stethos.verify_recording(take).device_faults[0]


def test_a_recording_is_judged_by_the_monitor_that_it_stores(tmp_path):
    manifest = stethos.stream("heart-lung", tmp_path, port="sim", seconds=3.5, fast=True).manifest
    assert manifest["monitor_settings"]["pipeline"] == "noise-detect"
    edit_json(tmp_path / "recording.json", lambda m: m["monitor_settings"].update(preset="paper", parameters={}))
    assert "finding 0" in stethos.verify_recording(tmp_path).device_faults[0]


def test_another_core_is_named_and_the_device_is_not_blamed(tmp_path, cli):
    folder = shutil.copytree(STORED / "crackles-default", tmp_path / "take")
    edit_json(folder / "recording.json", lambda m: m.update(core="abc", parameters=m["parameters"] | {"mask_bias": 9}))
    status, out, _ = cli("verify", folder)
    assert status == 1
    assert "made by another core (abc)" in out
    assert "Device against" not in out


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda folder: change_sample(folder / "raw.breath.wav", 4321), "breath first differs at sample 4321 "),
        (lambda folder: edit(folder / "raw.crackles.wav", lambda data: data[:9000]), "cut short"),
        (lambda folder: edit(folder / "raw.crackles.csv", lambda data: data.replace(b"fine", b"coarse")), "no longer"),
        (lambda folder: edit_json(folder / "raw.json", lambda r: r["crackles"].pop()), "lists other crackles"),
        (lambda folder: edit_json(folder / "raw.json", lambda r: r.update(saturations=3)), "other counts"),
    ],
)
def test_changed_results_fail_verify_and_the_report(tmp_path, cli, spoil, words):
    folder = shutil.copytree(STORED / "crackles-default", tmp_path / "take") / "results"
    spoil(folder)
    page = stethos.report(folder).read_text()
    assert "Passed" not in page
    assert words in page
    status, out, _ = cli("verify", folder)
    assert status == 1
    assert words in out


@pytest.mark.parametrize(("scale", "engine"), [(1, "float"), (50, "fixed"), (1e-4, "fixed")])
def test_results_in_float_files_are_compared_too(tmp_path, scale, engine):
    soundfile.write(tmp_path / "a.wav", chest(2, 4000) / 32768 * scale, 4000, "FLOAT")
    stethos.process_files([tmp_path / "a.wav"], "heart-lung", tmp_path / "out", engine=engine)
    assert [v.passed for v in stethos.verify_results(tmp_path / "out")] == [True]
    lung = soundfile.read(tmp_path / "out" / "a.lung.wav")[0]
    soundfile.write(tmp_path / "out" / "a.lung.wav", lung * 1.01, 2500, "FLOAT")
    assert [v.passed for v in stethos.verify_results(tmp_path / "out")] == [False]


def test_results_whose_input_is_gone_do_not_pass(tmp_path, cli):
    folder = shutil.copytree(STORED / "crackles-default" / "results", tmp_path / "results")
    status, out, err = cli("verify", folder)
    assert (status, out) == (2, "")
    assert "moved or changed" in err


@pytest.mark.parametrize("trace", [[], [7], [-1], [1, 1]])
def test_a_core_that_is_out_of_step_fails_without_a_crash(trace):
    referee = Following()
    referee.extend(np.int32(trace))
    assert referee.choose(np.array([0.0, 1.0]), 0.1) == 1
    referee.finish()
    assert referee.out_of_step


@pytest.fixture
def result(tmp_path):
    soundfile.write(tmp_path / "a.wav", chest(6, 2000), 2000)
    return stethos.process_files(tmp_path / "a.wav", "beats", tmp_path / "out")[0].summary


EDITS = {
    "heart_rate": lambda r: r["heart_rate"].update(bpm=199.0),
    "input.peak_dbfs": lambda r: r["input"].update(peak_dbfs=-60.0),
    "input.clipped_percent": lambda r: r["input"].update(clipped_percent=5.0),
    "input.gain": lambda r: r["input"].update(gain=2.0),
    "input.notes": lambda r: r["input"].update(notes=["fine"]),
}


@pytest.mark.parametrize("key", EDITS)
def test_an_edited_measurement_fails_or_if_another_release_made_it_is_unchecked(result, cli, key):
    edit_json(result, EDITS[key])
    status, out, _ = cli("verify", result)
    assert status == 1 and f"has {key} " in out
    edit_json(result, lambda r: r.update(stethos="0.1.0"))
    status, out, _ = cli("verify", result)
    assert status == 0 and f"Not checked: {key}, which another release" in out


def test_what_was_added_to_a_result_or_its_summary_is_listed_as_unchecked(result):
    result.write_text(json.dumps({"murmur": "loud " * 50} | json.loads(result.read_text())))
    edit(result.with_name("summary.csv"), lambda data: data.replace(b",6.0,", b",7.0,"))
    (verdict,) = stethos.verify_results(result.parent)
    assert verdict.passed
    assert [fact.split(",")[0] for fact in verdict.unchecked_facts] == ["murmur", "the summary's duration_s"]


@pytest.mark.parametrize("key", ["rate", "delay"])
def test_an_edited_rate_or_delay_of_a_recording_fails(take, key):
    edit_json(take / "recording.json", lambda manifest: manifest.update({key: 1234}))
    assert "another rate or delay" in stethos.verify_recording(take).device_faults[0]

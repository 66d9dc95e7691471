"""Models are data: one's own runs everywhere, is kept with what it made, and is checked before it runs."""

import json
import struct
import zlib

import numpy as np
import pytest
import soundfile

import stethos
from stethos import InputError, Settings
from stethos.board.virtual.device import VirtualDevice
from stethos.core.native import ffi, lib
from stethos.models import file
from stethos.models.shapes import SHAPES
from stethos.streaming import session
from tests.support import chest
from tools.emulate.faulty_link import FaultyLink


def nudged(name, folder):
    """A model that differs a little from the shipped one."""
    *layers, (weights, biases) = file.shipped(name).layers
    (folder / "own.stm").write_bytes(file.pack(name, [*layers, (weights, biases + np.linspace(-1, 1, len(biases)))]))
    return folder / "own.stm"


def made(result):
    return [y.tolist() for y in result.outputs.values()], result.findings


@pytest.mark.parametrize("name", SHAPES)
def test_an_own_model_streams_and_verifies_after_its_file_is_gone(micropython, tmp_path, cli, name):
    path, x = nudged(name, tmp_path), chest(4, Settings(name).pipeline.rate)
    assert made(stethos.process(x, Settings(name, model=path))) != made(stethos.process(x, name))
    soundfile.write(tmp_path / "a.wav", x, Settings(name).pipeline.rate)
    how = "--pipeline", name, "--model", path
    assert (
        cli("stream", "--port", "sim", "--input", tmp_path / "a.wav", "--fast", *how, "-o", tmp_path / "take")[0] == 0
    )
    assert cli("process", tmp_path / "a.wav", *how, "-o", tmp_path / "out")[0] == 0
    assert stethos.Recording(tmp_path / "take").manifest["model"]["sha256"] == file.load(path).sha256
    path.unlink()
    for folder in ("take", "out"):
        status, out, _ = cli("verify", tmp_path / folder, "--json")
        assert (status, json.loads(out)["bit_exact"]) == (0, True)


def test_a_recording_verifies_after_the_shipped_models_have_changed(tmp_path, monkeypatch):
    stethos.stream("pcg-denoise", tmp_path / "take", port="sim", seconds=3.2, fast=True)
    others = {name: file.load(nudged(name, tmp_path)) for name in SHAPES}
    monkeypatch.setattr(file, "shipped", others.get)
    verdict = stethos.verify_recording(tmp_path / "take")
    assert (verdict.passed, verdict.bit_exact) == (True, True)


def test_a_recording_whose_model_was_swapped_is_refused(tmp_path):
    stethos.stream("crackles", tmp_path, port="sim", seconds=0.5, fast=True)
    nudged("crackles", tmp_path).replace(tmp_path / "model.stm")
    with pytest.raises(InputError, match="not the model that was used"):
        stethos.verify_recording(tmp_path)


def test_an_upload_survives_lost_and_repeated_pieces(micropython, tmp_path, monkeypatch):
    monkeypatch.setattr(session, "REPEAT_S", 0.05)
    settings, sent = Settings("crackles", model=nudged("crackles", tmp_path)), []

    def up(data):
        sent.append(data)
        return data * (1, 1, 2, 1, 1, 1, 0)[len(sent) % 7]

    with VirtualDevice([chest(1, 5000)], fast=True) as device, FaultyLink(device, up=up) as link:
        stethos.stream(settings, tmp_path / "take", port=link.url)
    assert stethos.verify_recording(tmp_path / "take").bit_exact


def test_the_device_checks_a_model_for_itself(micropython, tmp_path):
    settings = Settings("crackles", model=nudged("crackles", tmp_path))
    settings._own_model = file.Model("crackles", resealed(too_large), [])
    with VirtualDevice([chest(1, 5000)], fast=True) as device, pytest.MonkeyPatch.context() as patch:
        patch.setattr("stethos.streaming.recorder.FixedEngine", lambda _: stethos.Processor("crackles"))
        with pytest.raises(stethos.DeviceError, match="model is damaged"):
            stethos.stream(settings, tmp_path / "take", port=device.url)


GOOD = file.shipped("crackles").data
SECOND_LAYER = 20 + 4 + 2 * 32 + 32 * 24


def resealed(change):
    data = change(GOOD[:-4])
    return data + struct.pack("<I", zlib.crc32(data))


def too_large(data):
    at = SECOND_LAYER + 4 + 2 * 32
    return data[:at] + b"\x80" * 64 + data[at + 64 :]


BAD = {
    "not a Stethos model": b"\x80\x04cos\nsystem\n" * 9,
    "is not a": b"",
    "cut short": GOOD[:5000],
    "checksum": GOOD[:900] + bytes([GOOD[900] ^ 1]) + GOOD[901:],
    "upgrade": resealed(lambda data: b"STM2" + data[4:]),
    "does not have the layers": resealed(lambda data: data[:20] + b"\xff\xff" + data[22:]),
    "have the layers": resealed(lambda data: data + bytes(4)),
    "the layers": resealed(lambda data: data[:-8]),
    "overflow": resealed(too_large),
    "model for beats": file.shipped("beats").data,
}


@pytest.mark.parametrize("words", BAD)
def test_a_bad_file_is_refused_in_one_line_and_by_the_core(tmp_path, cli, words):
    (tmp_path / "bad.stm").write_bytes(BAD[words])
    status, _, err = cli("demo", "--pipeline", "crackles", "--model", tmp_path / "bad.stm", "-o", tmp_path / "out")
    assert (status, err.count("\n")) == (2, 1)
    assert words in err
    chosen, memory = ffi.new("stethos_settings *"), ffi.new("uint32_t[]", len(BAD[words]) // 4 + 1)
    ffi.memmove(memory, BAD[words], len(BAD[words]))
    assert lib.stethos_preset(chosen, b"crackles", b"default")
    assert not lib.stethos_load_model(chosen, memory, len(BAD[words]))


@pytest.mark.parametrize("changes", [{"method": "paper"}, {"method": "network"}])
def test_only_the_default_method_takes_a_model(tmp_path, changes):
    with pytest.raises(InputError, match="no effect"):
        Settings("crackles", model=nudged("crackles", tmp_path), **changes)

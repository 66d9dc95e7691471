"""The library's zip, and its sketches on stand-ins for an ESP32's drivers."""

import os
import signal
import subprocess
import time
from importlib.metadata import version

import numpy as np
import pytest
import soundfile

import stethos
from stethos.board.virtual.device import VirtualDevice
from stethos.streaming.connection import Link
from tests.support import chest, need
from tools.emulate import arduino
from tools.emulate.faulty_link import FaultyLink

TONE = np.rint(8000 * np.sin(2 * np.pi * 200 * np.arange(8000) / 8000)).astype(np.int16)


@pytest.fixture
def sketch(library, tmp_path):
    need("g++")
    return lambda example, chip: arduino.build(library[0], example, chip, library[1], tmp_path / example)


def test_the_zip_is_a_library_and_replaces_nothing_unasked(library, cli):
    folder = library[0]
    properties = dict(line.split("=", 1) for line in (folder / "library.properties").read_text().splitlines())
    assert (properties["name"], properties["version"]) == (folder.name, version("stethos"))
    assert (folder / "src" / properties["includes"]).is_file() and "avr" not in properties["architectures"]
    assert [path.stem for path in folder.glob("examples/*/*")] == [path.name for path in folder.glob("examples/*")]
    names = [path.as_posix().lower() for path in folder.rglob("*")]
    assert len(names) == len(set(names))  # as on Windows and macOS
    assert "--overwrite" in cli("firmware", "arduino", "-o", folder.with_suffix(".zip"))[2]
    assert "zip file" in cli("firmware", "arduino", "-o", folder)[2]


@pytest.mark.parametrize(
    ("example", "chip"), [("Esp32I2s", "ESP32"), ("Esp32Analogue", "ESP32"), ("Esp32Analogue", "ESP32C3")]
)
def test_a_microphone_keeps_its_pitch_and_level_through_an_overrun(sketch, tmp_path, example, chip):
    def stall(number, frame):
        if number == 10:
            os.kill(device.pid, signal.SIGSTOP)
            time.sleep(0.6)
            os.kill(device.pid, signal.SIGCONT)
        return frame

    with VirtualDevice([TONE], program=sketch(example, chip)) as device, FaultyLink(device, stall) as cable:
        take = stethos.stream("crackles", tmp_path / "take", port=cable.url, baud=921600, seconds=2.5)
        assert stethos.stream("beats", tmp_path / "next", port=cable.url, seconds=0.1).length == 200
    x = take.samples() / 1
    before, after = (
        2 * np.mean((x * np.exp(-2j * np.pi * np.arange(len(x)) / 25))[part]) for part in np.s_[500:1400, -1000:]
    )
    assert abs(before) == pytest.approx(8000, rel=0.03)
    assert abs(after / before - 1) < 0.3  # in 400 turns and a gap, the tone has not moved by a twentieth of one
    assert {gap["cause"] for gap in take.events("gap")} == {"overrun"}
    assert stethos.verify_recording(take.folder, min_checked=0).bit_exact


def test_a_sketch_that_boots_after_the_port_opens_is_heard(sketch):
    asleep = ["sh", "-c", 'read -r first_command && exec "$@"', "sh", *sketch("Esp32Analogue", "ESP32")]
    with VirtualDevice([TONE], program=asleep) as device, FaultyLink(device) as cable, Link(cable.url) as link:
        assert link.handshake()["board"] == "stand-in"


def test_no_microphone_serves_verify(sketch, tmp_path, cli):
    soundfile.write(tmp_path / "heart.wav", chest(2, 8000), 8000)
    with VirtualDevice([TONE], program=sketch("NoMicrophone", "ESP32C2")) as device:
        flags = "--pipeline", "pcg-denoise", "--port", device.url, "--baud", 921600
        status, out, _ = cli("verify", tmp_path / "heart.wav", *flags)
    assert (status, "bit-exact" in out) == (0, True)


def test_a_chip_that_lacks_the_converter_is_told(sketch, capfd):
    with pytest.raises(subprocess.CalledProcessError):
        sketch("Esp32I2s", "ESP32C2")
    assert "This chip has no I2S" in capfd.readouterr().err

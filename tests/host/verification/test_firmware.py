"""`verify --against`: somebody else's firmware, judged by its files."""

import json

import numpy as np
import pytest
import soundfile

import stethos
from stethos import InputError, Settings
from tests.support import EVERY, chest

SETTINGS = Settings("heart-lung", "paper")
X = chest(6, 2500)
HEART, LUNG = stethos.process(X, SETTINGS).outputs.values()


def late(y, count):
    return np.pad(y, (count, 0))[: len(y)] if count >= 0 else y[-count:]


@pytest.mark.parametrize("settings", [s for s in EVERY if s.pipeline.outputs], ids=repr)
def test_outputs_may_be_aligned_or_late_and_shorter(settings):
    x, delay = chest(3, settings.pipeline.rate), stethos.Processor(settings).delay
    outputs = stethos.process(x, settings).outputs
    for change in (lambda y: y, lambda y: late(y, delay), lambda y: np.pad(y, (delay, 9)), lambda y: y[:-777]):
        verdict = stethos.verify_against(x, settings, {name: change(y) for name, y in outputs.items()})
        assert (verdict.passed, verdict.bit_exact) == (True, True)


def test_a_scrap_of_output_is_too_little():
    assert "only 0.6 %" in stethos.verify_against(X, SETTINGS, {"lung": LUNG[:100]}).too_little_checked
    assert stethos.verify_against(X, SETTINGS, {"lung": LUNG[:100]}, min_checked=0).passed


@pytest.mark.parametrize("delay", [0, 2048])
@pytest.mark.parametrize("min_snr_db", [None, 40])
@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda y: late(y, 1), "an offset of 1 sample, later than"),
        (lambda y: late(y, -37), "an offset of 37 samples, earlier than"),
        (lambda y: y >> 1, "fits a power-of-two gain of 1/2"),
        (lambda y: y >> 8, "fits a power-of-two gain of 1/256"),
        (lambda y: np.clip(y.astype(int) * 8, -32768, 32767), "fits a power-of-two gain of 8"),
        (lambda y: -y, "fits an inverted sign"),
        (lambda y: y.byteswap(), "fits swapped bytes"),
        (lambda y: y << 3, "gain of 8 and wrap-around at 16 bits"),
        (lambda y: y << 2 >> 2, "fits wrap-around at 14 bits"),
        (lambda y: -late(y, 5) >> 2, "and an inverted sign and a power-of-two gain of 1/4"),
        (lambda y: 0 * y, "all zeros"),
    ],
)
def test_the_usual_causes_are_named(spoil, words, min_snr_db, delay):
    verdict = stethos.verify_against(X, SETTINGS, {"heart": spoil(late(HEART, delay))}, min_snr_db=min_snr_db)
    (fault,) = verdict.device_faults + verdict.float_faults
    assert (verdict.passed, verdict.bit_exact) == (False, None if min_snr_db else False)
    assert words in fault


def test_wrapping_where_the_core_saturates_is_named():
    settings, x = Settings("lung-denoise", "paper"), (32000 * (-1.0) ** (np.arange(12000) // 75)).astype(np.int16)
    ours, exact = (stethos.process(x, settings, engine).outputs["clean"] for engine in ("fixed", "float"))
    wrapped = np.where(np.abs(exact) > 32770, np.rint(exact).astype(int).astype(np.int16), ours)
    assert "fits wrap-around at 16 bits" in stethos.verify_against(x, settings, {"clean": wrapped}).device_faults[0]


def test_outputs_that_changed_places_are_named():
    assert "it is the output lung" in stethos.verify_against(X, SETTINGS, {"heart": LUNG}).device_faults[0]


@pytest.mark.parametrize(
    "error",
    [np.arange(len(X)) == 5000, np.random.default_rng(0).integers(1, 900, len(X)) * (np.arange(len(X)) >= 5000)],
)
def test_no_cause_is_invented(error):
    (fault,) = stethos.verify_against(X, SETTINGS, {"heart": HEART + error}).device_faults
    assert (
        fault
        == f"heart first differs at sample 5000 (2.0000 s): firmware {HEART[5000] + error[5000]}, host {HEART[5000]}"
    )


def test_their_own_arithmetic_is_judged_against_float_alone():
    exact = stethos.process(X, SETTINGS, "float").outputs["heart"]
    theirs = {"heart": exact + np.random.default_rng(0).normal(0, exact.std() / 100, len(X))}
    good, bad = (stethos.verify_against(X, SETTINGS, theirs, min_snr_db=db) for db in (39, 41))
    assert (good.passed, bad.passed, good.bit_exact) == (True, False, None)
    assert good.snr_db == pytest.approx(40, abs=0.2)


@pytest.mark.parametrize("outputs", [{}, {"clean": LUNG}, {"lung": []}, {"lung": [np.nan]}, {"lung": [LUNG]}])
def test_bad_outputs_are_refused(outputs):
    with pytest.raises(InputError, match="output"):
        stethos.verify_against(X, SETTINGS, outputs)


def test_the_command_takes_sound_text_and_dumps(tmp_path, monkeypatch, cli):
    monkeypatch.chdir(tmp_path)
    soundfile.write("in.wav", X, 2500)
    soundfile.write("other-rate.wav", X, 4000)
    soundfile.write("heart.wav", HEART, 2500)
    np.savetxt("lung.txt", LUNG, "%d")
    late(LUNG, 2048).tofile("lung.raw")
    X.tofile("in.raw")

    def verify(source, *against):
        return cli("verify", source, "--pipeline", "heart-lung", "--preset", "paper", "--json", "--against", *against)

    for args in (
        ("in.wav", "heart=heart.wav", "lung=lung.txt"),
        ("in.raw", "heart=heart.wav", "--against", "lung=lung.raw"),
    ):
        status, out, _ = verify(*args)
        assert (status, json.loads(out)["bit_exact"]) == (0, True)
    assert verify("in.wav", "heart=lung.txt")[0] == 1
    for args in (("other-rate.wav", "heart=heart.wav"), ("in.wav", "heart=other-rate.wav"), ("in.wav", "heart.wav")):
        status, _, err = verify(*args)
        assert (status, err.count("\n")) == (2, 1)

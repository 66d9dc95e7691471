import numpy as np
import pytest
from hypothesis import given, strategies
from hypothesis import settings as examples

import stethos
from stethos import InputError, Settings
from stethos._types import to_int16
from stethos.core.engines import FixedEngine, FloatEngine, Monitor
from stethos.merit import separation_rate, snr_db
from tests.support import chest, every_method
from tools.corpus import Corpus
from tools.evaluate.agreement import awkward_signals


@every_method
@examples(max_examples=15)
@given(cuts=strategies.lists(strategies.integers(0, 7000), max_size=40))
def test_output_does_not_depend_on_chunking(settings, cuts):
    x = chest(4, settings.pipeline.rate)[:7000]
    whole, processor = stethos.process(x, settings), stethos.Processor(settings)
    parts = [*map(processor.push, np.split(x, sorted(cuts))), processor.finish()]
    assert processor.findings == whole.findings
    for name, expected in whole.outputs.items():
        assert len(expected) == len(x)
        assert np.array_equal(np.concatenate([part[name] for part in parts]), expected)


@every_method
def test_fixed_matches_float_on_awkward_signals(settings):
    rate = settings.pipeline.rate
    for name, x in {"chest": chest(4, rate), **awkward_signals(rate)}.items():
        verdict = stethos.verify_samples(x, settings)
        assert verdict.passed, (name, verdict.float_faults)


@pytest.mark.parametrize("pipeline", stethos.pipelines(), ids=lambda pipeline: pipeline.name)
def test_a_click_in_silence_verifies_wherever_it_falls_in_the_window(pipeline):
    x = np.zeros(130 * 1537, np.int16)
    x[::1537] = 32767  # one sample later in its hop each time
    verdict = stethos.verify_samples(x, pipeline.name)
    assert verdict.passed, verdict.float_faults


@every_method
def test_fixed_matches_float_on_real_recordings(settings, data):
    """A sample of them; `python -m tools.evaluate DATA recordings` runs all."""
    for record in [r for r in Corpus(data).records if r.kind.startswith(("heart", "lung", "mixed"))][::29]:
        rate = settings.pipeline.rate
        verdict = stethos.verify_samples(stethos.read(record.path, rate).samples[: 9 * rate], settings)
        assert verdict.passed, (record.path, verdict.float_faults)


@pytest.mark.parametrize(
    "settings",
    [
        Settings("pcg-denoise", "paper", wavelet="db1", levels=8, detail_k=1000, approx_m=0),
        Settings("pcg-denoise", "paper", wavelet="db10", levels=1),
        Settings("pcg-denoise", mask_bias=-2500),
        Settings("heart-lung", "paper", mode="soft", passes=16, epsilon=0),
        Settings("heart-lung", "paper", wavelet="coif5", factor=1500),
        Settings("crackles", "paper", basis="level5", align="off"),
        Settings("crackles", "paper", mark=2000, count=1000, prominence=0),
        Settings("lung-denoise", "paper", step=10000, epoch_log2=7, beat_width_ms=170),
        Settings("lung-denoise", "paper", standard_rms=10, cd4=1000),
        Settings("lung-denoise", "paper", standard_rms=300, step=10000),
        Settings("noise-detect", "paper", threshold=-1000),
        Settings("noise-detect", sound="lung"),
        Settings("crackles", prominence=0, mask_bias=900),
    ],
    ids=str,
)
def test_fixed_matches_float_with_other_parameters(settings):
    verdict = stethos.verify_samples(chest(6, settings.pipeline.rate), settings)
    assert verdict.passed, verdict.float_faults


@every_method
def test_delay_is_the_twins_and_under_a_second_for_sound(settings):
    pipeline = settings.pipeline
    assert (
        FloatEngine(settings).delay
        == stethos.Processor(settings).delay
        <= pipeline.rate * (1 if pipeline.outputs else 2)
    )


@pytest.mark.parametrize("name", ["pcg-denoise", "heart-lung", "crackles", "lung-denoise", "noise-detect"])
def test_the_default_is_no_later_than_release_1s(name):
    assert stethos.Processor(name).delay <= stethos.Processor(Settings(name, method="network")).delay


@pytest.mark.parametrize("preset", ["default", "paper"])
@pytest.mark.parametrize("name", ["heart-lung", "crackles"])
def test_two_outputs_sum_to_the_input(name, preset):
    x = chest(3, 2500)
    assert np.array_equal(np.sum(list(stethos.process(x, Settings(name, preset)).outputs.values()), axis=0), x)


def test_no_heart_is_not_a_clean_frame():
    for x in (
        np.zeros(6000),
        np.random.default_rng(0).normal(0, 900, 6000),
        *(5000 * np.sin(np.arange(6000) * np.pi * hz / 1000) for hz in (30, 50, 60, 73, 440)),
    ):
        assert stethos.process(to_int16(x), "noise-detect").findings[0]["noisy"]


def test_no_stretch_of_pitches_passes_for_a_clean_heart():
    tones = (to_int16(5000 * np.sin(np.arange(6000) * np.pi * hz / 1000)) for hz in range(23, 990, 5))
    clean = np.array([not stethos.process(x, "noise-detect").findings[0]["noisy"] for x in tones])
    assert np.mean(clean) < 0.02


def test_saturation_is_counted():
    result = stethos.process(awkward_signals(6000)["square-150"], Settings("lung-denoise", "paper"))
    assert result.saturations >= np.count_nonzero(np.abs(result.outputs["clean"].astype(int)) >= 32768) > 0


def test_zero_thresholds_leave_no_seams():
    x = chest(2, 8000)
    clean = stethos.process(x, Settings("pcg-denoise", "paper", detail_k=0, approx_k=0)).outputs["clean"]
    assert np.abs(clean.astype(int) - x).max() <= 1


@pytest.mark.parametrize("gain", [1, 10 ** (-30 / 20)])
class TestDefaultsOnTheSyntheticChest:
    def test_pcg_denoise(self, gain):
        heart = stethos.synthetic_chest(8, 8000).heart * gain
        noisy = to_int16(heart + np.random.default_rng(0).normal(0, heart.std(), len(heart)))
        assert snr_db(heart, stethos.process(noisy, "pcg-denoise").outputs["clean"]) > 15

    @pytest.mark.parametrize(("name", "output"), [("heart-lung", "lung"), ("lung-denoise", "clean")])
    def test_lung(self, gain, name, output):
        made = stethos.synthetic_chest(8, Settings(name).pipeline.rate)
        x = to_int16(made.samples * gain)
        assert snr_db(made.lung * gain, stethos.process(x, name).outputs[output]) - snr_db(made.lung * gain, x) > 15

    def test_crackles(self, gain):
        made = stethos.synthetic_chest(8, 5000)
        result = stethos.process(to_int16(made.lung * gain), "crackles")
        spans = [(int(t * 5000), int(t * 5000) + 25) for t in made.crackles_s]
        assert separation_rate(made.parts["crackles"] * gain, result.outputs["crackles"], spans) == 100
        assert [f["time_s"] for f in result.findings] == pytest.approx(made.crackles_s, abs=0.002)
        assert [f["kind"] for f in result.findings] == (["coarse"] * 2 + ["fine"] * 4) * 2

    @pytest.mark.parametrize("preset", ["default", "paper"])
    def test_noise_detect(self, gain, preset):
        made = stethos.synthetic_chest(7, 2000)
        x = made.heart + made.parts["noise"]
        x[7000:8500] += np.random.default_rng(0).normal(0, 6000, 1500)
        frames = stethos.process(to_int16(x * gain), Settings("noise-detect", preset)).findings
        assert [(f["start_s"], f["end_s"], f["noisy"]) for f in frames] == [(0, 3, False), (3, 6, True)]


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: Settings("nope"), "choose from pcg-denoise"),
        (lambda: Settings("crackles", "best"), "no preset"),
        (lambda: Settings("crackles", colour=1), "no parameter"),
        (lambda: Settings("pcg-denoise", "paper", levels=9), "from 1 to 8"),
        (lambda: Settings("pcg-denoise", "paper", detail_k="0.8"), "thousandths"),
        (lambda: Settings("pcg-denoise", levels=4), "belongs to preset paper"),
        (lambda: stethos.process(np.zeros(9), "crackles"), "int16"),
        (lambda: stethos.process(np.zeros((2, 9), np.int16), "crackles"), "one dimension"),
        (lambda: stethos.process(np.zeros(9, np.int16), "crackles", "double"), "no engine"),
    ],
)
def test_bad_arguments(call, words):
    with pytest.raises(InputError, match=words):
        call()


@every_method
def test_output_begins_with_silence(settings):
    assert not FixedEngine(settings).push(np.full(16, 9000, np.int16)).any()


def test_the_monitor_saturates_what_its_filter_overshoots():
    """A square wave rings past full scale. Wrapped, it would score quite unlike the same at a lower level."""
    square = 32767 * (-1) ** (np.arange(25000) // 400)
    loud, soft = (Monitor(Settings("noise-detect", "paper"), 8000) for _ in range(2))
    x = square * (np.arange(25000) > 12000) + square // 2 * (np.arange(25000) <= 12000)
    assert loud.push(to_int16(x))[0].values[1] == pytest.approx(
        soft.push(to_int16(x * 0.8))[0].values[1], abs=0.2 * 65536
    )

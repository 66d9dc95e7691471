"""Heart rate, the figures of merit and the synthetic chest."""

import numpy as np
import pytest

from stethos import InputError, heart_rate, merit, synthetic_chest
from tests.support import chest
from tools.corpus import Corpus


@pytest.mark.parametrize("bpm", [42, 72, 110, 160])
@pytest.mark.parametrize(("rate", "seconds"), [(2000, 6), (8000, 30)])
def test_heart_rate(bpm, rate, seconds):
    assert heart_rate(chest(seconds, rate, bpm=bpm), rate).bpm == pytest.approx(bpm, rel=0.04)


def test_heart_rate_is_withheld_without_a_rhythm():
    t = np.arange(20000) / 2000
    noises = [np.random.default_rng(seed).normal(size=n) for seed in range(30) for n in (10000, 40000)]
    for x in [0 * t, 0 * t + 900, np.sin(2 * np.pi * 50.3 * t), 1.0 * (t == 4), chest(3, 2000), t[:0], *noises]:
        assert heart_rate(x, 2000).bpm is None


def test_heart_rate_on_real_recordings(data):
    right = []
    for record in Corpus(data).select("heart"):
        if starts := [start for start, _ in record.spans("S1")]:
            bpm = heart_rate(record.samples(2000), 2000).bpm
            right.append(bpm is not None and abs(bpm - 60 / np.median(np.diff(starts))) <= 5)
    assert np.mean(right) >= 0.9


def test_figures_of_merit():
    assert merit.mse([1, 2], [1, 4]) == 2
    assert merit.snr_db([10, 0], [10, 1]) == merit.stationary_snr_db([10, 0], [0, 1]) == 20
    assert merit.l_hnrp([2, 9], [1, 0], [True, False]) == 75
    assert merit.separation_rate([1, 1, 1, 1], [1, 0.9, 0, 0], [(0, 2), (2, 4)]) == 50
    assert merit.sensitivity_specificity([1, 1, 0, 0, 0, 0], [1, 0, 0, 0, 0, 1]) == (50, 75)
    with pytest.raises(InputError, match="one shape"):
        merit.mse([1], [1, 2])


def test_the_chest_is_seeded_and_the_sum_of_its_parts():
    made = synthetic_chest(5, 4000, seed=3)
    assert np.array_equal(made.samples, chest(5, 4000, seed=3))
    assert not np.array_equal(made.samples, chest(5, 4000, seed=4))
    assert np.abs(made.heart + made.lung + made.parts["noise"] - made.samples).max() <= 0.501
    assert all(part.any() for part in made.parts.values())

"""The figures of merit and the synthetic chest."""

import numpy as np
import pytest

from stethos import InputError, merit, synthetic_chest
from tests.support import chest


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

"""The papers' own figures of merit."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from stethos._types import Floats
from stethos.errors import InputError

__all__ = ["l_hnrp", "mse", "sensitivity_specificity", "separation_rate", "snr_db", "stationary_snr_db"]


def _pair(a: ArrayLike, b: ArrayLike) -> tuple[Floats, Floats]:
    first, second = np.asarray(a, np.float64), np.asarray(b, np.float64)
    if first.shape != second.shape or not first.size:
        raise InputError(
            f"the two arrays must have one shape and not be empty, but are {first.shape} and {second.shape}"
        )
    return first, second


def mse(truth: ArrayLike, estimate: ArrayLike) -> float:
    """Agrawal et al., equation 4. Take it of the noisy signal for "before" and of the output for "after"."""
    a, b = _pair(truth, estimate)
    return float(np.mean((a - b) ** 2))


def stationary_snr_db(sound: ArrayLike, non_stationary: ArrayLike) -> float:
    """Bahoura and Lu, equation 9: a sound without crackles, over what was taken from it as crackles."""
    whole, taken = (float(np.sum(x**2)) for x in _pair(sound, non_stationary))
    return np.inf if not taken else -np.inf if not whole else float(10 * np.log10(whole / taken))


def snr_db(truth: ArrayLike, estimate: ArrayLike) -> float:
    a, b = _pair(truth, estimate)
    return stationary_snr_db(a, a - b)


def l_hnrp(sound: ArrayLike, denoised: ArrayLike, heart_present: ArrayLike) -> float:
    """Hadjileontiadis and Panas, equation 6: percent of the energy removed where heart sounds lie."""
    before, after = _pair(sound, denoised)
    where = _pair(sound, heart_present)[1] != 0
    if not before[where].any():
        raise InputError("there is no sound where heart_present is true")
    return float(100 * (1 - np.sum(after[where] ** 2) / np.sum(before[where] ** 2)))


def separation_rate(
    crackles: ArrayLike, separated: ArrayLike, spans: Iterable[tuple[int, int]], least_db: float = 3.0
) -> float:
    """Bahoura and Lu, equation 8, in percent. They judged by eye; here a crackle's span needs `least_db` of SNR."""
    truth, estimate = _pair(crackles, separated)
    hits = [snr_db(truth[start:stop], estimate[start:stop]) > least_db for start, stop in spans]
    if not hits:
        raise InputError("there are no crackle spans")
    return float(100 * np.mean(hits))


def sensitivity_specificity(truth: ArrayLike, said: ArrayLike) -> tuple[float, float]:
    """Ramos et al., in percent: noisy frames called noisy, and clean frames called clean."""
    noisy, called = (x != 0 for x in _pair(truth, said))
    if noisy.all() or not noisy.any():
        raise InputError("truth must hold both noisy and clean frames")
    return float(100 * called[noisy].mean()), float(100 * (~called[~noisy]).mean())

"""Crackle waveforms to train on: modelled ones, and model-labelled cuts from real breaths."""

from functools import cache

import numpy as np
from scipy import ndimage, signal

from stethos._types import Floats
from stethos.chest import crackle
from tools.corpus import Corpus
from tools.signals import Rng, log_uniform

STANDS_OUT = 7  # times the median size within 100 ms


@cache
def real_crackles(corpus: Corpus, rate: int) -> list[list[Floats]]:
    """For each recording, the isolated peaks inside breaths that its publishers labelled crackle."""
    found, before, after = [], rate * 8 // 1000, rate * 16 // 1000
    taper = np.concatenate([np.hanning(2 * before)[:before], np.hanning(2 * after)[after:]])
    for record in (r for r in corpus.select("lung") if r.spans("crackle")):
        x, spans = record.samples(rate), record.spans("crackle")
        least = STANDS_OUT * ndimage.median_filter(np.abs(x), rate // 5)
        peaks = signal.find_peaks(np.abs(x), least, distance=after)[0]
        inside = [p for p in peaks if before <= p <= len(x) - after and any(a <= p / rate < b for a, b in spans)]
        cuts = [x[p - before : p + after] * taper for p in inside]
        # A heart sound stands out too, but is slower.
        found.append([cut for cut in cuts if np.std(np.diff(cut)) / np.std(cut) > 2 * np.pi * 130 / rate])
    return [cuts for cuts in found if cuts]


def _modelled(rng: Rng, rate: int) -> Floats:
    two_cycle_ms = log_uniform(rng, 3.5, 14)
    if rng.random() < 0.8:
        return crackle(two_cycle_ms * rng.uniform(0.1, 0.2), two_cycle_ms, rate)
    cycles = np.arange(0, 3, 2000 / (two_cycle_ms * rate))
    return np.sin(2 * np.pi * cycles) * np.exp(-cycles * rng.uniform(1, 2))


def any_crackle(rng: Rng, corpus: Corpus, rate: int) -> Floats:
    """With a peak of 1 or -1."""
    kind, real = rng.random(), real_crackles(corpus, rate)
    if kind < 0.25 and real:
        cuts = real[rng.integers(len(real))]
        wave = cuts[rng.integers(len(cuts))]
    elif kind < 0.45:  # as a chest wall and a sensor pass it
        wave = np.pad(_modelled(rng, rate), (0, rate // 50))
        wave = signal.sosfilt(_chest_wall(int(rng.integers(4, 13)), int(rng.integers(3, 10)), rate), wave)
        wave = wave * np.minimum(np.arange(len(wave))[::-1] / (rate / 100), 1)
    else:
        wave = _modelled(rng, rate)
    return np.asarray(wave / np.abs(wave).max() * rng.choice([-1, 1]))


@cache
def _chest_wall(low_tens_of_hz: int, high_hundreds_of_hz: int, rate: int) -> Floats:
    band = (10 * low_tens_of_hz, 100 * high_hundreds_of_hz)
    return np.asarray(signal.butter(4, band, "bandpass", fs=rate, output="sos"))

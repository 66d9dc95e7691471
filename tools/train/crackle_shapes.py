"""Crackle waveforms to train on: modelled ones, and model-labelled cuts from real breaths."""

from functools import cache

import numpy as np
from scipy import ndimage, signal

from stethos._types import Floats
from stethos.chest import crackle
from tools.corpus import Corpus
from tools.signals import Rng

STANDS_OUT = 7  # times the median size within 100 ms


@cache
def real_crackles(corpus: Corpus, rate: int) -> list[list[Floats]]:
    """For each recording, the isolated peaks inside breaths that its publishers labelled crackle."""
    found, before, after = [], rate * 8 // 1000, rate * 16 // 1000
    taper = np.concatenate([np.hanning(2 * before)[:before], np.hanning(2 * after)[after:]])
    for record in corpus.select("lung"):
        x, spans = record.samples(rate), record.spans("Crackle")
        peaks = signal.find_peaks(np.abs(x), STANDS_OUT * ndimage.median_filter(np.abs(x), rate // 5), distance=after)[
            0
        ]
        inside = [p for p in peaks if before <= p <= len(x) - after and any(a <= p / rate < b for a, b in spans)]
        cuts = [x[p - before : p + after] * taper for p in inside]
        # A heart sound stands out too, but is slower.
        found.append([cut for cut in cuts if np.std(np.diff(cut)) / np.std(cut) > 2 * np.pi * 130 / rate])
    return [cuts for cuts in found if cuts]


def _modelled(rng: Rng, rate: int) -> Floats:
    two_cycle_ms = np.exp(rng.uniform(np.log(3.5), np.log(14)))
    if rng.random() < 0.8:
        return crackle(two_cycle_ms * rng.uniform(0.1, 0.2), two_cycle_ms, rate)
    cycles = np.arange(0, 3, 2000 / (two_cycle_ms * rate))
    return np.sin(2 * np.pi * cycles) * np.exp(-cycles * rng.uniform(1, 2))


def any_crackle(rng: Rng, corpus: Corpus, rate: int) -> Floats:
    """With a peak of 1 or -1."""
    kind, real = rng.random(), real_crackles(corpus, rate)
    if kind < 0.35 and real:
        cuts = real[rng.integers(len(real))]
        wave = cuts[rng.integers(len(cuts))]
    elif kind < 0.55:  # as a chest wall and a sensor pass it
        band = signal.butter(4, (rng.uniform(40, 120), rng.uniform(300, 900)), "bandpass", fs=rate, output="sos")
        wave = signal.sosfilt(band, np.pad(_modelled(rng, rate), (0, rate // 50)))
        wave = wave * np.minimum(np.arange(len(wave))[::-1] / (rate / 100), 1)
    else:
        wave = _modelled(rng, rate)
    return np.asarray(wave / np.abs(wave).max() * rng.choice([-1, 1]))

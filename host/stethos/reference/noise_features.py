"""The paper's description of a 3 s frame, which `noise-detect` classifies."""

from functools import cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import signal

from stethos._types import Floats
from stethos.reference.referee import Referee

RATE = 2000
FRAME_S = 3
POINTS = 24  # of each low-passed trajectory: 8 a second is ample for 1 Hz
IMBALANCE_BOUND = 2e-3


def magnitudes(x: Floats, window: int, hop: int, size: int) -> Floats:
    """|STFT| as (time, bin), of the windows that end on a hop and lie inside `x`."""
    frames = sliding_window_view(x[-window % hop :], window)[::hop]
    return np.abs(np.fft.rfft(frames * signal.get_window("hann", window), size))


@cache
def _modulation_filter(steps: int) -> Floats:
    """The 150-tap, 1 Hz low-pass as a (point, time) matrix. Where it overhangs the frame it is rescaled."""
    taps = signal.firwin(150, 1, fs=200)
    centres = 25 * np.arange(POINTS) + 12 - (600 - steps)
    index = np.arange(steps) - centres[:, None] + 74
    rows = np.where((index >= 0) & (index < 150), taps[index % 150], 0)
    return np.asarray(rows / rows.sum(axis=1, keepdims=True))


def imbalance(x: Floats, referee: Referee, rate: int = RATE) -> Floats:
    """Ramos et al.'s seven features, at any rate (theirs is 11025 Hz)."""
    hop = rate // 200
    spectrogram = magnitudes(x[: 600 * hop], 4 * hop, hop, 1 << (4 * hop).bit_length())
    power = (_modulation_filter(len(spectrogram)) @ spectrogram) ** 2
    power += power.max() * 2.0**-20 + 1  # an empty bin is balanced, not 0 / 0
    halves = power.reshape(2, POINTS // 2, -1).mean(axis=1) / power.mean(axis=0)
    thirds = power.reshape(3, POINTS // 3, -1).mean(axis=1) / power.mean(axis=0)
    by_halves, by_thirds = np.ptp(halves, axis=0), np.ptp(thirds, axis=0)
    i, j = referee.choose(by_halves, IMBALANCE_BOUND), referee.choose(by_thirds, IMBALANCE_BOUND)
    return np.array([by_halves[i], by_thirds[j], *halves[:, i], *thirds[:, j]])

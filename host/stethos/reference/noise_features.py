"""The two descriptions of a 3 s frame that `noise-detect` classifies."""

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

EDGES = (0, 2, 4, 7, 11, 17, 26, 38, 52)  # bins of a 128-point STFT: 0 to 810 Hz
STEP, SIZE = 50, 128
DEPTH = 20.0  # log2 power; a band counts as no further than 60 dB below the frame's peak
BEAT_LAGS = range(14, 61)  # steps: 171 down to 40 beats a minute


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


def _likeness(a: Floats, b: Floats) -> Floats:
    """1 for equal envelopes, 0 for unrelated ones; flat ones count as unrelated."""
    return np.asarray(2 * (a * b).sum(axis=0) / ((a * a).sum(axis=0) + (b * b).sum(axis=0) + 2.0**-4))


def texture(x: Floats) -> Floats:
    """Twelve statistics of each of eight bands: level, spread, steadiness and rhythm."""
    power = magnitudes(x, SIZE, STEP, SIZE) ** 2
    floor = power.sum(axis=1, keepdims=True) * 2.0**-20 + SIZE / 32  # the FFT's rounding, and int16's
    logs = np.log2(np.add.reduceat(power[:, : EDGES[-1]], EDGES[:-1], axis=1) + floor)
    logs = np.maximum(logs - logs.max(), -DEPTH)
    top, mean = logs.max(axis=0), logs.mean(axis=0)
    smooth = sliding_window_view(logs, 8, axis=0).mean(axis=2)  # 0.2 s
    envelope = 2 ** ((logs - top) / 2)
    swing = envelope - envelope.mean(axis=0)
    return np.concatenate(
        [
            top / 4,
            (mean - top) / 4,
            (smooth.max(axis=0) - top) / 4,
            (smooth.min(axis=0) - mean) / 4,
            (sliding_window_view(logs, 44, axis=0).max(axis=2).min(axis=0) - top) / 4,  # a beat in every 1.1 s?
            (sliding_window_view(logs, 24, axis=0).min(axis=2).max(axis=0) - mean) / 4,  # a lull in every 0.6 s?
            np.abs(logs - mean).mean(axis=0) / 2,
            np.abs(np.diff(logs, axis=0)).mean(axis=0),
            4 * envelope.mean(axis=0),
            2 * np.max([_likeness(swing[lag:], swing[:-lag]) for lag in BEAT_LAGS], axis=0),
            2 * _likeness(swing[4:], swing[:-4]),
            2 * _likeness(swing, swing[:, [2, 2, 3, 2, 2, 2, 2, 2]]),  # against 60-110 Hz, where the heart is
        ]
    )

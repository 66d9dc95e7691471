"""The `network` method of `noise-detect`."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from stethos._types import Floats
from stethos.reference.legacy.weights import rectify, weights
from stethos.reference.noise_detect import Detector
from stethos.reference.noise_features import magnitudes

EDGES = (0, 2, 4, 7, 11, 17, 26, 38, 52)  # bins of a 128-point STFT: 0 to 810 Hz
STEP, SIZE = 50, 128
DEPTH = 20.0  # log2 power; a band counts as no further than 60 dB below the frame's peak
BEAT_LAGS = range(14, 61)  # steps: 171 down to 40 beats a minute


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


class Texture(Detector):
    def score(self, x: Floats) -> Floats:
        w = weights("noise-network")
        hidden = rectify((texture(x) - w["centre"]) @ w["hidden"].T + w["hidden_bias"])
        return np.asarray(hidden @ w["score"][0] + w["score_bias"][0])

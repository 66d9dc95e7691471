"""What the networks hear: the level of each band against its usual level."""

import numpy as np
from scipy import signal

from stethos._types import Floats
from stethos.models.shapes import Shape

RELATIVE_FLOOR = 2.0**-20  # of a frame's power: the core's FFT is not trusted further down
FILLING = 3  # the first frames of a sound only partly fill the window, so the means just follow them
SCALE, CENTRE = 1 / 4, 2


def band_sums(power: Floats, shape: Shape) -> Floats:
    """(frame, bin) to (frame, band)."""
    return np.add.reduceat(power[:, : shape.edges[-1]], shape.edges[:-1], axis=1)


class BandLevels:
    """Every level is a ratio of powers, so the loudness of the input drops out."""

    def __init__(self, shape: Shape) -> None:
        self.shape = shape
        self.rounding_noise = shape.size / 32  # in one bin, of int16 samples under a Hann window
        self.usual = np.full(shape.bands + 1, np.log2(self.rounding_noise))  # of each band, then of their sum
        self.heard = 0  # frames that were not digital silence

    def _means(self, logs: Floats) -> Floats:
        """The usual levels after each frame. The mean starts quick, and slows each time the frames heard double."""
        counts = np.maximum(self.heard + np.arange(1, len(logs) + 1) - FILLING, 1)
        shifts, means = np.minimum(np.frexp(counts)[1] - 1, self.shape.slow_shift), np.empty_like(logs)
        for shift in np.unique(shifts).tolist():
            step, chosen = 2.0**-shift, shifts == shift
            means[chosen] = signal.lfilter([step], [1, step - 1], logs[chosen], 0, (1 - step) * self.usual[None])[0]
            self.usual = means[chosen][-1]
        self.heard += len(logs)
        return means

    def push(self, power: Floats) -> Floats:
        """From |X|**2 as (frame, bin): each band over its usual level, then that level over the whole sound's."""
        bands, whole = band_sums(power, self.shape), power.sum(axis=1, keepdims=True)
        logs = np.log2(np.column_stack([bands, bands.sum(axis=1)]) + whole * RELATIVE_FLOOR + self.rounding_noise)
        sounding, before = whole[:, 0] > 0, self.usual  # digital silence says nothing about the usual level
        usual = np.vstack([before, self._means(logs[sounding])])[np.cumsum(sounding)]
        return np.hstack([(logs - usual)[:, :-1] * SCALE, (usual[:, :-1] - usual[:, -1:]) * SCALE + CENTRE])

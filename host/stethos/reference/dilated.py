"""The network of the default presets, in float: a stack of dilated convolutions with a finite memory."""

from functools import cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft, signal

from stethos._types import Floats, Spectra
from stethos.models.file import Model
from stethos.models.shapes import SHAPES, Shape
from stethos.reference.band_levels import BandLevels
from stethos.reference.referee import Referee

LIMIT, OUTPUT_LIMIT = 16.0, 64.0  # of every activation, and of the outputs


@cache
def _hann(size: int) -> tuple[Floats, Floats]:
    """Exact, and in Q16 from cosines in Q18. The outermost taps then differ by decibels, and where a click
    in silence meets one, that tap alone sets the level that the network hears."""
    exact = np.asarray(signal.get_window("hann", size))
    return exact, np.minimum((np.rint(exact * 2**19) + 4) // 8, 2**16 - 1) / 2**16


def spectra_of(x: Floats, shape: Shape, referee: Referee | None = None) -> Spectra:
    """The STFT, as (frame, bin), of the windows that lie inside `x`."""
    frames, window = sliding_window_view(x, shape.size)[:: shape.hop], (referee or Referee()).table(*_hann(shape.size))
    return np.asarray(fft.rfft(frames * window.astype(x.dtype)))


class DilatedNetwork:
    def __init__(self, model: Model) -> None:
        self.shape, self.layers = SHAPES[model.pipeline], model.layers
        self.levels = BandLevels(self.shape)
        self.pasts = [np.zeros((dilation, self.shape.width)) for dilation in self.shape.dilations]

    def run(self, spectra: Spectra) -> Floats:
        """A row of outputs for each new frame. It describes the frame `shape.ahead` earlier."""
        (stem, stem_bias), *dilated, (head, head_bias) = self.layers
        x = np.clip(self.levels.push(spectra.real**2 + spectra.imag**2) @ stem.T + stem_bias, -LIMIT, LIMIT)
        for i, (weights, bias) in enumerate(dilated):
            joined = np.vstack([self.pasts[i], x])
            older, self.pasts[i] = joined[: len(x)], joined[len(x) :]
            present = older if i < self.shape.leading else x
            x = np.minimum(present + np.maximum(np.hstack([older, x]) @ weights.T + bias, 0), LIMIT)
        return np.asarray(np.clip(x @ head.T + head_bias, -OUTPUT_LIMIT, OUTPUT_LIMIT))

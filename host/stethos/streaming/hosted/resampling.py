"""From any rate to any other, as the samples come. soxr holds back up to 0.8 s, which is too long to listen through."""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from stethos._types import Floats

CROSSINGS, PHASES = 24, 256  # of the sinc to each side, and the steps between two samples that its table has
CUTOFF, KAISER = 0.89, 8.6  # of half the lower rate: flat to 0.39 of that rate, and 80 dB down from half of it
AT_ONCE = 256  # outputs


class Resampler:
    """Output n lies at input n * own_rate / rate: there is no delay, only a wait for the samples after it."""

    def __init__(self, own_rate: float, rate: int) -> None:
        self._step = own_rate / rate
        stretch = max(self._step, 1)
        self._reach = math.ceil(CROSSINGS * stretch)
        offsets = np.arange(1 - self._reach, self._reach + 1) - np.arange(PHASES + 1)[:, None] / PHASES
        taps = np.sinc(offsets * CUTOFF / stretch) * np.i0(KAISER * np.sqrt(1 - (offsets / self._reach) ** 2))
        self._taps = taps / taps.sum(axis=1, keepdims=True)
        self._held, self._dropped, self._made = np.zeros(self._reach - 1), 0, 0

    def push(self, x: Floats) -> Floats:
        if self._step == 1:
            return x
        held = np.concatenate([self._held, x])
        whole_windows = self._dropped + len(held) - 2 * self._reach + 1
        places = np.arange(self._made, math.ceil(whole_windows / self._step)) * self._step - self._dropped
        places = places[places < whole_windows - self._dropped]
        parts = [self._at(held, places[i : i + AT_ONCE]) for i in range(0, len(places), AT_ONCE)]
        self._made += len(places)
        used = min(int(self._made * self._step) - self._dropped, len(held))
        self._held, self._dropped = held[used:], self._dropped + used
        return np.concatenate([np.zeros(0), *parts])

    def _at(self, held: Floats, places: Floats) -> Floats:
        whole, phases = places.astype(int), places % 1 * PHASES
        windows, rows = sliding_window_view(held, 2 * self._reach)[whole], phases.astype(int)
        before, after = (np.einsum("nk,nk->n", windows, self._taps[rows + i]) for i in (0, 1))
        return np.asarray(before + (after - before) * (phases - rows))

    def finish(self) -> Floats:
        """The outputs that lie among the last samples."""
        return self.push(np.zeros(self._reach * (self._step != 1)))

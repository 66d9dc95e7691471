"""What the mask network sees of a spectrum. Leading axes are independent signals."""

from collections import deque
from dataclasses import dataclass

import numpy as np

from stethos._types import Floats

OVERLAP = 4
RELATIVE_FLOOR = 2.0**-20  # of a frame's power: the core's FFT is not trusted further down
QUICK, FAST = 1 / 4, 1 / 8
FEATURE_SCALE = 1 / 4


@dataclass(frozen=True)
class Layout:
    size: int  # STFT length
    edges: tuple[int, ...]  # first bin of each band, then one past the last
    lags: tuple[int, ...]  # three distances, in frames, at which to look back and ahead
    slow_shift: int  # the slow trackers average 2**slow_shift frames


def band_logs(power: Floats, edges: tuple[int, ...], size: int) -> Floats:
    """log2 of each band's power, then of the whole frame's."""
    bands = np.add.reduceat(power[..., : edges[-1]], edges[:-1], axis=-1)
    total = bands.sum(axis=-1, keepdims=True)
    rounding_noise = size / 32  # per bin, of int16 samples under a Hann window
    logs: Floats = np.log2(np.concatenate([bands, total], axis=-1) + total * RELATIVE_FLOOR + rounding_noise)
    return logs


class Features:
    """Running statistics of each band. Every feature is a ratio, so level drops out."""

    def __init__(self, layout: Layout) -> None:
        self.layout = layout
        self.history: deque[Floats] = deque(maxlen=2 * layout.lags[-1] + 1)
        self.age = 0
        bands = np.arange(len(layout.edges) - 1)
        self.beside = {step: np.clip(bands + step, 0, bands[-1]) for step in (-2, -1, 1, 2)}

    def update(self, power: Floats) -> None:
        logs = band_logs(power, self.layout.edges, self.layout.size)
        if not self.history:
            self.history.extend([logs] * 2 * self.layout.lags[-1])
            self.fast = self.mean = self.floor = self.peak = logs
        self.history.append(logs)
        if power.any():  # digital silence says nothing about the noise
            self._track(logs)

    def _track(self, logs: Floats) -> None:
        # Trackers start quick and slow down; until the window has filled they just follow.
        self.age += 1
        settled = max(self.age - (OVERLAP - 1), 1).bit_length() - 1
        slow = 2.0 ** -min(settled, self.layout.slow_shift)
        quick = max(slow, QUICK)
        self.fast = self.fast + (logs - self.fast) * max(slow, FAST)
        self.mean = self.mean + (logs - self.mean) * slow
        self.peak = self.peak + (logs - self.peak) * np.where(logs > self.peak, quick, slow)
        self.floor = self.floor + (self.fast - self.floor) * np.where(self.fast < self.floor, quick, slow)

    def of_middle_frame(self) -> tuple[Floats, Floats]:
        """Features of each band (..., band, 24) and of the frame (..., 3 * bands)."""
        middle, lags = self.layout.lags[-1], self.layout.lags
        now, level = self.history[middle], self.peak[..., -1:]
        before, after = self.history[middle - lags[0]], self.history[middle + lags[0]]
        own = now[..., :-1]
        others = [self.history[middle + sign * lag][..., :-1] for lag in lags for sign in (-1, 1)]
        others += [tracker[..., :-1] for tracker in (self.fast, self.mean, self.floor, self.peak)]
        others += [row[..., self.beside[step]] for row in (before, now, after, self.floor) for step in (-1, 1)]
        others += [now[..., self.beside[step]] for step in (-2, 2)]
        local = np.empty((*own.shape, 24))
        for i, other in enumerate([*others, now[..., -1:], level]):
            local[..., i] = other - own
        local[..., -2] = self.history[middle - lags[1]][..., -1:] - now[..., -1:]
        local[..., -1] = self.history[middle + lags[1]][..., -1:] - now[..., -1:]
        mean, floor = self.mean[..., :-1], self.floor[..., :-1]
        shared = np.concatenate([own - mean, mean - level, floor - mean], axis=-1)
        return local * FEATURE_SCALE, shared * FEATURE_SCALE

"""Tells when a speaker's sound is coming back in through the microphone."""

import numpy as np

from stethos._types import Floats

LOOK_S, LOOKS = 0.2, 4
LOWEST_HZ = 130  # a heart lies under this, and a small speaker over it
STRONGEST_BINS, TONAL_SHARE = 9, 0.8  # of the power: a howl is one to three tones
LOUD = 0.2


class Howl:
    """A howl is loud tones that last, which a heart is not, nor for long a wheeze."""

    def __init__(self, rate: int) -> None:
        self._size, self._heard, self._looks = round(LOOK_S * rate), np.zeros(0), 0
        self._window = np.hanning(self._size)

    def is_in(self, played: Floats, input_peak: float) -> bool:
        self._heard = np.concatenate([self._heard, played])
        if len(self._heard) < self._size:
            return False
        x, self._heard = self._heard[: self._size], self._heard[self._size :]
        power = np.abs(np.fft.rfft(x * self._window)) ** 2
        strongest = np.partition(power[round(LOWEST_HZ * LOOK_S) :], -STRONGEST_BINS)[-STRONGEST_BINS:]
        is_loud = max(np.abs(x).max(), input_peak / 2) > LOUD
        self._looks = self._looks + 1 if is_loud and strongest.sum() > TONAL_SHARE * power.sum() else 0
        if self._looks < LOOKS:
            return False
        self._looks = 0
        return True

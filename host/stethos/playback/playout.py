"""The last moments of each track, read back at the sound card's rate."""

import threading
from collections.abc import Sequence

import numpy as np

from stethos._types import FULL_SCALE, Floats, Int16s
from stethos.playback.pacing import FADE_S, Pacer

KEPT_S = 4
REACH, PHASES = 8, 1024  # of the interpolating filter: samples to each side, and steps between two samples
TAPS = np.arange(1 - REACH, REACH + 1)
_OFFSETS = TAPS - np.arange(PHASES + 1)[:, None] / PHASES
SINC = np.sinc(_OFFSETS) * np.i0(8 * np.sqrt(1 - (_OFFSETS / REACH) ** 2)) / np.i0(8)  # under a Kaiser window


def ramp(count: int) -> Floats:
    return np.sin(np.pi / 2 * (np.arange(count) + 0.5) / count) ** 2


class Playout:
    """One thread puts samples in, and never waits for the one that takes sound out."""

    def __init__(self, tracks: Sequence[str], rate: int, card_rate: int) -> None:
        self.tracks, self.rate, self.card_rate = list(tracks), rate, card_rate
        self.pacer = Pacer()
        self._rings, self._ends = np.zeros((len(tracks), KEPT_S * rate)), [0] * len(tracks)
        self._fade, self._lock = ramp(round(FADE_S * rate)), threading.Lock()

    def put(self, track: str, start: int, samples: Int16s) -> None:
        row, x = self.tracks.index(track), samples / FULL_SCALE
        ring, end, fade = self._rings[row], self._ends[row], len(self._fade)
        with self._lock:
            if start > end:  # a gap: the sound fades into it and out of it
                ring[np.arange(end - fade, end) % len(ring)] *= self._fade[::-1]
                ring[np.arange(max(end, start - len(ring)), start) % len(ring)] = 0
                x[:fade] *= self._fade[: len(x)]
            ring[np.arange(start, start + len(x)) % len(ring)] = x
            self._ends[row] = start + len(x)

    def take(self, frames: int) -> Floats | None:
        """(track, frame) with a full scale of 1, or None while there is nothing to play."""
        with self._lock:
            arrived = min(self._ends) - REACH
            if not (stretch := self.pacer.next(arrived / self.rate, frames / self.card_rate)):
                return None
            places = np.linspace(stretch.start, stretch.end, frames, endpoint=False) * self.rate
            places = places[places < arrived]
            whole = places.astype(int)
            around = self._rings[:, (whole[:, None] + TAPS) % self._rings.shape[1]]
        x = np.einsum("tfk,fk->tf", around, SINC[np.rint((places - whole) * PHASES).astype(int)])
        fade = min(len(places), round(FADE_S * self.card_rate))
        if stretch.fade_in:
            x[:, :fade] *= ramp(fade)
        if stretch.fade_out:
            x[:, len(places) - fade :] *= ramp(fade)[::-1]
        return np.pad(x, ((0, 0), (0, frames - len(places))))

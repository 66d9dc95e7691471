"""Tone, automatic level and limiting, on blocks of any length at the sound card's rate. Full scale is 1."""

from collections import deque

import numpy as np
from scipy import ndimage, signal

from stethos._types import Floats

BANDS_HZ = {"bell": (20, 200), "diaphragm": (100, 1000)}
LOW_CENTRE_HZ, LAPTOP_FROM_HZ, RAISED_BY_HZ = 100, 200, 280

AIM, MOST_GAIN = 0.5, 10 ** (50 / 20)  # peaks at -6 dBFS
SLOT_S, SLOTS, LOUD = 0.25, 24, 0.87  # the level goes by the loud slots of the last 6 s, but not by the loudest three
SLOW_S, FIRST_S = 1.5, 0.1

CEILING, LOOK_AHEAD_S, RELEASE_DB_PER_S = 10 ** (-3 / 20), 0.002, 200


class _Filter:
    def __init__(self, sections: Floats, rows: int, kind: type = float) -> None:
        self.sections = sections
        self.state: Floats = np.zeros((len(sections), rows, 2), kind)

    def __call__(self, x: Floats) -> Floats:
        y, self.state = signal.sosfilt(self.sections, x, zi=self.state)
        return np.asarray(y)


class Tone:
    """Filters (track, frame). `laptop` moves all under 200 Hz up to where a small speaker can play it."""

    def __init__(self, name: str, rows: int, rate: int) -> None:
        self.name, self.rate, self.frames = name, rate, 0
        if name in BANDS_HZ:
            self.band = _Filter(signal.butter(2, BANDS_HZ[name], "bandpass", fs=rate, output="sos"), rows)
        elif name == "laptop":
            self.band = _Filter(signal.butter(4, LAPTOP_FROM_HZ, "highpass", fs=rate, output="sos"), rows)
            self.low = _Filter(signal.butter(6, LOW_CENTRE_HZ, fs=rate, output="sos"), rows, complex)

    def __call__(self, x: Floats) -> Floats:
        if self.name != "laptop":
            return self.band(x) if self.name in BANDS_HZ else x
        # Weaver's single-sideband shift. Its frequencies are whole, so its phases repeat each second.
        turns = 2j * np.pi * (self.frames + np.arange(x.shape[1])) / self.rate
        self.frames = (self.frames + x.shape[1]) % self.rate
        raised = self.low(x * np.exp(-LOW_CENTRE_HZ * turns)) * np.exp((LOW_CENTRE_HZ + RAISED_BY_HZ) * turns)
        return np.asarray(self.band(x) + 2 * raised.real)


class Level:
    """Slowly brings the usual peaks of each track to the same level."""

    def __init__(self, rows: int, rate: int) -> None:
        self.rate, self.heard_s, self.filled_s = rate, 0.0, 0.0
        self.peaks = deque([np.zeros(rows)], SLOTS)
        self.gains, self.most = np.ones(rows), MOST_GAIN

    def __call__(self, x: Floats) -> Floats:
        seconds = x.shape[1] / self.rate
        if self.filled_s >= SLOT_S:
            self.peaks.append(np.zeros(len(x)))
            self.filled_s = 0.0
        self.peaks[-1] = np.maximum(self.peaks[-1], np.abs(x).max(axis=1))
        self.filled_s, self.heard_s = self.filled_s + seconds, self.heard_s + seconds
        usual = np.sort(self.peaks, axis=0)[int(LOUD * len(self.peaks))]
        wanted = np.where(usual > 0, AIM / np.maximum(usual, AIM / self.most), self.gains)
        # It settles quickly at first. It rises no faster than that, as the first beat may be yet to come.
        time_s = np.where(wanted < self.gains, min(max(self.heard_s / 3, FIRST_S), SLOW_S), SLOW_S)
        before, self.gains = self.gains, self.gains * (wanted / self.gains) ** np.minimum(seconds / time_s, 1)
        self.gains = np.minimum(self.gains, self.most)
        return np.asarray(x * np.linspace(before, self.gains, x.shape[1], axis=1))


class Limiter:
    """Lets nothing past the ceiling. It looks ahead, so that its gain never steps."""

    def __init__(self, rate: int) -> None:
        self.ahead, self.release_db = round(LOOK_AHEAD_S * rate), RELEASE_DB_PER_S / rate
        self.held, self.cuts_db = np.zeros(self.ahead), np.zeros(2 * self.ahead)

    def __call__(self, x: Floats) -> Floats:
        fall = self.release_db * np.arange(1, len(x) + 1)
        needed = 20 * np.log10(np.maximum(np.abs(x) / CEILING, 1))
        released = np.maximum.accumulate(np.maximum(needed + fall, self.cuts_db[-1])) - fall
        cuts = np.concatenate([self.cuts_db, released])
        # Each value of the mean is of cuts at least as deep as the delayed sample needs.
        deepest = ndimage.maximum_filter1d(cuts, self.ahead + 1, origin=self.ahead // 2)
        smooth = ndimage.uniform_filter1d(deepest, self.ahead + 1, origin=self.ahead // 2)[-len(x) :]
        delayed = np.concatenate([self.held, x])
        self.held, self.cuts_db = delayed[len(x) :], cuts[len(x) :]
        return np.asarray(delayed[: len(x)] * 10 ** (-smooth / 20))

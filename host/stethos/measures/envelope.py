"""The second witness of a heart rate: how the plain envelope of the sound repeats. It has learnt nothing, so no
sensor is strange to it, but nor can it tell a heart from a drum."""

from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import astuple, dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from stethos._types import Floats
from stethos.measures import mains
from stethos.measures.mains import RATE

STEP = 10  # samples for each point of an envelope
ENVELOPE_HZ = RATE // STEP
SLOWEST, FASTEST = 28, 245
BANDS_HZ = ((25, 60), (50, 120), (100, 250), (200, 600), (25, 400))
LOW_HZ = 130
FLAT = 0.1  # an envelope that varies by less of its mean, as that of hum does, has no rhythm
ALIKE = 0.85  # a peak this good at a whole fraction of the best lag is the true period
NEAR = 0.12
STRETCH_S, MOST_STRETCHES = 8, 16


@dataclass(frozen=True)
class Rhythm:
    bpm: float
    strength: float  # 0 to 1: how well the envelope repeats, after one period and after two
    low_share: float  # of the sound's power, under LOW_HZ


NO_RHYTHM = Rhythm(0.0, 0.0, 0.0)


def _envelopes(x: Floats) -> tuple[Floats, float]:
    """Of each band, and the low share."""
    hz, spectrum = np.fft.rfftfreq(len(x), 1 / RATE), np.fft.rfft(x)
    lows, highs = np.array(BANDS_HZ, float).T[..., None]
    bands = np.fft.irfft(spectrum * hz**4 / (hz**4 + lows**4) / (1 + (hz / highs) ** 4), len(x))
    powers = (bands[:, : len(x) // STEP * STEP] ** 2).reshape(len(bands), -1, STEP).mean(axis=2)
    power = np.abs(spectrum) ** 2
    envelopes = np.sqrt([np.convolve(row, np.hanning(15), "same") for row in powers])
    return envelopes, float(power[hz < LOW_HZ].sum() / (power.sum() + 1e-30))


def _repetition(envelopes: Floats) -> Floats:
    """How alike they are to themselves at each lag. Bands with a clear rhythm count most."""
    count, curves = envelopes.shape[1], []
    for envelope in envelopes:
        envelope = np.minimum(envelope, np.percentile(envelope, 96))  # a knock must not outweigh the beats
        least = count * (FLAT * envelope.mean()) ** 2 + 1e-30
        envelope = envelope - np.convolve(np.pad(envelope, 150, "reflect"), np.ones(301) / 301, "valid")
        alike = np.fft.irfft(np.abs(np.fft.rfft(envelope, 2 * count)) ** 2)[:count]
        curves.append(alike / max(alike[0], least))
    weights = np.maximum(np.array(curves)[:, ENVELOPE_HZ * 60 // FASTEST :].max(axis=1), 1e-3) ** 2
    return np.asarray(weights @ curves / weights.sum())


def _of_stretch(x: Floats) -> Rhythm:
    envelopes, low_share = _envelopes(x)
    curve = _repetition(envelopes)
    lags = np.arange(ENVELOPE_HZ * 60 // FASTEST, min(ENVELOPE_HZ * 60 // SLOWEST, len(curve) // 3))
    peaks = lags[(curve[lags] > curve[lags - 1]) & (curve[lags] >= curve[lags + 1])]
    if not len(peaks):
        return NO_RHYTHM
    # Beats vary in length and systole hardly does, so a beat's peak is broad: peaks are judged by their area.
    area = np.convolve(np.maximum(curve, 0), np.hanning(21), "same")
    best = peaks[np.argmax(area[peaks])]
    for multiple in (5, 4, 3, 2):
        near = peaks[np.abs(peaks * multiple - best) < 0.06 * best]
        if len(near) and area[near].max() > ALIKE * area[best]:
            best = near[np.argmax(area[near])]
            break
    again = curve[round(2 * best * 0.95) : round(2 * best * 1.05) + 1].max()
    return Rhythm(float(60 * ENVELOPE_HZ / best), float(max(min(curve[best], 1.5 * again), 0)), low_share)


def _stretches(chunks: Iterable[NDArray[Any]], rate: int, length: int) -> Iterator[Floats]:
    """Evenly spread over the sound, with no rumble and no hum."""
    count = max(length // (STRETCH_S * rate), 1)
    size, held, at = length // count, list[NDArray[Any]](), 0
    starts = deque(size * np.unique(np.linspace(0, count - 1, MOST_STRETCHES).round().astype(int)))
    for chunk in chunks:
        while starts and starts[0] < at + len(chunk):
            held.append(chunk[max(starts[0] - at, 0) : starts[0] + size - at])
            if starts[0] + size > at + len(chunk):
                break
            yield mains.without_hum(mains.split_rumble(np.concatenate(held).astype(np.float64), rate)[1])
            starts.popleft()
            held = []
        at += len(chunk)


def rhythm_of(chunks: Iterable[NDArray[Any]], rate: int, length: int) -> Rhythm:
    """The rate that most stretches of a sound support, each by its strength."""
    rows = np.array([astuple(_of_stretch(x)) for x in _stretches(chunks, rate, length) if len(x) > 2 * RATE])
    if not len(rows):
        return NO_RHYTHM
    rates, strengths = rows[:, 0], rows[:, 1]
    agree = np.abs(rates[:, None] - rates) <= NEAR * rates[:, None]
    chosen = agree[np.argmax(agree @ strengths)]
    bpm, _, low_share = np.median(rows[chosen], axis=0).tolist()
    return Rhythm(bpm, float(strengths[chosen].mean() * np.sqrt(chosen.mean())), low_share)

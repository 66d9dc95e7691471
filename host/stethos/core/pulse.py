"""Heart rate from the rhythm of a heart sound's envelope."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import chain
from typing import Any

import numpy as np
import soxr
from numpy.typing import ArrayLike, NDArray

from stethos._types import Floats
from stethos.audio.source import check_rate
from stethos.errors import InputError

RATE, STEP = 1000, 5  # the sound is taken to 1 kHz, and its envelopes to 200 Hz
ENVELOPE_HZ = RATE // STEP
SLOWEST, FASTEST = 35, 200
SHORTEST_S, WINDOW_S, HOP_S = 5, 8, 4
BANDS = ((25, 60), (50, 120), (100, 250), (25, 400))
CONFIDENT = 0.25
SPREAD = 21  # lags, about 0.1 s
NEARLY = 0.85  # a peak this good at a fraction of the best lag is the true period
FLAT = 0.1  # an envelope that varies by less of its mean, as hum does, has no rhythm


@dataclass(frozen=True)
class HeartRate:
    bpm: float | None  # None where the signal does not support one
    confidence: float  # 0 to 1: how well the envelope repeats, and how many windows agree


def _repetition(x: Floats) -> Floats:
    """How alike the envelope is to itself at each lag. Bands with a clear rhythm count most."""
    hz, spectrum = np.fft.rfftfreq(len(x), 1 / RATE), np.fft.rfft(x - x.mean())
    longest, curves = ENVELOPE_HZ * 60 // SLOWEST + 2, []
    for low, high in BANDS:
        band = np.fft.irfft(spectrum * hz**4 / (hz**4 + low**4) / (1 + (hz / high) ** 4), len(x))
        power = (band[: len(x) // STEP * STEP] ** 2).reshape(-1, STEP).mean(axis=1)
        envelope = np.sqrt(np.convolve(power, np.hanning(15), "same"))
        envelope = np.minimum(envelope, np.percentile(envelope, 95))  # a bump must not outweigh the beats
        flat = len(envelope) * (FLAT * envelope.mean()) ** 2
        envelope -= np.convolve(np.pad(envelope, 150, "reflect"), np.ones(301) / 301, "valid")
        alike = np.fft.irfft(np.abs(np.fft.rfft(envelope, 2 * len(envelope))) ** 2)[:longest]
        curves.append(alike / (max(alike[0], flat) + 1e-30))
    weights = np.maximum(np.array(curves)[:, ENVELOPE_HZ * 60 // FASTEST :].max(axis=1), 1e-3) ** 2
    return np.asarray(weights @ curves / weights.sum())


def _estimate(x: Floats) -> tuple[float, float]:
    """Beats a minute and confidence, of one window."""
    curve = _repetition(x)
    lags = np.arange(ENVELOPE_HZ * 60 // FASTEST, len(curve) - 1)
    peaks = lags[(curve[lags] > curve[lags - 1]) & (curve[lags] >= curve[lags + 1])]
    if not len(peaks):
        return 0.0, 0.0
    # Beats vary in length and systole hardly does, so a beat's peak is broad: judge peaks by their area.
    area = np.convolve(np.maximum(curve, 0), np.hanning(SPREAD), "same")
    best = peaks[np.argmax(area[peaks])]
    for multiple in (4, 3, 2):
        near = peaks[np.abs(peaks * multiple - best) < 0.08 * best]
        if len(near) and area[near].max() > NEARLY * area[best]:
            best = near[np.argmax(area[near])]
            break
    return float(60 * ENVELOPE_HZ / best), float(max(curve[best], 0))


def heart_rate_of_chunks(chunks: Iterable[NDArray[Any]], rate: int) -> HeartRate:
    resampler, held = soxr.ResampleStream(rate, RATE, 1, "float64"), np.zeros(0)
    windows: list[tuple[float, float]] = []
    offset = None
    for chunk in chain(filter(len, chunks), [np.zeros(0)]):
        offset = float(chunk[:rate].sum() / max(len(chunk[:rate]), 1)) if offset is None else offset
        held = np.concatenate([held, resampler.resample_chunk(chunk.astype(np.float64) - offset, not len(chunk))])
        while len(held) >= (WINDOW_S + HOP_S) * RATE:
            windows.append(_estimate(held[: WINDOW_S * RATE]))
            held = held[HOP_S * RATE :]
    if len(held) < SHORTEST_S * RATE:
        return HeartRate(None, 0.0)
    rates, confidences = np.array([*windows, _estimate(held)]).T
    # The rate that most windows support, each by its confidence.
    agree = np.abs(rates[:, None] - rates) <= 0.15 * rates[:, None]
    chosen = agree[np.argmax(agree @ confidences)]
    confidence = float(confidences[chosen].mean() * np.sqrt(chosen.mean()))
    bpm = round(float(np.median(rates[chosen])), 1) if confidence >= CONFIDENT else None
    return HeartRate(bpm, round(confidence, 2))


def heart_rate(samples: ArrayLike, rate: int) -> HeartRate:
    """The typical rate, from 35 to 200 beats a minute, of 5 s or more of heart sound on any scale."""
    x = np.asarray(samples, np.float64)
    check_rate(rate)
    if x.ndim != 1 or not np.isfinite(x).all():
        raise InputError("samples must be one-dimensional and finite")
    return heart_rate_of_chunks([x], rate)

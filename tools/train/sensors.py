"""Stethoscopes that we have no recordings from: their frequency responses, their noise and their limits."""

import numpy as np
from scipy import fft

from stethos._types import FULL_SCALE, Floats
from tools.signals import Rng, log_uniform


def frequencies(count: int, rate: int) -> Floats:
    return np.asarray(np.maximum(np.arange(count // 2 + 1, dtype=np.float32) * np.float32(rate / count), 0.5))


def shaped(x: Floats, response: Floats) -> Floats:
    return np.asarray(fft.irfft(fft.rfft(x.astype(np.float32)) * response.astype(np.float32), len(x)))


def low_pass(hz: Floats, corner: float, order: float) -> Floats:
    return np.asarray(1 / np.sqrt(1 + np.minimum(hz / corner, 100) ** (2 * order)))


def high_pass(hz: Floats, corner: float, order: float) -> Floats:
    return np.asarray(1 / np.sqrt(1 + np.minimum(corner / hz, 100) ** (2 * order)))


def bump(hz: Floats, centre: float, octaves: float, db: float) -> Floats:
    return np.asarray(np.exp(db / 8.686 * np.exp(-0.5 * (np.log2(hz / centre) / octaves) ** 2)))


def any_sensor(rng: Rng, hz: Floats, variety: float = 1.0) -> Floats:
    """A slope, with some of: a roll-off such as an I2S microphone's at 60 Hz, a band limit, and resonances."""
    response = (np.clip(hz, 25, 1500) / 100) ** float(rng.normal(0, 0.22) * variety)
    if rng.random() < 0.35 * variety:
        response *= high_pass(hz, log_uniform(rng, 20, 90), int(rng.integers(1, 4)))
    if rng.random() < 0.25 * variety:
        response *= low_pass(hz, log_uniform(rng, 300, 1800), int(rng.integers(1, 7)))
    for _ in range(rng.poisson(0.8 * variety)):
        response *= bump(hz, log_uniform(rng, 40, 900), rng.uniform(0.2, 0.8), rng.normal(0, 4))
    return np.asarray(response)


def chest_piece(rng: Rng, hz: Floats) -> Floats:
    """How sound in the room reaches the microphone: nearly always muffled, and with a resonance."""
    if rng.random() < 0.1:
        return np.ones_like(hz)
    ratio, quality = hz / log_uniform(rng, 220, 1200), rng.uniform(0.6, 2.5)
    return np.asarray(1 / np.sqrt((1 - ratio**2) ** 2 + (ratio / quality) ** 2))


def converted(rng: Rng, x: Floats, clipping: float = 0.04) -> tuple[Floats, float]:
    """`x` as a converter gives it: at any level, rounded, and sometimes clipped. Also returns the gain."""
    dbfs = rng.uniform(0, 5) if rng.random() < clipping else -rng.uniform(1, 42 if rng.random() < 0.4 else 9)
    gain = float(FULL_SCALE * 10 ** (dbfs / 20) / (np.abs(x).max() + 1e-12))
    return np.clip(np.rint(x * gain), -FULL_SCALE, FULL_SCALE - 1).astype(np.float32), gain

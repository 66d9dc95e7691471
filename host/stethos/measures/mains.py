"""How much of a sound is mains hum, by what the core's canceller takes out of it."""

from dataclasses import dataclass

import numpy as np
import soxr

from stethos._types import FULL_SCALE, Floats, to_int16
from stethos.core.engines import HumCanceller
from stethos.core.table import MAINS, Settings

RATE = 2000
RUMBLE_HZ = 15
LEAST_DB = -20  # hum that is further under the rest of the sound does no harm
SHORTEST_S = 0.4  # of following it


@dataclass(frozen=True)
class Hum:
    hz: float
    over_rest_db: float

    @property
    def nominal_hz(self) -> int:
        return 50 if self.hz < 55 else 60


def split_rumble(x: Floats, rate: float) -> tuple[Floats, Floats]:
    """What lies under RUMBLE_HZ, less its trend, and what lies above. Both are at RATE."""
    ends = max(round(rate / 50), 1)
    y = soxr.resample(x - np.linspace(x[:ends].mean(), x[-ends:].mean(), len(x)), rate, RATE)
    if len(y) < 2:
        return np.zeros(1), np.zeros(1)
    low = np.fft.irfft(np.fft.rfft(y)[: len(y) * RUMBLE_HZ // RATE + 1], len(y))
    return low - low.mean(), y - low


def _cancelled(above_rumble: Floats) -> tuple[Floats, Floats, float | None]:
    """From where the canceller woke: the sound, what it left, and its last frequency."""
    x = to_int16(above_rumble * (FULL_SCALE / 2 / (np.abs(above_rumble).max() or 1)))
    canceller = HumCanceller(RATE, Settings("dehum").parameters[MAINS])
    rest = canceller.push(x).astype(np.float64)
    found = int(np.argmax(rest != x))
    return x[found:].astype(np.float64), rest[found:], canceller.hz


def without_hum(above_rumble: Floats) -> Floats:
    """On another scale, and less the start if that hums."""
    rest = _cancelled(above_rumble)[1]
    return rest if len(rest) == len(above_rumble) else rest[RATE // 5 :]


def hum_in(above_rumble: Floats) -> Hum | None:
    """In a few seconds at RATE, on any scale."""
    whole, rest, hz = _cancelled(above_rumble)
    if not hz or len(rest) < SHORTEST_S * RATE:
        return None
    over_rest_db = 10 * np.log10((np.var(whole - rest) + 1) / (np.var(rest) + 1))
    return Hum(round(hz, 1), round(float(over_rest_db), 1)) if over_rest_db >= LEAST_DB else None

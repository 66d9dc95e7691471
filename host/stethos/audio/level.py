"""How loud a file is, and how much of it clipped."""

import numpy as np

from stethos._types import FULL_SCALE, Floats


def _decibels(power: float) -> float | None:
    return round(10 * float(np.log10(power)), 1) if power else None


class Level:
    """Measured before resampling, which would round off the flat tops."""

    def __init__(self) -> None:
        self.count, self._energy = 0, 0.0
        self._extremes = [0.0, 0.0]  # the highest sample, and the lowest one's size
        self._clipped = [0, 0]

    def push(self, x: Floats) -> None:
        self.count, self._energy = self.count + len(x), self._energy + float(x @ x)
        for side, extreme in enumerate((float(x.max(initial=0)), -float(x.min(initial=0)))):
            if extreme > self._extremes[side]:
                self._extremes[side], self._clipped[side] = extreme, 0
            if extreme == self._extremes[side] > 64 / FULL_SCALE:
                at = x == (-extreme if side else extreme)
                # A converter or an amplifier may clip short of full scale; then the top is flat.
                if 0.99 < extreme <= 1 or np.any(at[2:] & at[1:-1] & at[:-2]):
                    self._clipped[side] += int(at.sum())

    def describe(self) -> dict[str, float | None]:
        return {
            "peak_dbfs": _decibels(max(self._extremes) ** 2),
            "rms_dbfs": _decibels(self._energy / self.count),
            "clipped_percent": round(100 * sum(self._clipped) / self.count, 3),
        }

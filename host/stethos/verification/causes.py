"""The usual reasons why a firmware's output differs from ours."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import scipy  # which loads scipy.signal, a slow import, only when it is used

from stethos._types import FULL_SCALE, Floats, chunks_of, to_int16
from stethos.verification.spool import Signal

WINDOW = 1 << 14  # samples that are looked at
GAINS = sorted(range(-15, 16), key=abs)  # as powers of two, the likeliest first
FITS = 10 ** (-25 / 10)  # an explanation leaves no more of their output's power than this, or only rounding
BETTER = 0.1  # and no more than this of what the plain comparison leaves


@dataclass(frozen=True)
class Explanation:
    swapped: bool
    late: int  # samples
    sign: int
    shift: int
    modulus: int  # 0 where nothing wraps

    def words(self, delay: int) -> list[str]:
        offset = min(self.late, self.late - delay, key=abs)
        beside = "an aligned output" if offset == self.late else f"the pipeline's delay of {delay}"
        side, plural = "later" if offset > 0 else "earlier", "s" * (abs(offset) != 1)
        said = {
            "swapped bytes": self.swapped,
            f"an offset of {abs(offset)} sample{plural}, {side} than {beside}": offset,
            "an inverted sign": self.sign < 0,
            f"a power-of-two gain of {'1/' * (self.shift < 0)}{2 ** abs(self.shift)}": self.shift,
            f"wrap-around at {self.modulus.bit_length() - 1} bits, where it should saturate": self.modulus,
        }
        return [text for text, fits in said.items() if fits]


def _lag(theirs: Floats, ours: Floats) -> int:
    """How late theirs is. Differences sharpen the peak, and their signs make it deaf to wrapped samples."""
    a, b = (np.sign(np.diff(x, prepend=0)) for x in (theirs, ours))
    likeness = np.abs(scipy.signal.correlate(a, b, method="fft"))
    return int(np.argmax(likeness)) - (len(b) - 1)


def _left(theirs: Floats, ours: Floats, gain: float, modulus: int) -> float:
    """The mean square that an explanation leaves."""
    if not modulus:
        return float(np.mean((theirs - np.clip(gain * ours, -FULL_SCALE, FULL_SCALE - 1)) ** 2))
    error = (theirs - gain * ours + modulus / 2) % modulus - modulus / 2
    # Where ours saturated, the value that theirs wrapped from is unknown.
    return float(np.mean(np.where(np.abs(ours) >= FULL_SCALE - 1, 0, error) ** 2))


def _candidates(theirs: Floats, ours: Floats, delay: int) -> Iterator[tuple[float, float, Explanation]]:
    """Each explanation, the simplest first, after what it leaves and the power of what it explains."""
    for swapped in (False, True):
        x, y = ours, to_int16(theirs).byteswap().astype(np.float64) if swapped else theirs
        if not len(x) or not len(y):
            return
        bits = int(np.ptp(y)).bit_length()
        for late in dict.fromkeys([0, delay, _lag(y, x)]):
            a, b = y[max(late, 0) :], x[max(-late, 0) :]
            a, b = a[: len(b)], b[: len(a)]
            if len(a) < min(len(x), len(y)) // 4 + 1:
                continue
            for modulus, shift, sign in itertools.product(dict.fromkeys([0, 1 << 16, 1 << bits]), GAINS, (1, -1)):
                if not modulus or (modulus >= 256 and 0 <= shift <= 8):
                    left = _left(a, b, sign * 2.0**shift, modulus)
                    yield left, float(np.mean(a**2)), Explanation(swapped, late, sign, shift, modulus)


def usual_causes(theirs: Signal, ours: Signal, delay: int, around: int) -> list[str]:
    """What would turn `ours`, which is aligned with the input, into `theirs` near a sample where they differ."""
    if not any(chunk.any() for chunk in chunks_of(theirs)):
        return ["an output that is all zeros"]
    start = max(around - WINDOW // 4, 0)
    candidates = list(_candidates(theirs[start : start + WINDOW], ours[start : start + WINDOW], delay))
    plain = min((left for left, _, explanation in candidates if not explanation.words(delay)), default=0)
    fitting = [(left, e) for left, power, e in candidates if left <= min(max(FITS * power, 0.5), BETTER * plain)]
    if not fitting or not plain:
        return []
    least = min(left for left, _ in fitting)
    return next(explanation for left, explanation in fitting if left <= 2 * least).words(delay)

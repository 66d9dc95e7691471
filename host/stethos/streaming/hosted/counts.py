"""A fixed scale for numbers whose converter is unknown, from the first of them."""

import math
from dataclasses import dataclass

import numpy as np

from stethos._types import Floats

UNSIGNED_BITS, SIGNED_BITS = (10, 12, 16, 24, 32), (16, 24, 32)
MOST_VOLTS = 8
ODD_SHARE = 0.005  # of the first numbers may be strays
WILD = 2  # times full scale


@dataclass
class Scale:
    middle: float
    half_range: float
    words: str
    last: float  # on the new scale, as is all that `apply` gives
    was_wild: bool = False

    def apply(self, numbers: Floats) -> Floats:
        """A leap far out of range is two numbers run together, and holds the last sample. If it lasts, it clips."""
        if not len(numbers):
            return numbers
        x = (np.nan_to_num(numbers, nan=np.inf) - self.middle) / self.half_range
        wild = np.abs(x) > WILD
        leaps = wild & ~np.concatenate([[self.was_wild], wild[:-1]])
        x = np.where(leaps, np.concatenate([[self.last], x[:-1]]), x).clip(-WILD, WILD)
        self.last, self.was_wild = float(x[-1]), bool(wild[-1])
        return x


def scale_of(first: Floats, word_bits: int = 0) -> Scale:
    """`word_bits` is the width of a binary word, which may be wider than its converter."""
    x = np.nan_to_num(first, posinf=0, neginf=0)
    low, usual, high = np.quantile(x, [ODD_SHARE, 0.5, 1 - ODD_SHARE]).tolist()
    peak = max(high, -low)
    if np.any(x % 1) and peak <= MOST_VOLTS:
        middle, half_range = usual * (low > 0), 2.0 ** math.ceil(math.log2(max(peak, 1)))
        words = f"fractions, with {half_range:g} as full scale"
    elif low >= 0:
        bits = next((bits for bits in (8,) * (word_bits == 8) + UNSIGNED_BITS if high < 2**bits), 64)
        middle = half_range = 2.0 ** (bits - 1)
        words = f"unsigned values of {bits} bits"
    else:  # a quiet sound shows little of its range, so it is given room
        known = (8,) if word_bits == 8 else SIGNED_BITS[word_bits > 16 :]
        bits = next((bits for bits in known if peak <= 2 ** (bits - 1)), 64)
        middle, half_range, words = 0, 2.0 ** (bits - 1), f"signed values of {bits} bits"
    return Scale(middle, half_range, words, (usual - middle) / half_range)

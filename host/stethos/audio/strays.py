"""Numbers among printed samples that are not samples: two that ran together, one cut short, or a date on top."""

from collections.abc import Callable

import numpy as np

from stethos._types import Floats
from stethos.audio.reading import LARGEST_VALUE

FEWEST, RAREST, MOST_ON_TOP = 200, 0.002, 12
MOST_SETTINGS = 3
HEADER = "the numbers up to {} were taken for a header: --skip-lines chooses"
FAR = 2  # times the usual range, beyond that range


def settings_on_top(values: Floats, rate: float | None) -> int:
    """How many of the first rows are a count, a rate or a date, and not samples."""
    if len(values) < 100:
        return 0
    rest = values[MOST_SETTINGS:]
    if not np.all(np.abs(rest[:16]) < LARGEST_VALUE):
        return 0
    low, high = np.array([(column.min(), column.max()) for column in rest.T]).T  # far quicker than along an axis
    fractions = np.any(rest[:2000] != np.rint(rest[:2000]), axis=0)
    for i in reversed(range(MOST_SETTINGS)):
        row = values[i]
        if np.all(row == np.rint(row)) and np.all(np.abs(row) < LARGEST_VALUE):
            counts = (row > len(rest) - 1) & (row < len(values)) & (fractions | (row > high) | (row < low) | (i == 0))
            wild = (row >= 100) & (row / np.where(fractions, 10, 100) > np.maximum(high, -low)) & (high > low)
            numbered = (
                i == 0 and len(row) > 1 and np.array_equal(row, range(len(row))) and fractions[-1] and high[-1] < 1
            )
            rated = (row == rate) & (np.abs(row - rest[0]) > 4 * np.abs(np.diff(rest[:16], axis=0)).max(axis=0))
            if np.any(counts | wild | rated) or numbered:
                return i + 1
    return 0


def _halves(value: float, low: float, high: float, between: float) -> list[float]:
    """The two samples that these digits could be, or else one that lies between its neighbours."""
    digits = f"{value:.0f}" if value % 1 == 0 else ""
    pairs = [[float(digits[:i]), float(digits[i:])] for i in range(1 + (value < 0), len(digits))]
    pairs = [pair for pair in pairs if low <= min(pair) and max(pair) <= high]
    return min(pairs, key=lambda pair: abs(pair[0] - between) + abs(pair[1] - between), default=[between])


def mended(x: Floats, place: Callable[[int], str], keep_rows: bool, find_top: bool, notes: list[str]) -> Floats:
    """A sound cannot leap far out of its range for one sample. With `keep_rows`, the length stays."""
    if len(x) < FEWEST:
        return x
    some = x[:: len(x) // 200_000 + 1]
    low, high = np.quantile(some, [share := max(RAREST, (MOST_ON_TOP + 1) / len(some)), 1 - share])
    middle, width = (low + high) / 2, high - low
    far: list[int] = np.flatnonzero((x > high + FAR * width) | (x < low - FAR * width)).tolist()
    if not far or not width:
        return x

    def is_usual(row: int) -> bool:
        return not 0 <= row < len(x) or abs(x[row] - middle) <= width

    on_top = [row + 1 for row in far[:MOST_ON_TOP] if row < MOST_ON_TOP and is_usual(row + 1)]
    top = max(on_top) if on_top and find_top and not keep_rows else 0
    strays = [row for row in far if row >= top and is_usual(row - 1) and is_usual(row + 1)]
    pieces, done = list[Floats](), top
    for row in strays:
        between = float(np.mean([x[i] for i in (row - 1, row + 1) if 0 <= i < len(x)]))
        between = round(between) if x[row - 1] % 1 == 0 else between
        halves = [between] if keep_rows else _halves(x[row], middle - width, middle + width, between)
        pieces, done = [*pieces, x[done:row], np.array(halves)], row + 1
    if top:
        notes.append(HEADER.format(place(top - 1)))
    if strays:
        cause = "as when a line end or some digits are lost"
        notes.append(
            f"{len(strays)} number(s) far outside the sound were mended, {cause}, the first at {place(strays[0])}"
        )
    return np.concatenate([*pieces, x[done:]])

"""The first witness of a heart rate: the intervals between the sounds that `beats` marks."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from stethos._types import Bools, Floats
from stethos.core.table import Finding

SLOWEST, FASTEST = 27, 240  # a little beyond the 30 to 220 that are promised, as intervals vary
NEAR, MOSTLY = 0.15, 0.7  # in a regular rhythm, most intervals lie this near to those around them
NEIGHBOURS = 9
PLAUSIBLE = 0.4  # an interval further from the rest of a regular rhythm is a wrong mark
BEATS_A_BREATH = 1 / np.linspace(1 / 14, 1 / 2.8, 40)
FITTED, FEWEST_FITTED, LEFT_OVER = 12, 8, 0.075  # intervals in one fit of breathing, and the share that it may leave
SMALL_CHANGE, WIDEST_SWING = 0.09, 1.9


@dataclass(frozen=True)
class Cycles:
    """From each S1 to the next, in seconds."""

    intervals: Floats
    systoles: Floats  # NaN where no S2 was heard
    confidences: Floats

    @property
    def confidence(self) -> float:
        return float(self.confidences.mean()) if len(self.confidences) else 0.0

    def only(self, kept: Bools) -> "Cycles":
        return Cycles(self.intervals[kept], self.systoles[kept], self.confidences[kept])


def cycles_of(beats: Sequence[Finding]) -> Cycles:
    starts, ends, confidences = (np.array([b[key] for b in beats], float) for key in ("start_s", "end_s", "confidence"))
    middles, rows = (starts + ends) / 2, []  # these wander less than the edges do
    for first, last in pairwise(i for i, beat in enumerate(beats) if beat["sound"] == "S1"):
        interval = middles[last] - middles[first]
        if last - first <= 2 and 60 / FASTEST <= interval <= 60 / SLOWEST:
            systole = starts[first + 1] - starts[first] if last - first == 2 else np.nan
            rows.append((interval, systole, confidences[first : last + 1].mean()))
    return Cycles(*np.array(rows).reshape(-1, 3).T)


def _against_neighbours(intervals: Floats) -> Floats:
    """A long take may speed up and slow down and yet be regular, so each is held against those around it."""
    medians = np.median(sliding_window_view(intervals, min(NEIGHBOURS, len(intervals))), axis=1)
    return np.asarray(intervals / medians[np.clip(np.arange(len(intervals)) - NEIGHBOURS // 2, 0, len(medians) - 1)])


def _follows_breathing(intervals: Floats) -> bool:
    """Slow breathing changes each interval little from the last. Quick breathing swings them, nearly as a sine."""
    if (count := min(len(intervals), FITTED)) < FEWEST_FITTED:
        return False
    pieces, phases = sliding_window_view(np.log(intervals), count)[:: count // 2].T, 2 * np.pi * np.arange(count)
    swings = (np.column_stack([np.ones(count), np.sin(phases / n), np.cos(phases / n)]) for n in BEATS_A_BREATH)
    left = np.sqrt(np.min([np.linalg.lstsq(swing, pieces, rcond=None)[1] for swing in swings], axis=0) / (count - 4))
    smooth = (np.median(np.abs(np.diff(pieces, axis=0)), axis=0) < SMALL_CHANGE) | (left < LEFT_OVER)
    return bool(np.mean(smooth & (np.ptp(pieces, axis=0) < np.log(WIDEST_SWING))) >= 0.5)


def near(cycles: Cycles, interval: float, share: float = NEAR) -> Cycles:
    return cycles.only(np.abs(np.log(cycles.intervals / interval)) <= np.log(1 + share))


def regular_part(cycles: Cycles) -> tuple[Cycles, float] | None:
    """The cycles of a regular rhythm, and its typical interval. Missed beats and marked noises are left out."""
    ratios = _against_neighbours(cycles.intervals)
    missed = (ratios > 1.5) & (np.abs(ratios - np.rint(ratios)) < NEAR)
    if missed.mean() > 1 - MOSTLY:
        return None
    heard = cycles.only(~missed)
    ratios = _against_neighbours(heard.intervals)
    steady = heard.intervals[np.abs(ratios - 1) <= NEAR]
    # Where several beats in a row were missed, the doubled intervals agree with each other, but not with the whole.
    if len(steady) >= MOSTLY * len(ratios) and abs(steady.mean() / np.median(heard.intervals) - 1) <= NEAR:
        return heard.only(np.abs(np.log(ratios)) < np.log(1 + PLAUSIBLE)), float(steady.mean())
    return (heard, float(heard.intervals.mean())) if _follows_breathing(heard.intervals) else None

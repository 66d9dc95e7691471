"""What a column of times says of the samples beside it: how often they came, and where some were lost.

Rounding, and stamps made on arrival, put the times behind for a moment. Only a loss puts them behind for good.
"""

from dataclasses import dataclass

import numpy as np

from stethos._types import Floats, Int64s

PARTS = 9  # of the whole, whose middle pace is not upset by a few long gaps
TOGETHER, SELDOM = 1 / 4, 0.1  # samples that come this soon after another came in a burst, unless that is so seldom


@dataclass(frozen=True)
class Pace:
    period: float  # in the times' own unit
    gaps: list[tuple[int, int]]  # the row that follows each, and the samples lost
    restarts: Int64s  # rows at which the clock went back


def _resolution(steps: Floats) -> float:
    """The power of ten to which the times were rounded, or 0."""
    some = steps[steps > 0][:1000]
    for tick in 10.0 ** (np.floor(np.log10(some.min()) + 0.01) - np.arange(3)):
        if np.all(np.abs(some / tick - np.rint(some / tick)) < 0.01):
            return float(tick)
    return 0.0


def _mean_step(steps: Floats) -> float:
    return float(np.median([part.mean() for part in np.array_split(steps, min(PARTS, len(steps)))]) or steps.mean())


def _without_restarts(steps: Floats) -> Int64s:
    """Mends the steps in place. One wild time is no restart, as the next step undoes it."""
    usual = _mean_step(steps.clip(0))
    back = np.flatnonzero(steps < -max(100 * usual, float(np.percentile(steps, 99.9))))
    restarts = []
    for at in back.tolist():
        undone = [i for i in (at - 1, at + 1) if 0 <= i < len(steps) and abs(steps[i] + steps[at]) < -steps[at] / 2]
        restarts += [] if undone else [at + 1]
        steps[[at, *undone]] = usual
    return np.array(restarts, np.int64)


def _between_bursts(elapsed: Floats, ends: Int64s) -> float:
    """The period, from the last sample of one burst to that of another."""
    cuts = np.unique(ends[np.linspace(0, len(ends) - 1, PARTS + 1).astype(int)])
    return float(np.median(np.diff(elapsed[cuts]) / np.diff(cuts)))


def _losses(lateness: Floats, suspects: Int64s, burst: float) -> list[tuple[int, int]]:
    """A loss is how much later the promptest times are after a long step than they were before it, in samples."""
    gaps, since = [], 0
    for row in (suspects + 1).tolist():
        excess = lateness[row] - lateness[row - 1]
        reach = int(min(4 * max(excess, 0) + 8 + 32 * burst, len(lateness)))
        after = lateness[row : row + reach]
        later = min(after.min() - lateness[max(row - reach, since) : row].min(), excess)
        doubt = burst * (0.8 if len(after) == reach else 4)  # at the end, the times have had no room to catch up
        if later > max(excess / 3, 0.7, doubt):
            gaps.append((since := row, round(later)))
    return gaps


def pace_of(times: Floats) -> Pace | None:
    """None if the times do not advance."""
    steps = np.diff(times)
    if not (steps > 1e-30).any():
        return None
    restarts = _without_restarts(steps)
    if (period := _mean_step(steps)) <= 1e-30:
        return None
    tick, ends, burst = 1.01 * _resolution(steps), np.flatnonzero(steps > 1.01 * period), 0.0
    elapsed, places = np.concatenate([[0], np.cumsum(steps)]), np.arange(len(times), dtype=np.float64)
    if np.mean(steps < TOGETHER * period) < SELDOM:  # by the sampler's own clock, so most steps are the period
        middle = float(np.median(steps[:: len(steps) // 100_000 + 1]))
        slack = max(tick, middle / 2, 6 * float(np.median(np.abs(steps[:100_000] - middle))))
        period = float(steps.mean(where=steps <= middle + slack))
        suspects = np.flatnonzero(steps > period + slack)
    elif len(ends) > 1:
        period = max(_between_bursts(elapsed, ends), period / 4)
        burst = float(np.median(steps[ends])) / period
        suspects = ends[steps[ends] > period + tick]
    else:
        suspects = ends[:0]
    gaps = _losses(elapsed / period - places, suspects, burst) if len(suspects) else []
    if gaps:
        places += np.cumsum(np.bincount([row for row, _ in gaps], [float(lost) for _, lost in gaps], len(times)))
    places -= places.mean()
    return Pace(float(places @ elapsed / (places @ places)), gaps, restarts)


def filled(x: Floats, gaps: list[tuple[int, int]], fade: float) -> Floats:
    """Each gap rests at the mean, which is reached and left within `fade` samples."""
    rows, lengths = np.array(gaps).T
    depths = np.concatenate([np.arange(1, length + 1) for length in lengths])
    is_whole = x.dtype.kind in "iu" or not np.any(x[:20_000] % 1)
    rest, left, right = x.mean(), np.repeat(x[rows - 1], lengths), np.repeat(x[rows], lengths)
    spans = np.repeat(lengths + 1, lengths)
    fades = np.minimum(fade, spans)
    leaving, coming = (np.maximum(1 - distance / fades, 0) for distance in (depths, spans - depths))
    filling = rest + leaving * (left - rest) + coming * (right - rest)
    return np.insert(x, np.repeat(rows, lengths), np.rint(filling) if is_whole else filling)

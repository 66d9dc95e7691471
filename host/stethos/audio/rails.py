"""Clipping, wherever the rail lies. A free sound grows rarer towards its peaks; a clipped one piles up there."""

import numpy as np

from stethos._types import Floats

MOST_SAMPLES = 1 << 19  # that are sorted
BINS, OUTER_BINS, INNER_BINS = 100, 10, 8
PILED = 6  # times the bins further in; the crest of a pure tone reaches 4
FEWEST = 8


def share_on_rail(rising: Floats, step: float, highest: float, share_at_highest: float) -> float:
    """Of the upper rail. `rising` is some of the samples in order, and the last two arguments are about them all."""
    at_full_scale = share_at_highest if 0.99 < highest <= 1 else 0.0
    bottom, top = np.quantile(rising, [0.0002, 0.9998], method="nearest")
    if top - bottom < 4 * step or not step:
        return at_full_scale
    width = step * np.ceil((top - bottom) / BINS / step)
    edges = top + step / 2 - width * np.arange(OUTER_BINS + INNER_BINS + 3)
    beyond = len(rising) - np.searchsorted(rising, edges)
    counts = np.diff(beyond)
    # An amplifier's rail is noisy, and a filter after it rings, so the pile may lie a little inside the extreme.
    rail = int(np.argmax(counts[: max(round((top - bottom) / width * OUTER_BINS / BINS), 1)]))
    usual = counts[rail + 2 : rail + 2 + min(INNER_BINS, int((top - bottom) / width / 4))].mean()
    piled = beyond[rail + 2] - (rail + 2) * usual
    if counts[rail] < max(PILED * usual, FEWEST) or beyond[max(rail - 1, 0)] > counts[rail]:
        return at_full_scale
    return share_at_highest if share_at_highest * len(rising) > piled / 2 else max(piled / len(rising), at_full_scale)

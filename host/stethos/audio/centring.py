"""Takes away the offset that a sound rests on, as a board's capture does.

A board can only follow the offset as it comes, which turns the phase of the lowest notes. A file is known whole, so a
steady offset is simply subtracted, and a wandering one is followed with no lag.
"""

from collections.abc import Iterable, Iterator

import numpy as np

from stethos._types import FULL_SCALE, Floats
from stethos.audio.survey import Survey

NEGLIGIBLE = 1 / 2  # of the sound's RMS


def wanders(survey: Survey) -> bool:
    return survey.wander > survey.spread and survey.count > survey.rate


def offset_of(survey: Survey) -> float:
    """0 for a centred sound. Of 16-bit samples it is a whole number of steps, so that they stay 16-bit samples."""
    if abs(survey.mean) <= NEGLIGIBLE * survey.spread or survey.count < survey.cell:
        return 0.0
    in_steps = survey.stretches[0] * FULL_SCALE
    return round(survey.mean * FULL_SCALE) / FULL_SCALE if np.all(in_steps == np.rint(in_steps)) else survey.mean


def centred(blocks: Iterable[Floats], survey: Survey) -> Iterator[Floats]:
    done, offset, baseline = 0, offset_of(survey), np.pad(survey.baseline, 1, "reflect", reflect_type="odd")
    middles = (np.arange(len(baseline)) - 0.5) * survey.cell
    for block in blocks:
        yield block - (np.interp(done + np.arange(len(block)), middles, baseline) if wanders(survey) else offset)
        done += len(block)

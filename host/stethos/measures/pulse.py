"""Heart rate, from the sounds that `beats` marks. It is given only where the marks bear it out."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import soxr
from numpy.typing import ArrayLike, NDArray

from stethos._types import FULL_SCALE, Floats, chunks_of, to_int16
from stethos.audio.reading import check_rate
from stethos.core.processing import Processor
from stethos.core.table import Finding, find
from stethos.errors import InputError
from stethos.measures.sound_check import CAUSES, Problem, check, likely_cause

BEATS = "beats"
TOO_SHORT, NO_HEART, IRREGULAR = "too short", "no heart sound", "irregular"
SHORTEST_S, FEWEST_CYCLES = 4, 3
SLOWEST, FASTEST = 27, 240  # a little beyond the 30 to 220 that are promised, as intervals vary
CONFIDENT = 0.75  # the mean confidence of the marks
COVERED, ENOUGH_S = 0.5, 20  # whole cycles must fill this share of the sound, or of that many seconds
NEAR, MOSTLY = 0.15, 0.7  # in a regular rhythm, most intervals lie this near to those around them
NEIGHBOURS = 9

Chunks = Callable[[], Iterable[NDArray[Any]]]  # can be read more than once


@dataclass(frozen=True)
class HeartRate:
    bpm: float | None  # None where it is withheld
    confidence: float  # 0 to 1, of the marks that it rests on
    reason: str | None = None  # why it is withheld: "too short", "no heart sound" or "irregular"
    spread_ms: float | None = None  # the standard deviation of the intervals
    systole_ms: float | None = None  # the median from the start of S1 to the start of S2
    diastole_ms: float | None = None  # and from there to the start of the next S1
    cause: str | None = None  # where it is withheld, the kind of problem in the sound that may explain it


def in_words(rate: HeartRate) -> str:
    if rate.bpm is None:
        return f"withheld: {rate.reason}" + (f"; the likely cause is {CAUSES[rate.cause]}" if rate.cause else "")
    lengths = f"systole {rate.systole_ms:.0f} ms, diastole {rate.diastole_ms:.0f} ms"
    return f"{rate.bpm:.0f} beats a minute (intervals vary by {rate.spread_ms:.0f} ms; {lengths})"


def _cycles(beats: Sequence[Finding]) -> Floats:
    """A row for each S1, S2, S1 in turn: its interval and its systole in seconds, and its confidence."""
    rows = []
    for cycle in zip(beats, beats[1:], beats[2:], strict=False):
        if [beat["sound"] for beat in cycle] == ["S1", "S2", "S1"]:
            starts, ends, confidences = (
                np.array([b[key] for b in cycle], float) for key in ("start_s", "end_s", "confidence")
            )
            middles = (starts + ends) / 2  # these wander less than the edges do
            rows.append((middles[2] - middles[0], starts[1] - starts[0], confidences.mean()))
    return np.array([row for row in rows if 60 / FASTEST <= row[0] <= 60 / SLOWEST]).reshape(-1, 3)


def rate_of_beats(beats: Sequence[Finding], seconds: float) -> HeartRate:
    if seconds < SHORTEST_S:
        return HeartRate(None, 0.0, TOO_SHORT)
    intervals, systoles, confidences = _cycles(beats).T
    confidence = round(float(confidences.mean()), 2) if len(intervals) else 0.0
    if confidence < CONFIDENT:
        return HeartRate(None, confidence, NO_HEART)
    if len(intervals) < FEWEST_CYCLES and seconds < (FEWEST_CYCLES + 1.5) * intervals.mean():
        return HeartRate(None, confidence, TOO_SHORT)
    if len(intervals) < FEWEST_CYCLES or intervals.sum() < COVERED * min(seconds, ENOUGH_S):
        return HeartRate(None, confidence, NO_HEART)
    # A long take may speed up and slow down and yet be regular, so each interval is held against its neighbours.
    firsts = np.clip(np.arange(len(intervals)) - NEIGHBOURS // 2, 0, max(len(intervals) - NEIGHBOURS, 0))
    around = np.array([np.median(intervals[first : first + NEIGHBOURS]) for first in firsts])
    steady = np.abs(intervals / around - 1) <= NEAR
    spread_ms, systole_ms, diastole_ms = (
        round(1000 * float(value)) for value in (intervals.std(), np.median(systoles), np.median(intervals - systoles))
    )
    # Where several beats in a row were missed, the doubled intervals agree with each other, but not with the whole.
    if steady.mean() < MOSTLY or abs(intervals[steady].mean() / np.median(intervals) - 1) > NEAR:
        return HeartRate(None, confidence, IRREGULAR, spread_ms, systole_ms, diastole_ms)
    return HeartRate(
        round(60 / float(intervals[steady].mean()), 1), confidence, None, spread_ms, systole_ms, diastole_ms
    )


def with_cause(rate: HeartRate, problems: Sequence[Problem]) -> HeartRate:
    return replace(rate, cause=likely_cause(problems)) if rate.reason in (NO_HEART, IRREGULAR) else rate


def _resampled(chunks: Chunks, rate: int) -> Iterator[Floats]:
    """At the rate of `beats`, less the level at which the sound begins, so that no step opens it."""
    resampler, offset = soxr.ResampleStream(rate, find(BEATS).rate, 1, "float64"), None
    for chunk in filter(len, chunks()):
        offset = float(np.mean(chunk[:rate])) if offset is None else offset
        yield resampler.resample_chunk(chunk.astype(np.float64) - offset)
    yield resampler.resample_chunk(np.zeros(0), True)


def find_beats(chunks: Chunks, rate: int) -> list[Finding]:
    """The marks of a sound at any rate and on any scale."""
    peak = max(float(np.abs(x).max(initial=0)) for x in _resampled(chunks, rate))
    gain, processor = (FULL_SCALE - 1) / peak if peak else 1, Processor(BEATS)
    for x in _resampled(chunks, rate):
        processor.push(to_int16(x * gain))
    processor.finish()
    return processor.findings


def beats_of(findings: Mapping[Any, list[Finding]], chunks: Chunks, rate: int) -> list[Finding]:
    """The marks that a run has already found, or else those of its input."""
    return findings[BEATS] if BEATS in findings else find_beats(chunks, rate)


def heart_rate(samples: ArrayLike, rate: int) -> HeartRate:
    """The typical rate, from 30 to 220 beats a minute, of 4 s or more of heart sound on any scale."""
    x = np.asarray(samples, np.float64)
    check_rate(rate)
    if x.ndim != 1 or not np.isfinite(x).all():
        raise InputError("samples must be one-dimensional and finite")
    found = rate_of_beats(find_beats(lambda: chunks_of(x), rate), len(x) / rate)
    return with_cause(found, check(x, rate)) if found.reason in (NO_HEART, IRREGULAR) else found

"""Heart rate, from two witnesses: the `intervals` between the marks of `beats`, and the `envelope` of the sound."""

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
from stethos.measures import envelope, intervals
from stethos.measures.envelope import Rhythm
from stethos.measures.intervals import Cycles
from stethos.measures.sound_check import CAUSES, Problem, check, likely_cause

BEATS = "beats"
TOO_SHORT, NO_HEART, IRREGULAR = "too short", "no heart sound", "irregular"
SHORTEST_S, FEWEST_CYCLES = 4, 3
CONFIDENT, CREDIBLE = 0.75, 0.6  # the mean confidence of marks that stand alone, and of those that back the envelope
BEYOND_DOUBT = 0.93
COVERED, ENOUGH_S = 0.5, 20  # whole cycles must fill this share of the sound, or of that many seconds
FAINT, SURE, SURE_ALONE, CERTAIN = 0.25, 0.4, 0.5, 0.7  # strengths of the envelope's rhythm
HEART_LIKE = 0.8  # with no marks at all, only a sound with this low share is taken for a heart
USUAL_BPM = 35, 205  # that the envelope may give without the marks' backing

Chunks = Callable[[], Iterable[NDArray[Any]]]  # can be read more than once


@dataclass(frozen=True)
class HeartRate:
    bpm: float | None  # None where it is withheld
    confidence: float  # 0 to 1, of the marks that it rests on, or else of the envelope's rhythm
    reason: str | None = None  # why it is withheld: "too short", "no heart sound" or "irregular"
    spread_ms: float | None = None  # the standard deviation of the intervals
    systole_ms: float | None = None  # the median from the start of S1 to the start of S2, where S2 is heard
    diastole_ms: float | None = None  # and from there to the start of the next S1
    cause: str | None = None  # where it is withheld, the kind of problem in the sound that may explain it
    mean_bpm: float | None = None  # of an irregular rhythm


def in_words(rate: HeartRate) -> str:
    if rate.bpm is None:
        said = f"withheld: {rate.reason}" if rate.mean_bpm is None else f"about {rate.mean_bpm:.0f}, irregular"
        return said + (f"; the likely cause is {CAUSES[rate.cause]}" if rate.cause else "")
    detail = "from the envelope alone" if rate.spread_ms is None else f"intervals vary by {rate.spread_ms:.0f} ms"
    if rate.systole_ms is not None:
        detail += f"; systole {rate.systole_ms:.0f} ms, diastole {rate.diastole_ms:.0f} ms"
    return f"{rate.bpm:.0f} beats a minute ({detail})"


def _described(cycles: Cycles, interval: float) -> HeartRate:
    rate = HeartRate(round(60 / interval, 1), round(cycles.confidence, 2), None, round(1000 * cycles.intervals.std()))
    both = cycles.only(~np.isnan(cycles.systoles))
    if len(both.intervals) < len(cycles.intervals) / 2:
        return rate
    systole_ms, diastole_ms = (round(1000 * np.median(s)) for s in (both.systoles, both.intervals - both.systoles))
    return replace(rate, systole_ms=systole_ms, diastole_ms=diastole_ms)


def _by_marks(cycles: Cycles, seconds: float) -> HeartRate:
    count, confidence = len(cycles.intervals), round(cycles.confidence, 2)
    if confidence < CONFIDENT:
        return HeartRate(None, confidence, NO_HEART)
    if count < FEWEST_CYCLES and seconds < (FEWEST_CYCLES + 1.5) * cycles.intervals.mean():
        return HeartRate(None, confidence, TOO_SHORT)
    if count < FEWEST_CYCLES or cycles.intervals.sum() < COVERED * min(seconds, ENOUGH_S):
        return HeartRate(None, confidence, NO_HEART)
    if regular := intervals.regular_part(cycles):
        return _described(*regular)
    whole = _described(cycles, float(cycles.intervals.mean()))
    return replace(whole, bpm=None, reason=IRREGULAR, mean_bpm=whole.bpm)


def _by_envelope(rhythm: Rhythm, cycles: Cycles) -> HeartRate | None:
    """The less that the marks bear it out, the surer it must be."""
    if rhythm.strength < FAINT:
        return None
    agreeing = intervals.near(cycles, 60 / rhythm.bpm)
    is_backed = len(agreeing.intervals) >= max(FEWEST_CYCLES, len(cycles.intervals) / 2)
    if is_backed and agreeing.confidence >= CREDIBLE:
        return _described(
            intervals.near(cycles, 60 / rhythm.bpm, intervals.PLAUSIBLE), float(agreeing.intervals.mean())
        )
    heard_a_heart = len(cycles.intervals) >= FEWEST_CYCLES and cycles.confidence >= CREDIBLE
    needed = SURE if heard_a_heart else SURE_ALONE if rhythm.low_share >= HEART_LIKE else np.inf
    if rhythm.strength >= needed and USUAL_BPM[0] <= rhythm.bpm <= USUAL_BPM[1]:
        return HeartRate(round(rhythm.bpm, 1), round(rhythm.strength, 2))
    return None


def _overrules(rhythm: Rhythm, marked: HeartRate) -> bool:
    """Sure and regular marks go wrong in two ways: two beats are taken for S1 and S2, or S1 and S2 for two beats."""
    if marked.mean_bpm and marked.confidence >= BEYOND_DOUBT:  # what else repeats is a systole, or a pattern of beats
        return abs(rhythm.bpm / marked.mean_bpm - 1) < envelope.NEAR
    if not marked.bpm:
        return True
    if marked.systole_ms is not None:
        return abs(rhythm.bpm / marked.bpm / 2 - 1) < envelope.NEAR
    return abs(marked.bpm / rhythm.bpm / 2 - 1) < envelope.NEAR and rhythm.strength >= CERTAIN


def of_witnesses(beats: Sequence[Finding], rhythm: Rhythm, seconds: float) -> HeartRate:
    cycles = intervals.cycles_of(beats)
    marked, enveloped = _by_marks(cycles, seconds), _by_envelope(rhythm, cycles)
    return enveloped if enveloped and _overrules(rhythm, marked) else marked


def rate_of_beats(beats: Sequence[Finding], chunks: Chunks, rate: int, length: int) -> HeartRate:
    """Of a sound of `length` samples, whose marks are known."""
    if length < SHORTEST_S * rate:
        return HeartRate(None, 0.0, TOO_SHORT)
    return of_witnesses(beats, envelope.rhythm_of(chunks(), rate, length), length / rate)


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
    found = rate_of_beats(find_beats(lambda: chunks_of(x), rate), lambda: chunks_of(x), rate, len(x))
    return with_cause(found, check(x, rate)) if found.reason in (NO_HEART, IRREGULAR) else found

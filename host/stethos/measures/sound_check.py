"""What is wrong with a sound, as the builder of its sensor would want to be told."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from stethos._types import chunks_of
from stethos.audio import words
from stethos.audio.input import Input, open_input
from stethos.audio.reading import LARGEST_VALUE, ReadOptions, Words, check_rate
from stethos.audio.survey import Survey
from stethos.core.table import Pipeline, Settings, as_settings, traits
from stethos.errors import InputError
from stethos.measures import mains

LEAST_CLIPPED, ONE_SIDED = 0.003, 1 / 20  # a share of the samples; and of the clipped ones
FEW_STEPS = 12  # from the centre to the usual peaks
HEAVY_RUMBLE_DB = 8
MOSTLY_STILL = 0.3  # a sound with more silence than this is gated or made up, and has no dropouts
HEART_RATE_HZ, BREATHING_RATE_HZ = 500, 2000
NOTHING_WRONG = "The sound check finds nothing wrong"

# Each kind, from the likeliest to cost a heart rate, and what it is called as that cause. An offset is always mended.
CAUSES = {
    "silence": "that the sound is silent",
    "broken": "broken samples",
    "rate": "the low sample rate",
    "faint": "the faint level",
    "clipping": "clipping",
    "dropouts": "dropouts",
    "hum": "mains hum",
    "rumble": "rumble",
}


@dataclass(frozen=True)
class Problem:
    kind: str  # "silence", "broken", "rate", "faint", "clipping", "dropouts", "hum", "rumble" or "offset"
    text: str  # what was found, then the remedy
    values: dict[str, float] = field(default_factory=dict)


def _beside_the_rest(db: float) -> str:
    return f"{abs(db):.0f} dB {'over' if db > 0 else 'under'}" if round(db) else "as loud as"


def _rate(survey: Survey, pipeline: Pipeline | None) -> Iterator[Problem]:
    for_breathing = pipeline is not None and traits(pipeline).hears_breathing
    needed, wanted = (BREATHING_RATE_HZ, "breath sounds") if for_breathing else (HEART_RATE_HZ, "heart sounds")
    if survey.rate < 0.98 * needed:
        text = f"At {survey.rate:g} Hz it holds nothing above {survey.rate / 2:g} Hz, which is too little for {wanted}"
        yield Problem("rate", f"{text}: sample at {2 * needed} Hz or more", {"hz": survey.rate})


def _faint(survey: Survey) -> Iterator[Problem]:
    if (steps := round(survey.usual_peak / survey.step)) < FEW_STEPS and survey.usual_peak < 0.5:
        text = f"It is faint, with peaks of only {max(steps, 1)} step(s) of the converter"
        yield Problem("faint", f"{text}: turn the gain up, or add an amplifier", {"steps": steps})


def _clipping(survey: Survey) -> Iterator[Problem]:
    low, high = survey.clipped
    if low + high >= LEAST_CLIPPED:
        text, remedy = f"{100 * (low + high):.1f} % of it is clipped", "turn the gain down"
        if min(low, high) < ONE_SIDED * (low + high):
            text += f", at the {'top' if high > low else 'bottom'} only"
            remedy = f"bias the input to the middle of its range, or {remedy}"
        values = {"low_percent": round(100 * low, 2), "high_percent": round(100 * high, 2)}
        yield Problem("clipping", f"{text}: {remedy}", values)


def _dropouts(survey: Survey) -> Iterator[Problem]:
    middle = sum(survey.usual_range) / 2
    stills = [
        still
        for still in survey.stills
        if abs(still.value - middle) < 0.8 * survey.usual_peak  # else it is on a rail
        and still.swing > 4 * survey.step  # else the sound has merely faded away
    ]
    if 0 < (lost := sum(still.length for still in stills)) < MOSTLY_STILL * survey.count:
        seconds, first_s = round(lost / survey.rate, 3), round(stills[0].start / survey.rate, 2)
        text = f"It has {len(stills)} dropout(s), of {seconds:g} s in all, the first at {first_s:g} s"
        remedy = "check the connections, and give the recorder a larger buffer or a faster line"
        yield Problem("dropouts", f"{text}: {remedy}", {"count": len(stills), "seconds": seconds, "first_s": first_s})


def _hum_and_rumble(survey: Survey) -> Iterator[Problem]:
    bands = [mains.split_rumble(stretch, survey.rate) for stretch in survey.stretches]
    if hums := [hum for _, above in bands if (hum := mains.hum_in(above))]:
        hum = max(hums, key=lambda hum: hum.over_rest_db)
        text = f"Mains hum at {hum.nominal_hz} Hz is {_beside_the_rest(hum.over_rest_db)} the rest of the sound"
        remedy = "run the laptop from its battery, and shorten or shield the microphone's wires"
        yield Problem("hum", f"{text}: {remedy}", {"hz": hum.hz, "db": hum.over_rest_db})
    # The middle stretch speaks for all, so that one knock is not called rumble.
    over_db = [10 * np.log10((low @ low + 1e-60) / (above @ above + 1e-60)) for low, above in bands]
    db = round(float(np.median(np.repeat(over_db, [len(low) // 100 + 1 for low, _ in bands]))), 1)
    if db >= HEAVY_RUMBLE_DB and survey.count >= survey.rate:
        text = f"Rumble under {mains.RUMBLE_HZ} Hz is {_beside_the_rest(db)} the rest of the sound"
        remedy = "strap the chest piece on instead of holding it, and keep the tube and the cable still"
        yield Problem("rumble", f"{text}: {remedy}", {"db": db})


def _offset(survey: Survey) -> Iterator[Problem]:
    if abs(survey.mean) > max(survey.usual_peak / 2, survey.spread):
        times = round(abs(survey.mean) / survey.spread, 1)
        text = f"It rests on an offset of {times:.0f} times its own RMS, which Stethos takes away"
        yield Problem("offset", f"{text}: other programs may need the bias subtracted", {"times_rms": times})


def problems_in(survey: Survey, pipeline: Pipeline | None = None) -> list[Problem]:
    if not survey.count or survey.extremes[0] == survey.extremes[1]:
        return [Problem("silence", "It is silent: check the microphone's power and wiring, and the choice of input")]
    measured = (_faint, _clipping, _dropouts, _hum_and_rumble, _offset) if survey.step else ()
    return [*_rate(survey, pipeline), *(problem for measure in measured for problem in measure(survey))]


def problems_of(audio: Input, pipeline: Pipeline | None) -> list[Problem]:
    return [Problem("broken", text) for text in audio.broken] + problems_in(audio.survey, pipeline)


def likely_cause(problems: Sequence[Problem]) -> str | None:
    """The kind of problem that best explains why no heart rate was found."""
    return next((kind for kind in CAUSES if any(problem.kind == kind for problem in problems)), None)


def check(
    sound: ArrayLike | str | PathLike[str],
    rate: float | None = None,
    *,
    settings: Settings | str | None = None,
    options: ReadOptions | None = None,
) -> list[Problem]:
    """What is wrong with a file, or with samples at `rate`. A good sound gives an empty list.

    Signed integers have the full scale of their type, and other numbers that of 1. `settings` names the pipeline that
    the sound is for, as breathing needs a higher rate than a heart.
    """
    pipeline = None if settings is None else as_settings(settings).pipeline
    if isinstance(sound, str | PathLike):
        with open_input(Path(sound), mains.RATE, options or ReadOptions(rate=rate)) as audio:
            return problems_of(audio, pipeline)
    x = np.asarray(sound)
    if rate is None:
        raise InputError("samples need their rate: call check(samples, rate)")
    check_rate(rate)
    if x.ndim != 1 or not len(x) or x.dtype.kind not in "iuf" or not np.all(np.abs(x.astype(float)) < LARGEST_VALUE):
        raise InputError("samples must be one-dimensional and finite, and not empty")
    full_scale = 2.0 ** (8 * x.itemsize - 1) if x.dtype.kind == "i" else 1.0
    survey = Survey.of((chunk / full_scale for chunk in chunks_of(x)), rate)
    found = words.diagnose(survey, Words(x.itemsize, full_scale) if x.dtype.kind in "iu" and x.itemsize <= 4 else None)
    return ([Problem("broken", found.text)] if found else []) + problems_in(survey, pipeline)

"""Verifying what somebody else's firmware made of an input."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from stethos._types import CHUNK, FULL_SCALE, Floats, Int16s, to_int16
from stethos.audio.formats import ARRAYS, DUMPS, TEXT
from stethos.audio.input import ReadOptions, open_input
from stethos.core.native import samples16
from stethos.core.processing import process
from stethos.core.table import Settings, as_settings
from stethos.errors import InputError
from stethos.verification.against_float import Comparison, Tally, decibels, first_difference, new_tally
from stethos.verification.causes import usual_causes
from stethos.verification.verdict import MIN_CHECKED, Verdict, from_tally, with_comparison, with_share


def _outputs(settings: Settings, given: Mapping[str, ArrayLike]) -> dict[str, Floats]:
    pipeline = settings.pipeline
    if not pipeline.outputs:
        raise InputError(f"{pipeline.name} has no sound output to compare: leave out --against")
    if not given:
        raise InputError(f"give at least one output of {pipeline.name}: {', '.join(pipeline.outputs)}")
    outputs = {name: np.asarray(x, np.float64) for name, x in given.items()}
    for name, x in outputs.items():
        if name not in pipeline.outputs:
            raise InputError(f"{pipeline.name} has no output {name!r}: choose from {', '.join(pipeline.outputs)}")
        if x.ndim != 1 or not len(x) or not np.isfinite(x).all():
            raise InputError(f"the output {name} must be one-dimensional and finite, and not empty")
    return outputs


def _aligned(theirs: Floats, ours: Floats, delay: int) -> tuple[Floats, int]:
    """Their output as it stands or less the pipeline's delay, whichever is the nearer to ours, and how late it was."""

    def distance(late: int) -> tuple[float, float]:
        error = theirs[late : late + len(ours)] - ours[: max(len(theirs) - late, 0)]
        return (float(np.mean(error != 0)), float(np.mean(error**2))) if len(error) else (np.inf, np.inf)

    (unequal, error), (late_unequal, late_error) = distance(0), distance(delay)
    mostly_equal = min(unequal, late_unequal) < 0.5  # then a few wild samples must not decide
    late = delay * (late_unequal < unequal if mostly_equal else late_error < error)
    return theirs[late : late + len(ours)], late


def _run_both(x: Int16s, settings: Settings) -> tuple[Floats, Floats, int, Tally]:
    """The core's outputs and the twin's, as (output, sample) and aligned with the input."""
    kept: list[Floats] = []
    comparison = Comparison(settings, tally := new_tally(settings), keep=kept.append)
    for at in range(0, len(x), CHUNK):
        comparison.push(x[at : at + CHUNK])
    comparison.finish()
    fixed, exact = np.concatenate(kept, axis=2)
    return fixed, exact, comparison.delay, tally


def _diagnosis(name: str, theirs: Floats, ours: Mapping[str, Floats], delay: int, around: int) -> str:
    for other, x in ours.items():
        aligned = _aligned(theirs, x, delay)[0]
        if other != name and theirs.any() and np.abs(aligned - x[: len(aligned)]).max() <= 1:
            return f"; it is the output {other}"
    causes = usual_causes(theirs, ours[name], delay, around)
    return f"; that fits {' and '.join(causes)}" if causes else ""


def _bit_for_bit(
    verdict: Verdict, theirs: dict[str, Floats], core: dict[str, Floats], rate: int, delay: int
) -> Verdict:
    faults = []
    for name, given in theirs.items():
        y = _aligned(given, core[name], delay)[0]
        if len(differing := np.flatnonzero(y != core[name][: len(y)])):
            i = int(differing[0])
            fault = first_difference(name, i, rate, "firmware", y[i], core[name][i])
            faults.append(fault + _diagnosis(name, given, core, delay, i))
    return with_comparison(verdict, "Firmware", faults)


def _by_snr(
    verdict: Verdict, x: Int16s, theirs: dict[str, Floats], twins: list[dict[str, Floats]], delay: int, least_db: float
) -> Verdict:
    """Both twins are right answers in float: the one that followed the core's close calls, and the free one."""
    outputs, faults = {}, []
    for name, given in theirs.items():
        pairs = [(_aligned(given, twin[name], delay)[0], twin) for twin in twins]
        y, twin = min(pairs, key=lambda pair: np.mean((pair[0] - pair[1][name][: len(pair[0])]) ** 2))
        exact, heard = twin[name][: len(y)], x[: len(y)].astype(np.float64)
        error = np.abs(y - exact)
        snr_db, under_input_db = (decibels(float(s @ s), float(error @ error)) for s in (exact, heard))
        share = round(float(10 ** ((least_db - snr_db) / 20)), 3)
        outputs[name] = replace(
            verdict.outputs[name],
            snr_db=snr_db,
            under_input_db=under_input_db,
            largest_lsb=round(float(error.max()), 2),
            worst_block=share,
        )
        if snr_db < least_db:
            i = int(np.argmax(error > np.sqrt(np.mean(exact**2)) * 10 ** (-least_db / 20)))
            fault = (
                f"{name} has an SNR of {snr_db:.1f} dB, under the {least_db:g} asked for; it first differs by more at "
            )
            fault += f"sample {i}: firmware {y[i]:g}, float {exact[i]:.2f}"
            faults.append(fault + _diagnosis(name, given, twin, delay, i))
    counts = {"decisions": 0, "close_calls": 0, "wrong_decisions": 0, "saturations": 0}  # those were our core's
    worst = min(output.snr_db for output in outputs.values())
    judged = replace(verdict, passed=not faults, snr_db=worst, outputs=outputs, float_faults=faults, **counts)  # type: ignore[arg-type]
    judged.notes.append(f"the firmware's own arithmetic was judged against float alone, at {least_db:g} dB")
    return judged


def verify_against(
    samples: Int16s,
    settings: Settings | str,
    outputs: Mapping[str, ArrayLike],
    *,
    min_snr_db: float | None = None,
    min_checked: float = MIN_CHECKED,
) -> Verdict:
    """Check the `outputs`, by name and on the int16 scale, that a firmware made of `samples`.

    Each may be aligned with the input or still late by the pipeline's delay, and may be shorter. They must be the
    core's own bits or, with `min_snr_db`, that close to float.
    """
    x, chosen = samples16(samples), as_settings(settings)
    theirs, names = _outputs(chosen, outputs), chosen.pipeline.outputs
    if not len(x):
        raise InputError("there are no samples to verify")
    if min_snr_db is not None and not np.isfinite(min_snr_db):
        raise InputError(f"--min-snr must be a number of decibels, not {min_snr_db}")
    fixed, exact, delay, tally = _run_both(x, chosen)
    core, verdict = dict(zip(names, fixed, strict=True)), from_tally("samples", chosen, tally)
    if min_snr_db is None:
        verdict = _bit_for_bit(verdict, theirs, core, chosen.pipeline.rate, delay)
    else:
        free = {
            name: np.clip(y, -FULL_SCALE, FULL_SCALE - 1) for name, y in process(x, chosen, "float").outputs.items()
        }
        verdict = _by_snr(verdict, x, theirs, [dict(zip(names, exact, strict=True)), free], delay, min_snr_db)
    aligned = {name: _aligned(y, core[name], delay) for name, y in theirs.items()}
    verdict.notes.extend(
        f"{name} was taken to be late by the delay, {late} samples" for name, (_, late) in aligned.items() if late
    )
    verdict.notes.extend(f"{name} was not given, so it was not compared" for name in names if name not in theirs)
    checked = min(len(y) for y, _ in aligned.values())
    return with_share(verdict, [(checked, len(x))] * (checked < len(x)), min_checked)


def _exactly(path: Path, rate: int, options: ReadOptions) -> Floats:
    """A file's own samples on the int16 scale. Resampling or scaling them would hide what is being looked for."""
    if path.suffix.lower() in DUMPS and not options.sample_format:
        try:
            data = path.read_bytes()
        except OSError as error:
            raise InputError(f"{path}: cannot be read: {error.strerror or error}") from None
        if not data or len(data) % 2:
            raise InputError(f"{path} holds {len(data)} bytes: a dump must be whole 16-bit samples, low byte first")
        return np.frombuffer(data, "<i2").astype(np.float64)
    with open_input(
        path,
        rate,
        replace(options, rate=options.rate or rate) if path.suffix.lower() in TEXT | ARRAYS | DUMPS else options,
    ) as audio:
        if audio.source.rate != rate:
            found = f"{path} is at {audio.source.rate:g} Hz, and the pipeline runs at {rate}"
            raise InputError(f"{found}: give the very samples that the firmware took in and gave out")
        return np.concatenate(list(audio.unscaled()))


def verify_files_against(
    path: Path,
    settings: Settings,
    outputs: Mapping[str, Path],
    options: ReadOptions,
    min_snr_db: float | None,
    min_checked: float,
) -> Verdict:
    rate = settings.pipeline.rate
    x = _exactly(path, rate, options)
    if not np.array_equal(x, to_int16(x)):
        raise InputError(f"{path} does not hold 16-bit samples: give the very samples that the firmware took in")
    theirs = {name: _exactly(file, rate, replace(options, channel=None)) for name, file in outputs.items()}
    return replace(
        verify_against(to_int16(x), settings, theirs, min_snr_db=min_snr_db, min_checked=min_checked), name=str(path)
    )

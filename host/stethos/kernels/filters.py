"""Biquads, a decimating FIR and LMS, on int16. Outputs saturate, with a warning."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from stethos._types import Floats, Int16s
from stethos.core.native import ffi, lib, pointer, samples16
from stethos.errors import InputError
from stethos.kernels.checks import narrowed, quantised, whole

SIGNAL_BITS, FIR_BITS = 12, 8


def chebyshev(low_hz: float, high_hz: float, rate: float, order: int = 4, ripple_db: float = 0.5) -> Floats:
    """Sections of a Chebyshev type I band-pass for `sosfilt`, with the gain shared out between them."""
    from scipy import signal

    if not 0 < low_hz < high_hz < rate / 2 or not ripple_db > 0:
        raise InputError(f"the band must lie between 0 and {rate / 2:g} Hz, and the ripple be positive")
    sections = np.array(
        signal.cheby1(whole(order, 1, 12, "order"), ripple_db, (low_hz, high_hz), "bandpass", fs=rate, output="sos")
    )
    left = float(np.prod(sections[:, 0]))
    sections[:, :3] /= sections[:, :1].copy()
    for i in range(order):  # each takes what keeps the cascade so far from amplifying, and the last the rest
        peak = np.abs(signal.sosfreqz(sections[: i + 1], np.geomspace(low_hz / 2, rate / 2, 4096), fs=rate)[1]).max()
        share = left if i == order - 1 else min(max(1 / peak, left), 1)
        sections[i, :3] *= share
        left /= share
    return sections


def sosfilt(sections: ArrayLike, x: Int16s) -> Int16s:
    """Like scipy.signal.sosfilt. Coefficients are at most 2 in magnitude."""
    q29 = quantised(sections, 29, 2, "sections", 2)
    if q29.shape[1] != 6 or np.any(q29[:, 3] != 1 << 29):
        raise InputError("each section must be b0, b1, b2, 1, a1, a2")
    a1, a2 = q29[:, 4].astype(np.int64), q29[:, 5].astype(np.int64)
    if np.any(a2 >= 1 << 29) or np.any(np.abs(a1) >= a2 + (1 << 29)):
        raise InputError("a section has a pole on or outside the unit circle")
    work, saturations = samples16(x, "x").astype(np.int32) << SIGNAL_BITS, ffi.new("uint32_t *")
    coefficients, state = np.ascontiguousarray(np.delete(q29, 3, axis=1)), ffi.new("stethos_biquad[]", len(q29))
    lib.stethos_biquad_run(state, pointer(coefficients), len(q29), pointer(work), len(work), saturations)
    return narrowed(work, SIGNAL_BITS, saturations[0])


def decimate(x: Int16s, taps: ArrayLike, factor: int) -> Int16s:
    """Like scipy.signal.lfilter(taps, 1, x)[::factor]."""
    q18 = quantised(taps, 18, 2, "taps", 1)
    whole(len(q18), 1, 4096, "the number of taps")
    if max(q18[q18 > 0].sum(), -q18[q18 < 0].sum()) >= 1.99 * 2**18:
        raise InputError("the positive taps and the negative taps must each sum to less than 1.99 in magnitude")
    work, words = samples16(x, "x").astype(np.int32) << FIR_BITS, ffi.new("int32_t[]", 3 * len(q18) + 64)
    fir = ffi.new("stethos_fir *", (words, len(words)))
    lib.stethos_fir_init(fir, pointer(q18), len(q18), whole(factor, 1, 1 << 20, "factor"))
    return narrowed(work[: lib.stethos_fir_run(fir, pointer(work), len(work), pointer(work))], FIR_BITS)


class Adapted(NamedTuple):
    error: Int16s  # desired, less the estimate
    weights: Floats  # newest sample first; exactly the core's Q29 values


def lms(
    desired: Int16s, reference: Int16s, taps: int = 32, step: float = 0.001, *, normalised: bool = False
) -> Adapted:
    """Cancel from `desired` what `reference` predicts. `step` is for signals whose full scale is 1."""
    desired, reference = samples16(desired, "desired"), samples16(reference, "reference")
    if len(desired) != len(reference):
        raise InputError(f"desired has {len(desired)} samples but reference has {len(reference)}")
    if whole(taps, 4, lib.STETHOS_LMS_MAX_TAPS, "taps") % 4:
        raise InputError(f"taps must be a multiple of 4, not {taps}")
    if not 1e-9 <= step <= (2 if normalised else 1e4):
        raise InputError(f"step must be from 1e-9 to {2 if normalised else 1e4:g}, not {step!r}")
    fraction, exponent = math.frexp(step if normalised else step / 2**30)
    rule = ffi.new("stethos_lms_step *", (int(fraction * 2**29), 29 - exponent, bool(normalised)))
    state, estimates = ffi.new("stethos_lms *", {"taps": taps}), np.empty(len(desired), np.int32)
    lib.stethos_lms_run(
        state, rule, pointer(np.pad(reference, (taps - 1, 0))), pointer(desired), len(desired), pointer(estimates)
    )
    error = narrowed((desired.astype(np.int32) << lib.STETHOS_LMS_BITS) - estimates, lib.STETHOS_LMS_BITS)
    return Adapted(error, np.array(list(state.weights_q29)[:taps][::-1]) / 2**29)

"""The fixed-point FFT. Spectra come back on NumPy's scale, as floats that hold the core's integers exactly."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from stethos._types import Floats, Int16s
from stethos.core.native import lib, pointer, samples16
from stethos.errors import InputError
from stethos.kernels.checks import WORK_LIMIT, narrowed, norm, quantised, whole

SIZES = (8, 16, 32, 64, 128, 256, 512)
MOST_BITS = 16


def _size(n: int) -> int:
    if n not in SIZES:
        raise InputError(f"the FFT's length must be a power of two from {SIZES[0]} to {SIZES[-1]}, not {n}")
    return int(n)


def _bits(size: float) -> int:
    """As many fraction bits as leave a signal of this norm the transform's headroom."""
    return min(int(np.floor(np.log2(0.7 * WORK_LIMIT / max(size, 1)))), MOST_BITS)


def rfft(x: Int16s) -> NDArray[np.complex128]:
    """Like numpy.fft.rfft."""
    bits = _bits(norm(samples16(x, "x")))
    work = x.astype(np.int32) << bits
    lib.stethos_fft_forward(pointer(work), _size(len(work)))
    packed = np.concatenate([[work[0], 0], work[2:], [work[1], 0]]) * 2.0 ** (lib.stethos_fft_loss(len(work)) - bits)
    spectrum: NDArray[np.complex128] = packed.view(np.complex128)
    return spectrum


def irfft(spectrum: ArrayLike) -> Int16s:
    """Like numpy.fft.irfft. Saturates, with a warning."""
    bins = np.array(spectrum, np.complex128)
    if bins.ndim != 1:
        raise InputError(f"spectrum must have one dimension, not shape {bins.shape}")
    n = _size(2 * len(bins) - 2)
    packed = np.concatenate([bins[[0, -1]].real, bins[1:-1].view(np.float64)]) * 2.0 ** -lib.stethos_fft_loss(n)
    if not norm(packed) < 0.7 * WORK_LIMIT / 8:
        raise InputError("spectrum must be finite, and that of a signal within int16's range")
    bits = _bits(norm(packed))
    work = np.rint(packed * 2**bits).astype(np.int32)
    lib.stethos_fft_inverse(pointer(work), n)
    return narrowed(work, bits)


def stft_magnitude(x: Int16s, window: ArrayLike, hop: int, size: int) -> Floats:
    """|rfft(frame * window, size)| as (frame, bin), for each whole frame. The window is from 0 to 1."""
    x, q16 = samples16(x, "x"), quantised(window, 16, 1, "window", 1)
    if q16.min() < 0 or len(q16) > _size(size) or q16.sum() > (256 << 16) + len(q16):
        raise InputError("window must be from 0 to 1, no longer than size, and sum to at most 256")
    weights = np.minimum(q16, 0xFFFF).astype(np.uint16)
    frames = max((len(x) - len(weights)) // whole(hop, 1, 1 << 30, "hop") + 1, 0)
    out = np.empty((frames, size // 2 + 1), np.int32)
    lib.glue_stft(pointer(x), frames, hop, pointer(weights), len(weights), size, pointer(out))
    return out / 256

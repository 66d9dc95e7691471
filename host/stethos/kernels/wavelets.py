"""Wavelet transforms, band statistics and thresholds. Coefficients are int32 with FRACTION_BITS."""

from collections.abc import Mapping, Sequence
from functools import cache
from typing import Literal

import numpy as np
import pywt

from stethos._types import Int16s, Int32s
from stethos.core.native import checked, ffi, lib, pointer, samples16
from stethos.errors import InputError
from stethos.kernels.checks import WORK_LIMIT, narrowed, norm, warn_saturated, whole

WAVELETS = (*(f"db{n}" for n in range(1, 11)), *(f"coif{n}" for n in range(1, 6)))
WAVELETS += (*(f"sym{n}" for n in range(2, 16)), "haar")
FRACTION_BITS: int = lib.GLUE_BITS
MOST_LEVELS, MOST_PACKET_LEVELS, LONGEST_BAND = 24, 6, 8192
NO_HEADROOM = "the coefficients would exceed 25 bits: use fewer levels, shorter blocks or a quieter signal"


@cache
def _filter(wavelet: str) -> object:
    if wavelet not in WAVELETS:
        raise InputError(f"there is no wavelet {wavelet!r}: choose from {', '.join(WAVELETS)}")
    low = pywt.Wavelet(wavelet).rec_lo
    return ffi.new("glue_wavelet *", (len(low), [round(tap * 2**18) for tap in low]))


def _levels(level: int | None, n: int, wavelet: str, most: int) -> int:
    """By default PyWavelets' deepest useful level, or the deepest at which the length still halves evenly."""
    if level is None:
        _filter(wavelet)
        level = max(min(pywt.dwt_max_level(n, wavelet), (n & -n).bit_length() - 1, most), 1)
    return whole(level, 1, most, "level")


def _scratch(n: int, levels: int) -> Int32s:
    if n == 0 or n % (1 << levels):
        raise InputError(f"{levels} levels need a length that is a positive multiple of {1 << levels}, not {n}")
    return np.empty(2 * n + 32, np.int32)


def wavedec(x: Int16s, wavelet: str, level: int | None = None) -> list[Int32s]:
    """Like pywt.wavedec(x, wavelet, "periodization", level) along the last axis, times 2**FRACTION_BITS."""
    x = np.require(checked(x, np.int16, "x", batched=True), requirements=["C", "A"])
    n, level = x.shape[-1], _levels(level, x.shape[-1], wavelet, MOST_LEVELS)
    out, scratch = np.empty(x.shape, np.int32), _scratch(n, level)
    if not lib.glue_wavedec(_filter(wavelet), pointer(x), x.size // n, n, level, pointer(out), pointer(scratch)):
        raise InputError(NO_HEADROOM)
    return [out[..., : n >> level], *(out[..., n >> j : n >> j - 1] for j in range(level, 0, -1))]


def _rows(band: Int32s) -> Int32s:
    """As (row, coefficient) with whole rows in memory; the views that wavedec returns are not copied."""
    rows = band.reshape(-1, band.shape[-1])
    return rows if rows.strides[1] == 4 and rows.strides[0] >= 0 and rows.flags.aligned else rows.copy()


def waverec(bands: Sequence[Int32s], wavelet: str) -> Int16s:
    """The inverse of wavedec. Saturates, with a warning."""
    level = whole(len(bands) - 1, 1, MOST_LEVELS, "the number of detail bands")
    shapes = [checked(band, np.int32, "each band", batched=True).shape for band in bands]
    batch, n = shapes[0][:-1], shapes[0][-1] << level
    if shapes[1:] != [(*batch, n >> j) for j in range(level, 0, -1)]:
        raise InputError(f"bands of shapes {shapes} are not those of a wavelet decomposition")
    scratch, rows = _scratch(n, level), [_rows(band) for band in bands]
    out, saturations = np.empty((*batch, n), np.int16), ffi.new("uint32_t *")
    starts, strides = [ffi.cast("int32_t *", r.ctypes.data) for r in rows], [r.strides[0] // 4 for r in rows]
    if not lib.glue_waverec(
        _filter(wavelet), starts, strides, len(rows[0]), n, level, pointer(out), pointer(scratch), saturations
    ):
        raise InputError(NO_HEADROOM)
    warn_saturated(saturations[0])
    return out


def packetdec(x: Int16s, wavelet: str, level: int | None = None, *, best: bool = False) -> dict[str, Int32s]:
    """Wavelet packets by PyWavelets' paths, such as "aad": all of `level`, or the basis of least entropy."""
    work = samples16(x, "x").astype(np.int32) << FRACTION_BITS
    level = _levels(level, len(work), wavelet, MOST_PACKET_LEVELS)
    n, scratch = len(work), _scratch(len(work), level)
    if norm(work) >= WORK_LIMIT:
        raise InputError(NO_HEADROOM)
    tree, split = np.empty((level, n), np.int32), np.zeros(2 << level, np.uint8)
    lib.glue_packets(
        _filter(wavelet), pointer(work), n, level, bool(best), pointer(tree), pointer(split), pointer(scratch)
    )
    basis = {}
    for number in range(2, len(split)):
        if split[number // 2] and not split[number]:
            depth = number.bit_length() - 1
            path = f"{number:b}"[1:].translate(str.maketrans("01", "ad"))
            basis[path] = tree[depth - 1].reshape(1 << depth, -1)[number - (1 << depth)]
    return dict(sorted(basis.items()))


def packetrec(basis: Mapping[str, Int32s], wavelet: str) -> Int16s:
    """The inverse of packetdec. Saturates, with a warning."""
    sizes = {len(checked(node, np.int32, "each node")) << len(path) for path, node in basis.items()}
    nested = any(a != b and b.startswith(a) for a in basis for b in basis)
    if len(sizes) != 1 or nested or sum(2.0 ** -len(path) for path in basis) != 1 or set("".join(basis)) - set("ad"):
        raise InputError("the nodes must cover every frequency once, with lengths that match their depths")
    n, level = sizes.pop(), whole(max(map(len, basis)), 1, MOST_PACKET_LEVELS, "the depth")
    scratch = _scratch(n, level)
    if norm(np.concatenate(list(basis.values()))) >= WORK_LIMIT:
        raise InputError(NO_HEADROOM)
    tree, split = np.zeros((level, n), np.int32), np.zeros(2 << level, np.uint8)
    for path, node in basis.items():
        number = int("1" + path.translate(str.maketrans("ad", "01")), 2)
        tree[len(path) - 1].reshape(1 << len(path), -1)[number - (1 << len(path))] = node
        split[[number >> up for up in range(1, len(path) + 1)]] = 1
    lib.glue_unpackets(_filter(wavelet), pointer(tree), n, level, pointer(split), pointer(scratch))
    return narrowed(tree[0], FRACTION_BITS)


def _band(band: Int32s) -> Int32s:
    band = checked(band, np.int32, "band")
    if len(band) and (band.min() <= -WORK_LIMIT or band.max() >= WORK_LIMIT):
        raise InputError(f"coefficients must be under {WORK_LIMIT} in magnitude")
    return band


def deviation(band: Int32s) -> int:
    """The standard deviation over n - 1, on the band's own scale."""
    return int(lib.glue_deviation(pointer(_band(band)), whole(len(band), 2, LONGEST_BAND, "the band's length")))


def threshold(band: Int32s, value: int, mode: Literal["hard", "soft"] = "soft") -> Int32s:
    """Like pywt.threshold: a hard threshold keeps ties."""
    if mode not in ("hard", "soft"):
        raise InputError(f"mode must be 'hard' or 'soft', not {mode!r}")
    out = _band(band).copy()
    lib.glue_threshold(pointer(out), len(out), whole(value, 0, 2**31 - 1, "value"), mode == "soft")
    return out

"""Range checks and conversions that the kernels share."""

import warnings
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from stethos._types import Int16s, Int32s
from stethos.core.native import ffi, lib, pointer
from stethos.errors import InputError

WORK_LIMIT = 2**25 - 2**14


def whole(value: object, low: int, high: int, name: str) -> int:
    if not isinstance(value, Integral) or not low <= int(value) <= high:
        raise InputError(f"{name} must be a whole number from {low} to {high}, not {value!r}")
    return int(value)


def quantised(values: ArrayLike, bits: int, limit: float, name: str, dimensions: int) -> Int32s:
    """Real numbers in Q`bits`."""
    real = np.asarray(values, np.float64)
    if real.ndim != dimensions or (dimensions and not real.size):
        raise InputError(f"{name} must have {dimensions} dimension(s) and not be empty; its shape is {real.shape}")
    if not np.all(np.abs(real) <= limit):
        raise InputError(f"{name} must be finite and at most {limit:g} in magnitude")
    return np.array(np.rint(real * 2**bits), np.int32, order="C")


def norm(x: NDArray[Any]) -> float:
    return float(np.linalg.norm(x.astype(np.float64)))


def warn_saturated(count: int) -> None:
    if count:
        warnings.warn(f"{count} samples saturated", RuntimeWarning, stacklevel=3)


def narrowed(x: Int32s, bits: int, already_saturated: int = 0) -> Int16s:
    out, saturations = np.empty(len(x), np.int16), ffi.new("uint32_t *")
    lib.stethos_block_narrow(pointer(x), bits, len(x), pointer(out), saturations)
    warn_saturated(max(saturations[0], already_saturated))
    return out

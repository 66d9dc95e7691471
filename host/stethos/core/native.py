"""The compiled core, and pointers into arrays."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from stethos._core import ffi, lib
from stethos._types import Int16s, Int32s
from stethos.errors import InputError

__all__ = ["DIGEST", "Log", "checked", "ffi", "lib", "pointer", "samples16"]

DIGEST = f"{lib.glue_digest():016x}"


def pointer(array: NDArray[Any]) -> Any:
    return ffi.from_buffer(f"{array.dtype.name}_t[]", array)


def checked(x: object, dtype: type[np.generic], name: str, *, batched: bool = False) -> NDArray[Any]:
    """`x` as C needs it. Nothing is converted to another type: that could lose detail unseen."""
    if not isinstance(x, np.ndarray) or x.dtype != dtype:
        found = x.dtype if isinstance(x, np.ndarray) else type(x).__name__
        kind = f"np.{np.dtype(dtype)}"
        floats = "floats from -1 to 1" if dtype is np.int16 else "floats"
        scale = 32767 if dtype is np.int16 else "2**FRACTION_BITS"
        remedy = f"for {floats} use np.rint(x * {scale}).astype({kind}), and for whole numbers np.array(x, {kind})"
        raise InputError(f"{name} must be a NumPy array of {np.dtype(dtype)}, not {found}: {remedy}")
    if x.ndim != 1 and not (batched and x.ndim > 1):
        raise InputError(f"{name} must have {'at least ' * batched}one dimension, not shape {x.shape}")
    return x if batched else np.require(x, requirements=["C", "A"])


def samples16(x: object, name: str = "samples") -> Int16s:
    return checked(x, np.int16, name)


class Log:
    """Collects what the core reports through callbacks."""

    def __init__(self) -> None:
        self.handle = ffi.gc(ffi.new("glue_log *"), lib.glue_log_free)

    def take(self) -> Int32s:
        if self.handle.out_of_memory:
            raise MemoryError
        count, self.handle.count = self.handle.count, 0
        if not count:
            return np.zeros(0, np.int32)
        return np.frombuffer(ffi.buffer(self.handle.values, 4 * count), np.int32).copy()

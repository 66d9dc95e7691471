"""Array types and the int16 scale."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Int16s = NDArray[np.int16]
Int32s = NDArray[np.int32]
Int64s = NDArray[np.int64]
Bools = NDArray[np.bool_]
Spectra = NDArray[np.complex128]

Progress = Callable[[float], None]  # told the share done, from 0 to 1

FULL_SCALE = 32768
CHUNK = 1 << 15  # samples handled at a time, so that memory does not grow with length


def part_of(progress: Progress, done: int, count: int) -> Progress:
    """Follows one of `count` equal tasks, of which `done` came before it."""
    return lambda share: progress((done + share) / count)


def chunks_of(x: Any) -> Iterator[Floats]:
    """Of an array, or of anything that has a length and slices."""
    return (np.asarray(x[at : at + CHUNK], np.float64) for at in range(0, len(x), CHUNK))


def to_int16(x: Floats) -> Int16s:
    rounded: Int16s = np.clip(np.rint(x), -FULL_SCALE, FULL_SCALE - 1).astype(np.int16)
    return rounded

"""A long signal that stays on disk, so that memory does not grow with its length."""

import os
from collections.abc import Iterator
from typing import IO, Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from stethos._types import CHUNK, Floats


class Spool:
    """Like a one-dimensional array of which only the length and plain slices are asked."""

    def __init__(self, file: IO[bytes], dtype: DTypeLike) -> None:
        self._file, self._dtype = file, np.dtype(dtype)

    def append(self, x: NDArray[Any]) -> None:
        self._file.seek(0, os.SEEK_END)
        self._file.write(x.astype(self._dtype).tobytes())

    def __len__(self) -> int:
        return self._file.seek(0, os.SEEK_END) // self._dtype.itemsize

    def __getitem__(self, span: slice) -> Floats:
        start, stop, _ = span.indices(len(self))
        self._file.seek(start * self._dtype.itemsize)
        data = self._file.read(max(stop - start, 0) * self._dtype.itemsize)
        return np.frombuffer(data, self._dtype).astype(np.float64)


Signal = Spool | NDArray[Any]


def side_by_side(theirs: Signal, ours: Signal, late: int) -> Iterator[tuple[int, Floats, Floats]]:
    """Where each chunk begins in `ours`, and that chunk of both, for as long as both last."""
    length = min(len(theirs) - late, len(ours))
    for at in range(0, length, CHUNK):
        end = min(at + CHUNK, length)
        yield at, np.asarray(theirs[at + late : end + late], np.float64), np.asarray(ours[at:end], np.float64)

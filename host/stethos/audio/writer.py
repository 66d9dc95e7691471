"""A mono WAV file that is whole after every write, even if the program dies."""

import os
import struct
import zlib
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

HEADER_BYTES = 80
RIFF_LIMIT = 0xFFFFFFFF


def write_all(file: Any, data: bytes) -> None:
    """An unbuffered file takes part of a write when the disk fills, and raises on the next."""
    while data:
        data = data[file.write(data) :]


class WavWriter:
    def __init__(self, path: Path, rate: int, floating: bool = False) -> None:
        self.rate, self.dtype = rate, np.dtype("<f4" if floating else "<i2")
        self.length = self.crc = 0
        self.file = path.open("wb", buffering=0)
        write_all(self.file, self._header())

    def _header(self) -> bytes:
        width = self.dtype.itemsize
        data = self.length * width
        riff = data + HEADER_BYTES - 8
        # The JUNK chunk keeps room for the 64-bit sizes of RF64, which takes over at 4 GB.
        if riff < RIFF_LIMIT:
            start = struct.pack("<4sI4s4sI28x", b"RIFF", riff, b"WAVE", b"JUNK", 28)
        else:
            start = struct.pack("<4sI4s4sIQQQI", b"RF64", 0xFFFFFFFF, b"WAVE", b"ds64", 28, riff, data, self.length, 0)
            data = 0xFFFFFFFF
        coding = (3 if width == 4 else 1, 1, self.rate, self.rate * width, width, 8 * width)
        return start + struct.pack("<4sIHHIIHH4sI", b"fmt ", 16, *coding, b"data", data)

    def write(self, samples: NDArray[Any]) -> None:
        data = samples.astype(self.dtype).tobytes()
        self.file.seek(HEADER_BYTES + self.length * self.dtype.itemsize)
        write_all(self.file, data)
        self.length += len(samples)
        self.crc = zlib.crc32(data, self.crc)
        self.file.seek(0)
        write_all(self.file, self._header())

    def sync(self) -> None:
        os.fsync(self.file.fileno())

    def close(self) -> None:
        self.file.close()

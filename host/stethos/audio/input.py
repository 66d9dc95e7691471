"""Any supported file as int16 at a pipeline's rate."""

import tempfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

import numpy as np
import soxr

from stethos._types import CHUNK, FULL_SCALE, Floats, Int16s, to_int16
from stethos.audio.formats import open_reading
from stethos.audio.level import Level
from stethos.audio.reading import LARGEST_VALUE, Reading, ReadOptions, check_rate
from stethos.errors import InputError
from stethos.files import PathLike

__all__ = ["Audio", "Input", "ReadOptions", "open_input", "read"]


@dataclass
class Input:
    """A file's samples, resampled into a temporary file so that their peak is known before any is used."""

    path: Path
    rate: int
    length: int
    gain: float  # a power of two: the int16 samples are the file's times this
    reading: Reading
    spool: IO[bytes]
    level: Level

    def _spooled(self) -> Iterator[bytes]:
        self.spool.seek(0)
        while data := self.spool.read(4 * CHUNK):
            yield data

    def chunks(self) -> Iterator[Int16s]:
        for data in self._spooled():
            yield np.rint(np.frombuffer(data, np.float32) * np.float32(self.gain * FULL_SCALE)).astype(np.int16)

    def unscaled(self) -> Iterator[Floats]:
        """On the int16 scale, but neither rounded nor multiplied by `gain`."""
        for data in self._spooled():
            yield np.frombuffer(data, np.float32).astype(np.float64) * FULL_SCALE

    @property
    def crc32(self) -> int:
        """Tells later whether the file still holds this sound."""
        crc = 0
        for data in self._spooled():
            crc = zlib.crc32(data, crc)
        return crc

    def describe(self) -> dict[str, Any]:
        reading = self.reading
        where = {"path": str(self.path.resolve()), "rate": reading.rate, "channel": reading.channel}
        return where | {"channels": reading.channels, "gain": self.gain, "notes": reading.notes} | self.level.describe()


def _keep(spool: IO[bytes], data: bytes) -> None:
    try:
        spool.write(data)
        spool.flush()
    except OSError as error:
        with suppress(OSError):
            spool.close()
        place = f"the temporary folder {tempfile.gettempdir()}"
        raise InputError(f"no room in {place} ({error.strerror}): free some, or set TMPDIR to another") from None


def _spool(reading: Reading, rate: int, spool: IO[bytes], level: Level) -> tuple[int, float]:
    """Writes the resampled signal. Returns its length and the gain that suits int16."""
    resampler = soxr.ResampleStream(reading.rate, rate, 1, "float64") if reading.rate != rate else None
    top, is_int16 = 0.0, True

    def write(x: Floats, last: bool = False) -> float:
        y = resampler.resample_chunk(x, last) if resampler else x
        _keep(spool, y.astype(np.float32).tobytes())
        return float(max(y.max(initial=0) * FULL_SCALE / (FULL_SCALE - 1), -y.min(initial=0)))

    for block in reading.blocks:
        if not reading.surely_int16:
            if len(bad := np.flatnonzero(~(np.abs(block) < LARGEST_VALUE))):
                raise InputError(f"sample {level.count + bad[0]} is NaN, infinite or absurdly large: repair or cut it")
            is_int16 = is_int16 and np.array_equal(to_int16(block * FULL_SCALE), block * FULL_SCALE)
        level.push(block)
        top = max(top, write(np.ascontiguousarray(block)))
    top, length = max(top, write(np.zeros(0), last=True)), spool.tell() // 4
    if level.count < 2 or length < 1:
        raise InputError(f"too short: it holds {level.count} sample(s)")
    if top == 0:
        reading.notes.append("it is silent" + (": try another --channel" if reading.channels > 1 else ""))
    # 16-bit material stays as it is; anything else is brought within 12 dB of full scale.
    fits = top <= 1 and (is_int16 or top > 0.25 or top == 0)
    return length, 1.0 if fits else float(2 ** np.floor(-np.log2(max(top, 1 / LARGEST_VALUE))))


@contextmanager
def open_input(path: Path, rate: int, options: ReadOptions | None = None, shortest: int = 0) -> Iterator[Input]:
    with ExitStack() as stack:
        try:
            reading, level = open_reading(path, options or ReadOptions()), Level()
            spool = stack.enter_context(tempfile.SpooledTemporaryFile(1 << 20))
            length, gain = _spool(reading, rate, spool, level)
            if length < shortest:
                raise InputError(
                    f"too short: it lasts {length / rate:.3f} s and this pipeline needs {shortest / rate:g} s"
                )
        except InputError as error:
            raise InputError(f"{path}: {error}") from None
        except OSError as error:
            raise InputError(f"{path}: cannot be read: {error.strerror or error}") from None
        except MemoryError:
            raise InputError(f"{path}: there is not memory enough to read it: split it, or save it as WAV") from None
        if reading.channels > 1:
            name = f" ({reading.name})" if reading.name else ""
            reading.notes.insert(0, f"used channel {reading.channel} of {reading.channels}{name}")
        yield Input(path, rate, length, gain, reading, spool, level)


@dataclass(frozen=True)
class Audio:
    samples: Int16s
    rate: int
    gain: float  # samples / 32768 / gain is the file's own scale
    notes: tuple[str, ...]


def read(path: PathLike, rate: int, options: ReadOptions | None = None) -> Audio:
    """One channel of any supported file, as int16 at `rate`."""
    check_rate(rate)
    with open_input(Path(path), rate, options) as opened:
        return Audio(np.concatenate(list(opened.chunks())), rate, opened.gain, tuple(opened.reading.notes))

"""Any supported file as int16 at a pipeline's rate."""

import tempfile
import zlib
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

import numpy as np
import soxr

from stethos._types import CHUNK, FULL_SCALE, Floats, Int16s, to_int16
from stethos.audio.sound import open_sound
from stethos.audio.source import ReadOptions, Source, check_rate
from stethos.audio.text import open_text
from stethos.audio.wfdb import open_wfdb
from stethos.errors import InputError
from stethos.files import PathLike

__all__ = ["Audio", "Input", "ReadOptions", "expand", "open_input", "read"]

SOUND = {".wav", ".wave", ".rf64", ".w64", ".flac", ".ogg", ".oga", ".opus", ".mp3", ".aif", ".aiff", ".au", ".caf"}
TEXT = {".csv", ".tsv", ".txt", ".log"}
LARGEST_VALUE = 1e30


@dataclass
class Input:
    """A file's samples, resampled into a temporary file so that their peak is known before any is used."""

    path: Path
    rate: int
    length: int
    gain: float  # a power of two: the int16 samples are the file's times this
    source: Source
    spool: IO[bytes]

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
        source = self.source
        where = {"path": str(self.path.resolve()), "rate": source.rate, "channel": source.channel}
        return where | {"channels": source.channels, "gain": self.gain, "notes": source.notes}


def _source(path: Path, options: ReadOptions, stack: ExitStack) -> Source:
    if path.is_dir():
        raise InputError("a folder with no recording in it" if not _inside(path) else "a folder: name one file in it")
    if path.stat().st_size == 0:
        raise InputError("the file is empty")
    if path.suffix.lower() == ".hea":
        return open_wfdb(path, options)
    if path.suffix.lower() in TEXT:
        return open_text(path, options)
    return open_sound(stack.enter_context(path.open("rb")), options)


def _spool(source: Source, rate: int, spool: IO[bytes]) -> tuple[int, float]:
    """Writes the resampled signal. Returns its length and the gain that suits int16."""
    resampler = soxr.ResampleStream(source.rate, rate, 1, "float64") if source.rate != rate else None
    taken, top, is_int16 = 0, 0.0, True

    def write(x: Floats, last: bool = False) -> float:
        y = resampler.resample_chunk(x, last) if resampler else x
        spool.write(y.astype(np.float32).tobytes())
        return float(max(y.max(initial=0) * FULL_SCALE / (FULL_SCALE - 1), -y.min(initial=0)))

    for block in source.blocks:
        if not source.surely_int16:
            if len(bad := np.flatnonzero(~(np.abs(block) < LARGEST_VALUE))):
                raise InputError(f"sample {taken + bad[0]} is NaN, infinite or absurdly large: repair or cut it")
            is_int16 = is_int16 and np.array_equal(to_int16(block * FULL_SCALE), block * FULL_SCALE)
        taken += len(block)
        top = max(top, write(np.ascontiguousarray(block)))
    top, length = max(top, write(np.zeros(0), last=True)), spool.tell() // 4
    if taken < 2 or length < 1:
        raise InputError(f"too short: it holds {taken} sample(s)")
    if top == 0:
        source.notes.append("it is silent" + (": try another --channel" if source.channels > 1 else ""))
    # 16-bit material stays as it is; anything else is brought within 12 dB of full scale.
    fits = top <= 1 and (is_int16 or top > 0.25 or top == 0)
    return length, 1.0 if fits else float(2 ** np.floor(-np.log2(max(top, 1 / LARGEST_VALUE))))


@contextmanager
def open_input(path: Path, rate: int, options: ReadOptions | None = None, shortest: int = 0) -> Iterator[Input]:
    with ExitStack() as stack:
        try:
            source = _source(path, options or ReadOptions(), stack)
            spool = stack.enter_context(tempfile.SpooledTemporaryFile(1 << 20))
            length, gain = _spool(source, rate, spool)
            if length < shortest:
                raise InputError(
                    f"too short: it lasts {length / rate:.3f} s and this pipeline needs {shortest / rate:g} s"
                )
        except InputError as error:
            raise InputError(f"{path}: {error}") from None
        except OSError as error:
            raise InputError(f"{path}: cannot be read: {error.strerror or error}") from None
        if source.channels > 1:
            source.notes.insert(
                0, f"used channel {source.channel} of {source.channels}" + f" ({source.name})" * bool(source.name)
            )
        yield Input(path, rate, length, gain, source, spool)


@dataclass(frozen=True)
class Audio:
    samples: Int16s
    rate: int
    gain: float  # samples / 32768 / gain is the file's own scale
    notes: tuple[str, ...]


def read(path: PathLike, rate: int, options: ReadOptions | None = None) -> Audio:
    """One channel of a sound, WFDB or text file, as int16 at `rate`."""
    check_rate(rate)
    with open_input(Path(path), rate, options) as opened:
        return Audio(np.concatenate(list(opened.chunks())), rate, opened.gain, tuple(opened.source.notes))


def _inside(folder: Path) -> list[Path]:
    files = sorted(
        p for p in folder.rglob("*") if p.is_file() and not any(s.startswith(".") for s in p.relative_to(folder).parts)
    )
    sounds = [p for p in files if p.suffix.lower() in SOUND]
    stems = {p.with_suffix("") for p in sounds}
    sounds += [p for p in files if p.suffix.lower() == ".hea" and p.with_suffix("") not in stems]
    # Text beside recordings is their labels; it counts as samples only where there is nothing else.
    return sorted(sounds) or [p for p in files if p.suffix.lower() in TEXT]


def expand(paths: Iterable[PathLike]) -> list[Path]:
    """Folders replaced by the recordings in them, and nothing twice. An empty folder stays, to be refused."""
    found = [p for path in map(Path, paths) for p in ((path.is_dir() and _inside(path)) or [path])]
    return list({p.resolve(): p for p in found}.values())

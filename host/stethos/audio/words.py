"""Broken samples: those that become far smoother under one simple other reading of the same bits."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import NDArray

from stethos._types import Floats, Int64s
from stethos.audio.reading import Words
from stethos.audio.survey import Survey

PIECES, PIECE_BYTES = 32, 960  # a piece holds whole words of every width
FEWEST_VALUES = 8  # a square wave is smooth under many readings
SUSPECT_BITS, SURE_BITS = 1.0, 1.5  # that a reading saves in each byte, when the steps between samples are coded
SUSPECT_SMOOTHER, SURE_SMOOTHER = 4, 20  # in the power of those steps

Bytes = NDArray[np.uint8]


@dataclass(frozen=True)
class Diagnosis:
    text: str  # what was found, then the remedy
    mend: Callable[[Iterable[Floats]], Iterator[Floats]] | None = None  # where the other reading is beyond doubt


@dataclass(frozen=True)
class Layout:
    width: int  # bytes
    swapped: bool = False
    skip: int = 0

    def read(self, data: Bytes) -> Int64s:
        """Signed words from the last axis."""
        count = (data.shape[-1] - self.skip) // self.width
        parts = data[..., self.skip :][..., : count * self.width].reshape(*data.shape[:-1], count, self.width)
        weights = 256 ** np.arange(self.width, dtype=np.int64)
        half = 1 << 8 * self.width - 1
        return np.asarray((parts @ (weights[::-1] if self.swapped else weights) ^ half) - half)

    def describe(self, was: int) -> str:
        if self.width != was:
            return f"words of {8 * self.width} bits, not {8 * was}"
        return "words with their bytes swapped" if self.swapped else f"words that are {self.skip} byte(s) out of step"


def cost(words: Int64s, width: int) -> Floats:
    """For each row, about how many bits of each byte it takes to code the steps between the words."""
    steps = np.abs(np.diff(words))
    unit = np.maximum(np.gcd.reduce(steps, axis=-1, keepdims=True), 1)
    return np.asarray(np.log2(1 + steps / unit).mean(axis=-1) / width)


def _bytes_of(x: Floats, words: Words) -> Bytes:
    counts = np.rint(x * words.scale + words.centre).astype("<i8")
    return counts.view(np.uint8).reshape(-1, 8)[:, : words.width].ravel()


def _read_again(blocks: Iterable[Floats], words: Words, layout: Layout) -> Iterator[Floats]:
    held, whole = np.zeros(-layout.skip % layout.width, np.uint8), Layout(layout.width, layout.swapped)
    left_out = int(layout.skip > 0)  # the word that was cut
    for block in blocks:
        data = np.concatenate([held, _bytes_of(block, words)])
        held, counts = data[len(data) - len(data) % layout.width :], whole.read(data)
        yield counts[left_out:] / 2.0 ** (8 * layout.width - 1)
        left_out = left_out if not len(counts) else 0


def _pieces(survey: Survey, words: Words) -> tuple[Bytes, list[float]]:
    """Evenly spread, each from a place that is in step with words of any width. Also returns their times."""
    size, found = PIECE_BYTES // words.width, list[tuple[Floats, float]]()
    for start, stretch in zip(survey.starts, survey.stretches, strict=True):
        places = range(-start % 12, len(stretch) - size + 1, size)
        found += [(stretch[at : at + size], (start + at) / survey.rate) for at in places]
    found = found[:: len(found) // PIECES + 1]
    return np.array([_bytes_of(x, words) for x, _ in found], np.uint8), [time_s for _, time_s in found]


def _misread(survey: Survey, words: Words, alone: bool) -> Diagnosis | None:
    """Unless the channel is `alone` in its file, its bytes are not all there, so only their order can be judged."""
    data, times_s = _pieces(survey, words)
    if len(data) < 2:
        return None
    layouts = [Layout(width, False, skip) for width in (2, 3, 4) for skip in range(width) if alone]
    layouts += [Layout(words.width, True)]
    present = cost(Layout(words.width).read(data), words.width)
    savings = np.array([present - cost(layout.read(data), layout.width) for layout in layouts])
    best = int(np.argmax(np.maximum(savings, 0).sum(axis=1)))
    layout, saved = layouts[best], savings[best]
    if np.count_nonzero(saved > SUSPECT_BITS) < 2 or len(np.unique(layout.read(data))) < FEWEST_VALUES:
        return None
    reading = layout.describe(words.width)
    if np.median(saved) > SURE_BITS and saved.min() >= 0:
        text = f"Its samples are {reading}, which Stethos mends in a file: correct the recorder or the header"
        return Diagnosis(text, partial(_read_again, words=words, layout=layout))
    first_s = times_s[int(np.argmax(saved > SUSPECT_BITS))]
    remedy = "check the recorder's sample format, and that it loses no bytes"
    return Diagnosis(f"From about {first_s:.1f} s its samples look like {reading}: {remedy}")


def _around(blocks: Iterable[Floats], centre: float, span: float) -> Iterator[Floats]:
    return ((block - centre + span / 2) % span - span / 2 for block in blocks)


def _wrapped(survey: Survey) -> Diagnosis | None:
    """With the wrong sign convention, or too much gain, a sound leaves one end of its range and enters at the other."""
    reach = survey.extremes[1] - survey.extremes[0]
    span = 2.0 ** np.ceil(np.log2(reach + survey.step)) if survey.step else np.inf
    if reach < 0.9 * span:
        return None
    x = np.concatenate([stretch[: 1 << 17] for stretch in survey.stretches])
    steps = np.diff(x)
    (short_way,) = _around([steps], 0, span)
    if steps @ steps <= SUSPECT_SMOOTHER * (short_way @ short_way) or len(np.unique(x)) < FEWEST_VALUES:
        return None
    turned = np.exp(2j * np.pi * x / span).mean()
    mend = partial(_around, centre=np.rint(2 * np.angle(turned) / (2 * np.pi)) * span / 2, span=span)
    if steps @ steps > SURE_SMOOTHER * np.sum(np.diff(next(mend([x]))) ** 2):
        found = "Its samples have the wrong sign convention and wrap around, which Stethos mends in a file"
        return Diagnosis(f"{found}: save signed samples as signed, and unsigned as unsigned", mend)
    return Diagnosis("Its peaks seem to wrap around the ends of the number range: turn the gain down, or saturate it")


def diagnose(survey: Survey, words: Words | None, alone: bool = True) -> Diagnosis | None:
    return (_misread(survey, words, alone) if words else None) or _wrapped(survey)

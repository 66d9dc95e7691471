"""Samples with no header, as firmware writes them."""

import re
from pathlib import Path

import numpy as np

from stethos.audio.columns import LOOKED_AT, Numbers, Table, reading_of
from stethos.audio.reading import Reading, ReadOptions, check_channels, check_size
from stethos.errors import InputError

FORMAT = re.compile(r"(?P<word>[su](?:8|16|24|32)|f(?:32|64))(?P<order>le|be)?(?:x(?P<channels>\d{1,3}))?")
LONG_NAMES = (("uint", "u"), ("int", "s"), ("float", "f"))
USUAL = "s16le"
CHOICES = "such as s16le, u16le, u8, s24le, s32le, f32le or s16be, with x2 after it for two channels"


def _frames(path: Path, name: str, notes: list[str]) -> Numbers:
    short = name.lower()
    for words, letter in LONG_NAMES:
        short = short.replace(words, letter)
    if not (match := FORMAT.fullmatch(short)):
        raise InputError(f"there is no sample format {name!r}: give one {CHOICES}")
    kind, width = match["word"][0].replace("s", "i"), int(match["word"][1:]) // 8
    check_channels(channels := int(match["channels"] or 1))
    count, left = divmod(path.stat().st_size, width * channels)
    check_size(count * channels)
    notes += [f"its last {left} byte(s) are not a whole sample, and were left out"] * bool(left)
    data = np.fromfile(path, np.uint8, count * channels * width).reshape(-1, width)
    data = data[:, ::-1] if match["order"] == "be" else data
    if width == 3:
        padded: Numbers = np.ascontiguousarray(np.pad(data, ((0, 0), (1, 0)))).view(f"<{kind}4") >> 8
        return padded.reshape(-1, channels)
    return np.ascontiguousarray(data).view(f"<{kind}{width}").reshape(-1, channels)


def _is_jumbled(x: Numbers) -> bool:
    """Sound moves little from one sample to the next. Read in the wrong format, it jumps as white noise does."""
    x = x[len(x) // 2 :][:LOOKED_AT].astype(np.float64)
    return bool(len(x) > 100 and np.diff(x).var() > 1.6 * x.var())


def open_dump(path: Path, options: ReadOptions) -> Reading:
    notes: list[str] = []
    if not options.rate:
        raise InputError(f"a raw dump has no header: give --rate, and --sample-format unless it is {USUAL}")
    frames = _frames(path, options.sample_format or USUAL, notes)
    if not options.sample_format:
        if _is_jumbled(frames[:, 0]):
            raise InputError(f"it does not look like sound as {USUAL}: give --sample-format, {CHOICES}")
        notes.append(f"it has no header, and was read as {USUAL}: --sample-format chooses")
    count = frames.shape[1]
    names = [f"slot {i + 1}" for i in range(count)] if count > 1 else [""]
    return reading_of(
        [Table(frames, names, width=3 if "24" in (options.sample_format or "") else frames.itemsize)],
        options,
        None,
        notes,
    )

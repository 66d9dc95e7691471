"""WAV, FLAC, OGG, MP3 and whatever else libsndfile knows."""

import io
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

import numpy as np
import soundfile

from stethos._types import CHUNK, Floats
from stethos.audio import wav
from stethos.audio.source import ReadOptions, Source, check_rate, pick_channel
from stethos.errors import InputError


def _frames(sound: soundfile.SoundFile) -> Iterator[Floats]:
    try:
        while len(block := sound.read(CHUNK, always_2d=True)):
            yield block
    except soundfile.LibsndfileError as error:
        raise InputError(f"damaged part-way ({error.error_string}): copy or export it again") from None


def _raw_frames(file: BinaryIO, layout: wav.Layout) -> Iterator[Floats]:
    file.seek(layout.start)
    step = 24 * 1024 * layout.channels  # whole frames at every sample width
    coding = {"format": "RAW", "subtype": layout.subtype, "endian": layout.endian, "channels": layout.channels}
    for done in range(0, layout.size, step):
        data = io.BytesIO(file.read(min(step, layout.size - done)))
        yield soundfile.read(data, always_2d=True, samplerate=layout.rate, **coding)[0]


def open_sound(file: BinaryIO, options: ReadOptions) -> Source:
    layout = wav.layout(file)
    if layout:
        rate, channels, frames = layout.rate, layout.channels, _raw_frames(file, layout)
    else:
        nameless = io.FileIO(file.fileno(), closefd=False)  # or soundfile would go by the extension
        nameless.seek(0)
        try:
            sound = soundfile.SoundFile(nameless)
        except soundfile.LibsndfileError:
            kind = Path(file.name).suffix.lower()
            hint = "give the record's .hea file" if kind == ".dat" else "convert it to WAV, FLAC, OGG or MP3"
            raise InputError(f"not audio in a format that can be read: {hint}") from None
        rate, channels, frames = sound.samplerate, sound.channels, _frames(sound)
    check_rate(rate)
    index = pick_channel(options.channel, [""] * channels)
    blocks = (np.ascontiguousarray(block[:, index]) for block in frames)
    notes = [layout.note] if layout and layout.note else []
    return Source(rate, index + 1, channels, blocks, notes, surely_int16=bool(layout and layout.subtype == "PCM_16"))

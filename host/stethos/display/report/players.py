"""Tracks as audio that a browser plays, loud enough to hear."""

import base64
import io
from dataclasses import dataclass

import numpy as np
import soundfile
import soxr

from stethos._types import FULL_SCALE
from stethos.display.report.subjects import Chunks

RATE = 8000  # the lowest that every browser plays
PEAK = 0.9
MOST_GAIN = 1000


@dataclass(frozen=True)
class Player:
    uri: str
    gain_db: float


def player(chunks: Chunks, rate: int, compress: bool) -> Player:
    # One click must not set the level: go by the loud half-seconds, and let the few louder ones clip.
    peaks = [np.abs(c[at : at + rate // 2]).max() for c in chunks() for at in range(0, len(c), rate // 2)]
    loud = float(np.percentile(peaks, 95, method="lower")) or float(max(peaks)) if peaks else 0
    gain = min(PEAK * FULL_SCALE / loud, MOST_GAIN) if loud else 1
    compress = compress and "MP3" in soundfile.available_formats()
    kind, mime = ("MP3", "mpeg") if compress else ("WAV", "wav")
    data, resampler = io.BytesIO(), soxr.ResampleStream(rate, RATE, 1, "float64")
    with soundfile.SoundFile(data, "w", RATE, 1, format=kind) as file:
        for chunk in chunks():
            file.write(np.clip(resampler.resample_chunk(chunk * (gain / FULL_SCALE)), -1, 1))
        file.write(np.clip(resampler.resample_chunk(np.zeros(0), True), -1, 1))
    return Player(f"data:audio/{mime};base64,{base64.b64encode(data.getbuffer()).decode()}", float(20 * np.log10(gain)))

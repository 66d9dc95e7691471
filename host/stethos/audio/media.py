"""What phones and browsers record, through FFmpeg's libraries."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from stethos._types import Floats
from stethos.errors import InputError

# Containers that hold their own sound. A playlist could make FFmpeg open other files, or the network.
ALLOWED = {"format_whitelist": "mov,matroska,caf,flac,ogg,aac,amr,wav,asf,avi,mp3,aiff,wv", "protocol_whitelist": ""}


def describe(path: Path) -> tuple[int, int] | None:
    """The rate and the number of channels, or None if this is no such file."""
    import av

    try:
        with path.open("rb") as file, av.open(file, "r", options=ALLOWED, metadata_errors="ignore") as container:
            first = next(container.decode(audio=0), None) if container.streams.audio else None
            return (first.sample_rate, len(first.layout.channels)) if first else None
    except (av.FFmpegError, OSError):
        return None


def _shape(frame: Any) -> tuple[object, ...]:
    return frame.sample_rate, frame.layout.name, frame.format.name


def frames(path: Path) -> Iterator[Floats]:
    """Blocks of (sample, channel)."""
    import av

    try:
        with path.open("rb") as file, av.open(file, "r", options=ALLOWED, metadata_errors="ignore") as container:
            to_doubles, first = av.AudioResampler("dbl"), None
            for coded in container.decode(audio=0):
                first = first or _shape(coded)
                if _shape(coded) != first:
                    raise InputError("its rate or its channels change part-way, which cannot be read: export it as WAV")
                for frame in to_doubles.resample(coded):
                    yield np.asarray(frame.to_ndarray(), np.float64).reshape(frame.samples, -1)
    except av.FFmpegError as error:
        raise InputError(f"damaged part-way ({error!s:.80}): copy or export it again") from None

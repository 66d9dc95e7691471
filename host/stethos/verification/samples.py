"""Verifying arrays and sound files, on the host alone or with a device that computes on them."""

import tempfile
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

import numpy as np

from stethos._types import CHUNK, Int16s, Progress
from stethos.audio.input import ReadOptions, open_input
from stethos.audio.writer import WavWriter
from stethos.core.native import samples16
from stethos.core.table import Settings, as_settings
from stethos.errors import DeviceError, InputError
from stethos.storage.recording import RAW, Event, Track
from stethos.storage.recording_writer import Destination
from stethos.streaming.recorder import device_at, record
from stethos.streaming.session import Request
from stethos.verification.against_core import outside
from stethos.verification.against_float import compare
from stethos.verification.recordings import examine
from stethos.verification.verdict import (
    MIN_CHECKED,
    Verdict,
    from_tally,
    with_device_fault,
)


class _Reporter:
    def __init__(self, length: int, progress: Progress) -> None:
        self.length, self.progress = length, progress

    def on_samples(self, track: str, start: int, samples: Int16s) -> None:
        if track == RAW:
            self.progress(start / self.length)

    def on_event(self, event: Event) -> None:
        pass


def _on_device(
    name: str, chunks: Iterable[Int16s], settings: Settings, port: str, progress: Progress | None, min_checked: float
) -> Verdict:
    with tempfile.TemporaryDirectory(prefix="stethos-") as scratch:
        writer = WavWriter(Path(scratch, "sent.wav"), settings.pipeline.rate)
        for chunk in chunks:
            writer.write(chunk)
        writer.close()
        sent = Track(Path(scratch, "sent.wav"))
        observer = _Reporter(sent.length, progress) if progress else None
        recording = record(
            port, Request(settings, sent.length, upload=sent.read), Destination(Path(scratch, "run")), observer=observer
        )
        verdict = replace(examine(recording, None, min_checked)[0], name=name)
        if verdict.bit_exact is None:
            raise DeviceError(f"the link to {port} lost so much that nothing could be compared: try another cable")
        echoed = recording._tracks[RAW]
        for start, end in outside(verdict.unchecked, sent.length):
            if not all(map(np.array_equal, sent.chunks(start, end), echoed.chunks(start, end))):
                return with_device_fault(verdict, f"the device computed on other samples than were sent, after {start}")
    return verdict


def _verify(
    name: str,
    chunks: Iterable[Int16s],
    length: int,
    settings: Settings,
    port: str | None,
    progress: Progress | None,
    min_checked: float,
) -> Verdict:
    if port is not None:
        with device_at(port) as address:
            return _on_device(name, chunks, settings, address, progress, min_checked)
    return from_tally(name, settings, compare(chunks, length, settings, progress))


def verify_samples(
    samples: Int16s,
    settings: Settings | str,
    *,
    port: str | None = None,
    progress: Progress | None = None,
    min_checked: float = MIN_CHECKED,
) -> Verdict:
    """Check fixed against float on int16 at the pipeline's rate. With `port`, that device computes."""
    x = samples16(samples)
    if not len(x):
        raise InputError("there are no samples to verify")
    chunks = (x[at : at + CHUNK] for at in range(0, len(x), CHUNK))
    return _verify("samples", chunks, len(x), as_settings(settings), port, progress, min_checked)


def verify_file(
    path: Path,
    settings: Settings,
    options: ReadOptions,
    port: str | None,
    progress: Progress | None,
    min_checked: float,
) -> Verdict:
    with open_input(path, settings.pipeline.rate, options, settings.pipeline._shortest) as audio:
        verdict = _verify(str(path), audio.chunks(), audio.length, settings, port, progress, min_checked)
    return replace(verdict, notes=audio.source.notes + verdict.notes)

"""Verifying arrays and sound files, on the host alone or with a device that computes on them."""

import tempfile
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

import numpy as np

from stethos._types import Int16s, Progress, chunks_of, to_int16
from stethos.audio.input import ReadOptions, open_input
from stethos.audio.writer import WavWriter
from stethos.core.native import samples16
from stethos.core.table import Settings, as_settings, traits
from stethos.errors import DeviceError, InputError
from stethos.storage.recording import RAW, OpenRecording, Track
from stethos.storage.recording_writer import Destination
from stethos.streaming.recorder import record
from stethos.streaming.source import Request
from stethos.streaming.sources import Board, device_at
from stethos.streaming.timeline import Arrivals
from stethos.verification.against_core import outside
from stethos.verification.against_float import compare
from stethos.verification.recordings import examine
from stethos.verification.verdict import MIN_CHECKED, Verdict, from_tally, with_device_fault


def _on_device(
    name: str,
    chunks: Iterable[Int16s],
    settings: Settings,
    port: str,
    baud: int | None,
    progress: Progress | None,
    min_checked: float,
) -> Verdict:
    with tempfile.TemporaryDirectory(prefix="stethos-") as scratch, device_at(port) as address:
        writer = WavWriter(Path(scratch, "sent.wav"), settings.pipeline.rate)
        for chunk in chunks:
            writer.write(chunk)
        writer.close()
        sent = Track(Path(scratch, "sent.wav"))
        request, folder = Request(settings, sent.length), Path(scratch, "run")
        record(
            Board(address, upload=sent.read, baud=baud), request, Destination(folder), Arrivals(sent.length, progress)
        )
        recording = OpenRecording(folder)
        verdict = replace(examine(recording, None, min_checked)[0], name=name)
        if verdict.bit_exact is None:
            raise DeviceError(f"the link to {port} lost so much that nothing could be compared: try another cable")
        echoed = recording.tracks[RAW]
        for start, end in outside(verdict.unchecked, sent.length):
            if not all(map(np.array_equal, sent.chunks(start, end), echoed.chunks(start, end))):
                return with_device_fault(verdict, f"the device computed on other samples than were sent, after {start}")
    return verdict


def verify_samples(
    samples: Int16s,
    settings: Settings | str,
    *,
    port: str | None = None,
    baud: int | None = None,
    progress: Progress | None = None,
    min_checked: float = MIN_CHECKED,
) -> Verdict:
    """Check fixed against float on int16 at the pipeline's rate. With `port`, that device computes."""
    x = samples16(samples)
    if not len(x):
        raise InputError("there are no samples to verify")
    chunks, chosen = map(to_int16, chunks_of(x)), as_settings(settings)
    if port is None:
        return from_tally("samples", chosen, compare(chunks, len(x), chosen, progress))
    return _on_device("samples", chunks, chosen, port, baud, progress, min_checked)


def verify_file(
    path: Path,
    settings: Settings,
    options: ReadOptions,
    port: str | None,
    baud: int | None,
    progress: Progress | None,
    min_checked: float,
) -> Verdict:
    with open_input(path, settings.pipeline.rate, options, traits(settings.pipeline).shortest) as audio:
        if port is None:
            verdict = from_tally(str(path), settings, compare(audio.chunks(), audio.length, settings, progress))
        else:
            verdict = _on_device(str(path), audio.chunks(), settings, port, baud, progress, min_checked)
    return replace(verdict, notes=audio.reading.notes + verdict.notes)

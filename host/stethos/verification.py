"""Verifying recordings, arrays and files."""

import tempfile
from collections.abc import Iterable
from dataclasses import replace
from datetime import datetime
from pathlib import Path

import numpy as np

from stethos import files
from stethos._types import CHUNK, Int16s, Progress
from stethos.audio.input import ReadOptions, open_input
from stethos.audio.writer import WavWriter
from stethos.comparison import Tally, compare
from stethos.errors import DeviceError, InputError
from stethos.native import DIGEST, samples16
from stethos.recording import RAW, Event, Recording, Track
from stethos.recording_writer import VERDICT
from stethos.replay import Replay, checksum_faults, outside
from stethos.session import Request
from stethos.streaming import device_at, record
from stethos.table import Settings, as_settings
from stethos.verdict import Verdict, from_tally, with_device_fault


def examine(recording: Recording, progress: Progress | None = None) -> tuple[Verdict, Tally]:
    try:
        replay = Replay(recording, progress)
        faults = [*replay.mismatches.values(), *checksum_faults(recording)]
    except (KeyError, TypeError):
        raise InputError(f"the log in {recording.folder} is damaged: restore it from a copy") from None
    if not replay.tally.samples and not faults:
        raise InputError(f"{recording.folder} holds no stretch that can be checked: record again")
    notes = [] if "samples" in recording.manifest else ["the recording was cut off; what it holds was checked"]
    if faults and recording.manifest.get("core") != DIGEST:
        notes.append(f"it was made with core {recording.manifest.get('core')}, and this host has {DIGEST}")
    verdict = replace(
        from_tally(str(recording.folder), recording.settings, replay.tally),
        passed=not faults and not replay.tally.faults(),
        bit_exact=False if faults else True if replay.checked else None,
        device_faults=faults,
        samples=recording.length,
        unchecked=outside(replay.checked, recording.length),
        device=recording.manifest.get("device"),
        notes=notes,
    )
    return verdict, replay.tally


def verify_recording(folder: files.PathLike, *, progress: Progress | None = None) -> Verdict:
    """Check a recording against the host's core and the float twin, and log the verdict in its folder."""
    verdict, _ = examine(Recording(folder), progress)
    logged = {"verified": datetime.now().astimezone().isoformat(timespec="seconds"), "core": DIGEST}
    try:
        files.write_json(Path(folder, VERDICT), logged | verdict.as_dict())
    except OSError as error:
        verdict.notes.append(f"the verdict could not be logged in the folder: {error.strerror}")
    return verdict


class _Reporter:
    def __init__(self, length: int, progress: Progress) -> None:
        self.length, self.progress = length, progress

    def on_samples(self, track: str, start: int, samples: Int16s) -> None:
        if track == RAW:
            self.progress(start / self.length)

    def on_event(self, event: Event) -> None:
        pass


def _on_device(
    name: str, chunks: Iterable[Int16s], settings: Settings, port: str, progress: Progress | None
) -> Verdict:
    with tempfile.TemporaryDirectory(prefix="stethos-") as scratch:
        writer = WavWriter(Path(scratch, "sent.wav"), settings.pipeline.rate)
        for chunk in chunks:
            writer.write(chunk)
        writer.close()
        sent = Track(Path(scratch, "sent.wav"))
        observer = _Reporter(sent.length, progress) if progress else None
        recording = record(
            port, Request(settings, sent.length, upload=sent.read), Path(scratch, "run"), observer=observer
        )
        verdict = replace(examine(recording)[0], name=name)
        if verdict.bit_exact is None:
            raise DeviceError(f"the link to {port} lost so much that nothing could be compared: try another cable")
        echoed = recording._tracks[RAW]
        for start, end in outside(verdict.unchecked, sent.length):
            if not all(map(np.array_equal, sent.chunks(start, end), echoed.chunks(start, end))):
                return with_device_fault(verdict, f"the device computed on other samples than were sent, after {start}")
    return verdict


def _verify(
    name: str, chunks: Iterable[Int16s], length: int, settings: Settings, port: str | None, progress: Progress | None
) -> Verdict:
    if port is not None:
        with device_at(port) as address:
            return _on_device(name, chunks, settings, address, progress)
    return from_tally(name, settings, compare(chunks, length, settings, progress))


def verify_samples(
    samples: Int16s, settings: Settings | str, *, port: str | None = None, progress: Progress | None = None
) -> Verdict:
    """Check fixed against float on int16 at the pipeline's rate. With `port`, that device computes."""
    x = samples16(samples)
    if not len(x):
        raise InputError("there are no samples to verify")
    chunks = (x[at : at + CHUNK] for at in range(0, len(x), CHUNK))
    return _verify("samples", chunks, len(x), as_settings(settings), port, progress)


def verify_file(
    path: Path, settings: Settings, options: ReadOptions, port: str | None, progress: Progress | None
) -> Verdict:
    with open_input(path, settings.pipeline.rate, options, settings.pipeline._shortest) as audio:
        verdict = _verify(str(path), audio.chunks(), audio.length, settings, port, progress)
    return replace(verdict, notes=audio.source.notes + verdict.notes)

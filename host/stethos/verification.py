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
from stethos.engines import FixedEngine
from stethos.errors import DeviceError, InputError
from stethos.integrity import storage_faults
from stethos.native import DIGEST, samples16
from stethos.recording import RAW, VERDICT, VERDICT_OPENING, Event, Recording, Track
from stethos.recording_writer import Destination
from stethos.replay import Replay, outside, stray_findings
from stethos.session import Request
from stethos.streaming import device_at, record
from stethos.table import Settings, as_settings
from stethos.verdict import MIN_CHECKED, Verdict, from_tally, with_comparison, with_device_fault, with_share


def examine(
    recording: Recording, progress: Progress | None = None, min_checked: float = MIN_CHECKED
) -> tuple[Verdict, Tally]:
    try:
        replay = Replay(recording, progress)
        changes = [*storage_faults(recording), *stray_findings(recording, FixedEngine(recording.settings).delay)]
    except (KeyError, TypeError):
        raise InputError(f"the log in {recording.folder} is damaged: restore it from a copy") from None
    if not replay.tally.samples and not next(recording.events("segment"), None):
        raise InputError(f"{recording.folder} holds no stretch that can be checked: record again")
    verdict = replace(
        from_tally(str(recording.folder), recording.settings, replay.tally),
        samples=recording.length,
        device=recording.manifest.get("device"),
    )
    verdict = with_comparison(verdict, "Device", [*replay.mismatches.values()], changes, recording.manifest.get("core"))
    if verdict.bit_exact and not replay.checked:
        verdict = replace(verdict, bit_exact=None)
    if not recording._finished:
        verdict.notes.append("the recording was cut off; what it holds was checked")
    if replay.unreplayed:
        verdict.notes.append(f"{replay.unreplayed} finding(s) lie in stretches that were not checked")
    return with_share(verdict, outside(replay.checked, recording.length), min_checked), replay.tally


def verify_recording(
    folder: files.PathLike, *, progress: Progress | None = None, min_checked: float = MIN_CHECKED
) -> Verdict:
    """Check a recording against the host's core and the float twin, and log the verdict in its folder.

    It fails if lost frames leave under `min_checked` percent of its samples to check.
    """
    verdict, _ = examine(Recording(folder), progress, min_checked)
    logged, path = (
        {"verified": datetime.now().astimezone().isoformat(timespec="seconds"), "core": DIGEST},
        Path(folder, VERDICT),
    )
    try:
        if path.exists() and not files.starts_with(path, VERDICT_OPENING):
            verdict.notes.append(f"the verdict was not logged in the folder, as another {VERDICT} is there")
        else:
            files.write_json(path, logged | verdict.as_dict())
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

"""What a report shows, gathered from a recording or from one result of `process`."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import soundfile

from stethos import batch, files, table
from stethos._types import CHUNK, FULL_SCALE, Floats, Progress
from stethos.audio.input import ReadOptions, open_input
from stethos.comparison import Tally, compare
from stethos.errors import InputError
from stethos.recording import RAW, Recording, describe_device
from stethos.table import Finding, Settings
from stethos.verdict import Verdict, from_tally
from stethos.verification import examine

INPUT = "input"
Chunks = Callable[[], Iterator[Floats]]  # on the int16 scale


@dataclass
class Subject:
    title: str
    settings: Settings
    length: int
    facts: dict[str, str]
    tracks: dict[str, Chunks] = field(default_factory=dict)
    findings: dict[str, list[Finding]] = field(default_factory=dict)
    gaps: list[dict[str, Any]] = field(default_factory=list)
    verdict: Verdict | None = None
    tally: Tally | None = None

    @property
    def rate(self) -> int:
        return self.settings.pipeline.rate


def _wav(path: Path) -> Chunks:
    def chunks() -> Iterator[Floats]:
        try:
            with path.open("rb") as file:
                for block in soundfile.blocks(file, CHUNK):
                    yield block * FULL_SCALE
        except (OSError, soundfile.LibsndfileError):
            raise InputError(f"{path} is missing or damaged: run `stethos process` again") from None

    return chunks


@contextmanager
def of_recording(folder: Path, progress: Progress) -> Iterator[Subject]:
    recording = Recording(folder)
    manifest = recording.manifest
    facts = {"Device": describe_device(manifest.get("device", {})), "Recorded": str(manifest.get("started"))}
    if manifest.get("input"):
        facts["Input"] = Path(manifest["input"]["path"]).name
    if manifest.get("note"):
        facts["Note"] = str(manifest["note"])
    facts["Clipped samples"] = str(max((status["clipped"] for status in recording.events("status")), default=0))
    subject = Subject(folder.resolve().name, recording.settings, recording.length, facts, findings=recording.findings())
    for name, track in recording._tracks.items():
        subject.tracks[INPUT if name == RAW else name] = lambda t=track: (c.astype(float) for c in t.chunks())  # type: ignore[misc]
    subject.gaps = [gap for gap in recording.events("gap") if gap["track"] == RAW]
    subject.verdict, subject.tally = examine(recording, progress)
    yield subject


def results_in(folder: Path) -> list[Path]:
    """The summaries that `process` wrote, and not other JSON files."""

    def is_ours(path: Path) -> bool:
        with path.open("rb") as file:
            return batch.FORMAT.encode() in file.read(80)

    return [path for path in sorted(folder.glob("*.json")) if path.is_file() and is_ours(path)]


@contextmanager
def of_result(path: Path, progress: Progress) -> Iterator[Subject]:
    summary = files.read_json(path, batch.FORMAT, batch.VERSION)
    settings, source = table.from_json(summary), summary["input"]
    pipeline, name = settings.pipeline, Path(source["path"]).name
    facts = {"Input": "; ".join([f"{name}, {source['rate']:g} Hz", *source["notes"]])}
    facts["Device"] = f"none: the host's {summary['engine']} engine (core {summary['core']})"
    subject = Subject(path.stem, settings, summary["samples"], facts)
    if pipeline.findings:
        subject.findings[pipeline.findings] = summary[pipeline.findings]
    with ExitStack() as stack:
        try:
            audio = stack.enter_context(
                open_input(Path(source["path"]), pipeline.rate, ReadOptions(**source["options"]))
            )
        except InputError:
            audio = None
        if audio and audio.crc32 == source["crc32"]:
            subject.tracks[INPUT] = lambda: (chunk / audio.gain for chunk in audio.chunks())
            subject.tally = compare(audio.chunks(), audio.length, settings, progress)
            subject.verdict = from_tally(name, settings, subject.tally)
        else:
            facts["Input"] += "; it has since been moved or changed, so it is neither shown nor verified"
        subject.tracks |= {output: _wav(path.with_name(f"{path.stem}.{output}.wav")) for output in pipeline.outputs}
        yield subject

"""Device against host core: the first of verification's two questions."""

import zlib
from dataclasses import dataclass, field

import numpy as np

from stethos import table
from stethos._types import Int16s, Progress
from stethos.comparison import Comparison, new_tally
from stethos.engines import MONITOR, Monitor
from stethos.recording import RAW, Recording
from stethos.table import RawFinding


@dataclass
class Segment:
    """A stretch that the device computed from a fresh pipeline."""

    start: int
    input_end: int | None = None  # the raw input is whole up to here; None if the recording was cut off first
    wire_end: int | None = None  # the device's frames are whole up to here
    findings: list[tuple[int, int, RawFinding]] = field(default_factory=list)  # origin, wire position


def segments_of(recording: Recording) -> list[Segment]:
    segments: list[Segment] = []
    for event in recording.events("segment", "replayable", "finding"):
        if event["type"] == "segment":
            segments.append(Segment(event["start"]))
        elif segments and event["type"] == "replayable":
            segments[-1].input_end, segments[-1].wire_end = event["input_end"], event["wire_end"]
        elif segments:
            finding = RawFinding(event["start"], event["length"], tuple(event["values"]))
            segments[-1].findings.append((event["origin"], event["at"], finding))
    return segments


def outside(spans: list[tuple[int, int]], length: int) -> list[tuple[int, int]]:
    """The stretches of 0 to `length` that ordered `spans` leave out."""
    edges = [0, *(edge for span in spans for edge in span), length]
    return [(a, b) for a, b in zip(edges[::2], edges[1::2], strict=True) if b > a]


def checksum_faults(recording: Recording) -> list[str]:
    """Samples that have changed since they were stored. Replay alone misses input that moves no output."""
    tracks, faults = recording._tracks, dict[str, str]()
    reached = dict.fromkeys(tracks, (0, 0))
    for event in recording.events("checksum"):
        for name in tracks.keys() - faults.keys():
            (start, crc), (end, expected) = reached[name], event["tracks"][name]
            for chunk in tracks[name].chunks(start, end):
                crc = zlib.crc32(chunk.astype("<i2").tobytes(), crc)
            reached[name] = end, crc
            if tracks[name].length < end:
                faults[name] = f"{name}.wav has been cut short, at sample {tracks[name].length}"
            elif crc != expected:
                faults[name] = f"{name}.wav has changed since it was recorded, between samples {start} and {end}"
    for name, track in tracks.items():
        if track.rate != recording.rate or track.length != recording.manifest.get("samples", track.length):
            faults.setdefault(name, f"{name}.wav no longer has the rate and length that were recorded")
    return [faults[name] for name in sorted(faults)]


class Replay:
    """Runs a recording's raw input through the host's core, and the float twin beside it."""

    def __init__(self, recording: Recording, progress: Progress | None = None) -> None:
        self.recording, self.progress = recording, progress
        self.pipeline = recording.settings.pipeline
        self.tally = new_tally(recording.settings)
        self.mismatches: dict[str, str] = {}
        self.checked: list[tuple[int, int]] = []
        for segment in segments_of(recording):
            self._replay(segment)

    def _compare(self, ours: Int16s, position: int, start: int, end: int) -> None:
        """`ours` begins at sample `position`; only `start` to `end` can be held against the device."""
        first, last = max(position, start), min(position + ours.shape[1], end)
        for name, row in zip(self.pipeline.outputs, ours, strict=True) if first < last else ():
            theirs = self.recording._tracks[name].read(first, last)
            expected = row[first - position :][: len(theirs)]
            if len(differing := np.flatnonzero(theirs != expected)):
                i = differing[0]
                where = f"sample {first + i} ({(first + i) / self.pipeline.rate:.4f} s)"
                self.mismatches.setdefault(
                    name, f"{name} first differs at {where}: device {theirs[i]}, host {expected[i]}"
                )

    def _compare_findings(
        self, segment: Segment, origin: int, ours: list[RawFinding], sure: int, wire_end: int
    ) -> None:
        """The first `sure` of ours arose from frames that arrived; later ones may or may not have."""
        theirs = [f for o, _, f in segment.findings if o == origin]
        count = max(sure, sum(o == origin and at <= wire_end for o, at, _ in segment.findings))
        for i in range(count):
            if theirs[i : i + 1] != ours[i : i + 1]:
                device, host = (tuple(found[i]) if i < len(found) else "none" for found in (theirs, ours))
                where = f"finding {i} after sample {segment.start}"
                self.mismatches.setdefault("findings", f"{where} differs: device {device}, host {host}")
                return

    def _replay(self, segment: Segment) -> None:
        recording, start = self.recording, segment.start
        comparison = Comparison(recording.settings, self.tally, start)
        delay, raw = comparison.delay, recording._tracks[RAW]
        input_end = raw.length if segment.input_end is None else segment.input_end
        wire_end = input_end if segment.wire_end is None else segment.wire_end
        end = min(wire_end - delay, *(track.length for track in recording._tracks.values()))
        monitor = Monitor(recording.rate, table.find(MONITOR).rate) if recording.manifest.get("monitor") else None
        verdicts: list[RawFinding] = []

        position = start - delay
        for chunk in raw.chunks(start, input_end):
            self._compare(comparison.push(chunk), position, start, end)
            verdicts += monitor.push(chunk) if monitor else []
            position += len(chunk)
            if self.progress:
                self.progress((position + delay) / raw.length)
        sure = len(comparison.findings)
        self._compare(comparison.finish(), position, start, end)
        if wire_end == input_end + delay:
            sure = len(comparison.findings)
        self._compare_findings(segment, 0, comparison.findings, sure, wire_end)
        self._compare_findings(segment, 1, verdicts, len(verdicts), wire_end)
        if end > start:
            self.checked.append((start, end))

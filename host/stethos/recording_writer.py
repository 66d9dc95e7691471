"""Writing a recording folder so that it opens whenever the program dies.

Nothing is buffered here, and a log entry is written before the audio that depends on it.
"""

import json
import os
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from stethos import exports, files, table
from stethos._types import CHUNK, Int16s
from stethos.audio.writer import WavWriter, write_all
from stethos.recording import EVENTS, FORMAT, MANIFEST, RAW, VERSION, Event, Recording

VERDICT, REPORT = "verify.json", "report.html"
SYNC_S = 1.0


def check_destination(folder: Path, overwrite: bool) -> None:
    files.refuse_file(folder)
    if not overwrite:
        files.refuse_existing(_ours(folder))


def _ours(folder: Path) -> list[Path]:
    """Every file that a recording of any pipeline can have."""
    names = [MANIFEST, EVENTS, f"{RAW}.wav", VERDICT, REPORT]
    names += [f"{output}.wav" for p in table.pipelines() for output in p.outputs]
    exported = [path for p in table.pipelines() if p.findings for path in exports.export_paths(folder, p.findings)]
    return [folder / name for name in names] + exported


class RecordingWriter:
    def __init__(self, folder: Path, settings: table.Settings, details: dict[str, Any], overwrite: bool) -> None:
        check_destination(folder, overwrite)
        folder.mkdir(parents=True, exist_ok=True)
        for path in _ours(folder):
            path.unlink(missing_ok=True)
        pipeline = settings.pipeline
        self.folder, self.rate = folder, pipeline.rate
        self.manifest = {"format": FORMAT, "version": VERSION, **table.to_json(settings), "rate": self.rate, **details}
        self._log = (folder / EVENTS).open("xb", buffering=0)
        self.tracks = {name: WavWriter(folder / f"{name}.wav", self.rate) for name in (RAW, *pipeline.outputs)}
        self._summed, self._synced = 0, time.monotonic()
        files.write_json(folder / MANIFEST, self.manifest)

    def log(self, event: Event) -> None:
        write_all(self._log, json.dumps(event).encode() + b"\n")

    def fill(self, name: str, to: int, cause: str) -> Event | None:
        """Pads a track with silence up to sample `to`, and logs that as a gap."""
        track = self.tracks[name]
        if to <= track.length:
            return None
        gap = {"type": "gap", "track": name, "start": track.length, "length": to - track.length, "cause": cause}
        self.log(gap)
        while track.length < to:
            track.write(np.zeros(min(to - track.length, CHUNK), np.int16))
        return gap

    def append(self, name: str, samples: Int16s) -> None:
        self.tracks[name].write(samples)

    def checkpoint(self, final: bool = False) -> None:
        """Logs checksums each second of audio, and reaches the disk each second of time."""
        if final or time.monotonic() - self._synced > SYNC_S:
            os.fsync(self._log.fileno())
            for track in self.tracks.values():
                track.sync()
            self._synced = time.monotonic()
        if final or self.tracks[RAW].length - self._summed >= self.rate:
            self._summed = self.tracks[RAW].length
            self.log({"type": "checksum", "tracks": {name: [t.length, t.crc] for name, t in self.tracks.items()}})

    def finish(self) -> None:
        self.checkpoint(final=True)
        files.write_json(self.folder / MANIFEST, self.manifest | {"samples": self.tracks[RAW].length})
        for name, findings in Recording(self.folder).findings().items():
            exports.export(findings, self.folder, name)

    def close(self) -> None:
        for close in (self._log.close, *(track.close for track in self.tracks.values())):
            with suppress(OSError):
                close()

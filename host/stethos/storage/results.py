"""Reading what `process` stored for one input. docs/recordings.md is the specification."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from itertools import product
from pathlib import Path

import soundfile

from stethos import files
from stethos._types import CHUNK, FULL_SCALE, Floats
from stethos.audio.input import Input, ReadOptions, open_input
from stethos.core import table
from stethos.core.table import Finding, Settings
from stethos.errors import InputError
from stethos.storage import exports

FORMAT, VERSION = "stethos-result", 1


def is_result(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return FORMAT.encode() in file.read(80)


def results_in(folder: Path) -> list[Path]:
    """The summaries that `process` wrote, and not other JSON files."""
    return [path for path in sorted(folder.glob("*.json")) if is_result(path)]


def sound_paths(summary: Path, settings: Settings) -> dict[str, Path]:
    return {name: summary.with_name(f"{summary.stem}.{name}.wav") for name in settings.pipeline.outputs}


def model_name(settings: Settings) -> str:
    """All the results in a folder share one copy of a model, which is named after its contents."""
    return f"model-{settings._model.sha256[:12]}.stm" if settings._model else ""


def result_paths(summary: Path, settings: Settings) -> list[Path]:
    """Every file that one run writes for one input."""
    listed = settings.pipeline.findings
    exported = exports.export_paths(summary.parent, f"{summary.stem}.{listed}") if listed else ()
    return [summary, *sound_paths(summary, settings).values(), *exported]


class StoredResult:
    def __init__(self, path: Path) -> None:
        self.path, self.summary = path, files.read_json(path, FORMAT, VERSION)
        try:
            self.settings = table.from_json(self.summary, path.parent)
            self.length, self.engine = int(self.summary["samples"]), self.summary["engine"]
            source, listed = self.summary["input"], self.settings.pipeline.findings
            self.source, self._options = Path(source["path"]), ReadOptions(**source["options"])
            self.crc32 = source["crc32"]
            # Should a reader now guess otherwise, the channel and the rate that were used settle it.
            self._as_read = replace(self._options, channel=source["channel"], rate=source["rate"], skip_lines=0)
            self.findings: list[Finding] = [dict(finding) for finding in self.summary[listed]] if listed else []
        except InputError as error:
            raise InputError(f"{path}: {error}") from None
        except (KeyError, TypeError, ValueError):
            raise InputError(f"{path} is damaged: run `stethos process` again") from None
        self.sounds = sound_paths(path, self.settings)

    @property
    def own_files(self) -> list[Path]:
        """Those of this run, and those that earlier runs left under the same stem."""
        return [*result_paths(self.path, self.settings), *files.named_in(self.path.parent, self.summary.get("files"))]

    def chunks(self, output: str) -> Iterator[Floats]:
        """A stored output, on the int16 scale of the input file."""
        path = self.sounds[output]
        try:
            with path.open("rb") as file, soundfile.SoundFile(file) as sound:
                if (sound.samplerate, sound.channels) != (self.settings.pipeline.rate, 1):
                    raise InputError(f"{path} no longer has its rate and its one channel: run `stethos process` again")
                for block in sound.blocks(CHUNK):
                    yield block * FULL_SCALE
        except (OSError, soundfile.LibsndfileError):
            raise InputError(f"{path} is missing or damaged: run `stethos process` again") from None

    @contextmanager
    def input(self) -> Iterator[Input | None]:
        """The same sound as was processed: where it was, or else in or beside the folder. None if it is gone."""
        folder, name = self.path.resolve().parent, str(self.source).replace("\\", "/").rpartition("/")[2]
        places = dict.fromkeys([self.source, folder / name, folder.parent / name])
        for place, options in product(places, (self._options, self._as_read)):
            with ExitStack() as stack:
                try:
                    audio = stack.enter_context(open_input(place, self.settings.pipeline.rate, options))
                except InputError:
                    continue
                if audio.crc32 == self.crc32:
                    yield audio
                    return
        yield None

"""Processing one file into its results."""

from contextlib import ExitStack, suppress
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from stethos import files
from stethos._types import CHUNK, FULL_SCALE, Progress
from stethos.audio.input import Input, ReadOptions, open_input
from stethos.audio.writer import WavWriter
from stethos.core import table
from stethos.core.native import DIGEST
from stethos.core.processing import EngineName, Processor
from stethos.core.pulse import HEART_PIPELINES, HeartRate, beats_of, rate_of_beats
from stethos.core.table import Settings
from stethos.errors import InputError
from stethos.storage import exports, results


@dataclass(frozen=True)
class Outcome:
    source: Path
    summary: Path | None = None  # the JSON file, if all went well
    error: str | None = None
    notes: list[str] = field(default_factory=list)
    heart_rate: HeartRate | None = None  # for a heart pipeline
    written: list[Path] = field(default_factory=list)  # what this run wrote: nothing, if it was already done


@dataclass(frozen=True)
class Job:
    source: Path
    stem: str
    folder: Path
    settings: Settings
    engine: EngineName
    options: ReadOptions

    @property
    def summary(self) -> Path:
        return self.folder / f"{self.stem}.json"

    @property
    def sounds(self) -> dict[str, Path]:
        return results.sound_paths(self.summary, self.settings)

    @property
    def targets(self) -> list[Path]:
        return results.result_paths(self.summary, self.settings)

    @property
    def earlier_files(self) -> list[Path]:
        """What a result that is already there lists as its own."""
        if not results.is_result(self.summary):
            return []
        with suppress(InputError):
            return [path for path in results.StoredResult(self.summary).own_files if path.exists()]
        return [self.summary]


def _write_sounds(job: Job, audio: Input, progress: Progress | None) -> Processor:
    """Leaves each output under its partial name."""
    processor = Processor(job.settings, job.engine)
    floating = job.engine == "float" or audio.gain != 1  # int16 could not hold these on the input's scale
    with ExitStack() as stack:
        writers = {}
        for name, path in job.sounds.items():
            writers[name] = WavWriter(files.partial(path), audio.rate, floating)
            stack.callback(writers[name].close)
        for i, outputs in enumerate(processor._run(audio.chunks()), 1):
            for name, x in outputs.items():
                writers[name].write(x / (FULL_SCALE * audio.gain) if floating else x)
            if progress:
                progress(min(i * CHUNK / audio.length, 1))
    return processor


def _summary(job: Job, audio: Input, processor: Processor, pulse: HeartRate | None) -> dict[str, Any]:
    pipeline = job.settings.pipeline
    summary = {
        "format": results.FORMAT,
        "version": results.VERSION,
        **table.to_json(job.settings, results.model_name(job.settings)),
        "engine": job.engine,
        "core": DIGEST,
        "rate": pipeline.rate,
        "samples": audio.length,
        "saturations": processor.saturations,
        "input": audio.describe() | {"options": asdict(job.options), "crc32": audio.crc32},
        "files": sorted({path.name for path in (*job.targets, *job.earlier_files)}),
    }
    summary |= {"heart_rate": asdict(pulse)} if pulse else {}
    return summary | ({pipeline.findings: processor.findings} if pipeline.findings else {})


def run(job: Job, progress: Progress | None = None) -> Outcome:
    pipeline = job.settings.pipeline
    try:
        with open_input(job.source, pipeline.rate, job.options, pipeline._shortest) as audio, ExitStack() as stack:
            job.folder.mkdir(parents=True, exist_ok=True)
            for path in job.sounds.values():
                stack.callback(files.partial(path).unlink, missing_ok=True)
            processor = _write_sounds(job, audio, progress)
            if audio.length < processor.delay and pipeline.outputs:
                audio.source.notes.append("too short to fill the pipeline's window, so the result means little")
            pulse = None
            if pipeline.name in HEART_PIPELINES:
                beats = beats_of({pipeline.findings: processor.findings}, audio.chunks, audio.rate)
                pulse = rate_of_beats(beats, audio.length / audio.rate)
            if not (model := job.folder / results.model_name(job.settings)).exists():
                table.keep_model(job.settings, model)
            # The summary comes first, so that whenever the program dies, it lists every file that we made.
            files.write_json(job.summary, _summary(job, audio, processor, pulse))
            for path in job.sounds.values():
                files.partial(path).replace(path)
            if pipeline.findings:
                exports.export(processor.findings, job.folder, f"{job.stem}.{pipeline.findings}")
    except InputError as error:
        return Outcome(job.source, error=str(error))
    except OSError as error:
        return Outcome(job.source, error=f"{job.source}: {files.cannot_write(job.folder, error)}")
    renamed = [f"its name is taken, so its results are {job.stem}.*"] if job.stem != job.source.stem else []
    return Outcome(job.source, job.summary, notes=audio.source.notes + renamed, heart_rate=pulse, written=job.targets)

"""Processing many files into a folder: under which names, which are still to do, and how many at once."""

import unicodedata
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ProcessPoolExecutor, as_completed
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from stethos import files
from stethos._types import Progress
from stethos.audio.input import ReadOptions, open_input
from stethos.core import table
from stethos.core.processing import EngineName
from stethos.core.pulse import HeartRate
from stethos.core.table import Settings
from stethos.errors import InputError
from stethos.storage import overview, results
from stethos.storage.inputs import expand
from stethos.storage.results_writer import Job, Outcome, run

MOST_WORKERS = 61  # on Windows


def _unique_stems(sources: list[Path]) -> list[str]:
    """A repeated stem gets -2, -3 and so on. Case and accents' encodings are ignored, as some disks do."""

    def key(stem: str) -> str:
        return unicodedata.normalize("NFC", stem).casefold()

    reserved, used, stems = {key(source.stem) for source in sources}, set(), []
    for source in sources:
        stem, count = source.stem, 1
        while key(stem) in used or (count > 1 and key(stem) in reserved):
            count += 1
            stem = f"{source.stem}-{count}"
        used.add(key(stem))
        stems.append(stem)
    return stems


def _identity(path: Path) -> object:
    """The same for every name of one file."""
    with suppress(OSError):
        if (status := path.stat()).st_ino:
            return status.st_dev, status.st_ino
    return path.resolve()


def _earlier(job: Job) -> results.StoredResult | None:
    with suppress(InputError, OSError):
        if results.is_result(job.summary):
            return results.StoredResult(job.summary)
    return None


def _beside_others(job: Job, overwrite: bool) -> Job:
    """Where another pipeline's result has the stem, this one's takes the pipeline's name as well."""
    name = job.settings.pipeline.name
    beside, earlier = replace(job, stem=f"{job.stem}.{name}"), _earlier(job)
    if earlier and earlier.settings.pipeline.name != name and (not overwrite or beside.summary.exists()):
        return beside
    return job


def _is_same_work(job: Job, earlier: results.StoredResult) -> bool:
    settings = [table.to_json(s, "") for s in (job.settings, earlier.settings)]
    if settings[0] != settings[1] or earlier.engine != job.engine:
        return False
    with open_input(job.source, job.settings.pipeline.rate, job.options) as audio:
        return bool(audio.crc32 == earlier.crc32)


def _settled(job: Job, inputs: set[object], overwrite: bool, resume: bool) -> Outcome | None:
    """The outcome of a job that need not, or must not, be run."""
    try:
        if clash := next((path for path in job.targets if _identity(path) in inputs), None):
            raise InputError(f"a result would replace the input {clash}: choose another folder with -o")
        if resume and (earlier := _earlier(job)):
            if _is_same_work(job, earlier):
                if all(path.exists() for path in job.targets):
                    pulse = earlier.summary.get("heart_rate")
                    return Outcome(job.source, job.summary, heart_rate=pulse and HeartRate(**pulse))
                overwrite = True  # it was cut short
            elif not overwrite:
                raise InputError(f"{job.summary} is of other settings or another sound: add --overwrite to redo it")
        files.refuse_replacing(job.targets, job.earlier_files, overwrite)
    except (InputError, OSError) as error:
        return Outcome(job.source, error=f"{job.source}: {str(error).removeprefix(f'{job.source}: ')}")
    return None


def _outcomes(
    jobs: list[Job], settled: Callable[[Job], Outcome | None], workers: int, progress: Progress
) -> Iterator[Outcome]:
    """Each as soon as it is known."""
    if workers == 1 or len(jobs) < 2:
        for i, job in enumerate(jobs):
            yield settled(job) or run(job, lambda share, i=i: progress((i + share) / len(jobs)))  # type: ignore[misc]
        return
    pool, running = ProcessPoolExecutor(min(workers, len(jobs), MOST_WORKERS)), []
    try:
        for job in jobs:
            if outcome := settled(job):
                yield outcome
            else:
                running.append(pool.submit(run, job))
        for i, future in enumerate(as_completed(running), 1):
            progress(i / len(running))
            yield future.result()
    finally:
        pool.shutdown(cancel_futures=True)


def _summarise(folder: Path, settings: Settings, outcomes: Iterable[Outcome], say: Callable[[str], object]) -> None:
    try:
        path = overview.update(folder, (overview.row_of(o.source, settings, o.summary, o.error) for o in outcomes))
        say(f"Summary: {path}" if path else f"No summary was written: your own {overview.NAMES[0]} is in the way")
    except OSError as error:
        say(f"No summary was written: {files.cannot_write(folder, error)}")


def process_files(
    paths: Iterable[files.PathLike] | files.PathLike,
    settings: Settings | str,
    folder: files.PathLike,
    *,
    engine: EngineName = "fixed",
    options: ReadOptions | None = None,
    jobs: int = 1,
    overwrite: bool = False,
    resume: bool = False,
    progress: Progress | None = None,
    each: Callable[[Outcome], object] = lambda outcome: None,
    say: Callable[[str], object] = lambda line: None,
) -> list[Outcome]:
    """Process files and folders into `folder`. A file that fails is reported in its Outcome; the rest go on.

    `each` is given every outcome as soon as it is known. `say` is told what was passed over, and where the summary is.
    """
    if jobs < 1:
        raise InputError(f"--jobs must be 1 or more, not {jobs}")
    files.refuse_file(Path(folder))
    chosen, sources = table.as_settings(settings), expand(paths, say)
    work = [
        _beside_others(Job(source, stem, Path(folder), chosen, engine, options or ReadOptions()), overwrite)
        for source, stem in zip(sources, _unique_stems(sources), strict=True)
    ]
    inputs, known = {_identity(source) for source in sources}, dict[Path, Outcome]()
    try:
        for outcome in _outcomes(
            work, lambda job: _settled(job, inputs, overwrite, resume), jobs, progress or (lambda share: None)
        ):
            known[outcome.source] = outcome
            each(outcome)
    finally:
        if outcomes := [known[source] for source in sources if source in known]:
            _summarise(Path(folder), chosen, outcomes, say)
    return outcomes

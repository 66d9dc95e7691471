"""Verifying the results of `process`: what is stored against the host's core, and that against float."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

import numpy as np

from stethos import files
from stethos._types import Floats, Progress
from stethos.audio.input import Input
from stethos.core.processing import Processor
from stethos.core.table import Finding
from stethos.errors import InputError
from stethos.storage.results import StoredResult, results_in
from stethos.verification.against_float import UNDER_INPUT, Tally, compare, first_difference
from stethos.verification.integrity import changed_exports
from stethos.verification.verdict import Verdict, from_tally, with_comparison


class _Reader:
    """Hands out a stream of chunks in pieces of any length."""

    def __init__(self, chunks: Iterable[Floats]) -> None:
        self._chunks, self._held = iter(chunks), np.zeros(0)

    def take(self, count: int) -> Floats:
        while len(self._held) < count and (chunk := next(self._chunks, None)) is not None:
            self._held = np.concatenate([self._held, chunk])
        taken, self._held = self._held[:count], self._held[count:]
        return taken


def _same_finding(stored: Finding, made: Finding, slack: float) -> bool:
    def same(a: object, b: object) -> bool:
        return abs(a - b) <= slack if isinstance(a, float) and isinstance(b, float) else a == b

    return stored.keys() == made.keys() and all(same(stored[key], made[key]) for key in made)


def _differences(result: StoredResult, audio: Input) -> list[str]:
    """The fixed engine must give the same bits again. Float arithmetic may differ a little between computers."""
    processor, exact = Processor(result.settings, result.engine), result.engine == "fixed"
    readers, faults, done = {name: _Reader(result.chunks(name)) for name in result.sounds}, dict[str, str](), 0
    slack = 0 if exact else UNDER_INPUT
    for outputs in processor._run(audio.chunks()):
        for name, made in outputs.items():
            stored = readers[name].take(len(made)) * audio.gain
            if len(stored) < len(made):
                faults.setdefault(name, f"{result.sounds[name].name} has been cut short")
            elif len(differing := np.flatnonzero(~(np.abs(stored - made) <= slack * (1 + np.abs(made))))):
                i = differing[0]
                faults.setdefault(name, first_difference(name, done + i, audio.rate, "stored", stored[i], made[i]))
        done += max(map(len, outputs.values()), default=0)
    for name, reader in readers.items():
        if len(reader.take(1)):
            faults.setdefault(name, f"{result.sounds[name].name} is longer than its input")
    stored_findings, findings = result.findings, processor.findings
    if len(stored_findings) != len(findings) or not all(
        map(_same_finding, stored_findings, findings, [slack] * len(findings))
    ):
        faults["findings"] = f"{result.path.name} lists other {result.settings.pipeline.findings} than the host finds"
    if (result.length, result.summary.get("saturations")) != (audio.length, processor.saturations):
        faults["counts"] = f"{result.path.name} has other counts of samples or saturations than the host makes"
    return list(faults.values())


def examine_result(result: StoredResult, audio: Input, progress: Progress | None = None) -> tuple[Verdict, Tally]:
    listed = result.settings.pipeline.findings
    tally = compare(audio.chunks(), audio.length, result.settings, progress)
    verdict = with_comparison(
        from_tally(str(result.path), result.settings, tally),
        "Stored results",
        _differences(result, audio),
        changed_exports(result.findings, result.path.parent, f"{result.path.stem}.{listed}") if listed else [],
        result.summary.get("core"),
    )
    return verdict if result.engine == "fixed" else replace(verdict, bit_exact=None), tally


def verify_result(path: Path, progress: Progress | None = None) -> Verdict:
    result = StoredResult(path)
    with result.input() as audio:
        if not audio:
            gone = f"its input {result.source} has been moved or changed"
            raise InputError(f"{path} cannot be checked, as {gone}: put that file back, or in or beside the folder")
        return examine_result(result, audio, progress)[0]


def verify_results(folder: files.PathLike) -> list[Verdict]:
    """Check each result that `process` stored in a folder, by running its input again."""
    if not (paths := results_in(Path(folder))):
        raise InputError(f"{folder} holds no results of `process`")
    return [verify_result(path) for path in paths]

"""A folder of labelled recordings, split by subject. docs/models.md describes the folder."""

import csv
import hashlib
import json
from dataclasses import dataclass
from fractions import Fraction
from functools import cache
from pathlib import Path

import numpy as np
import soundfile
from scipy import signal

from stethos._types import Floats

# Six lots. `fit` and `check` divide `train`, for choosing between designs.
PARTS = {"all": range(6), "held-out": (0, 3), "train": (1, 2, 4, 5), "fit": (2, 4, 5), "check": (1,)}


@dataclass(frozen=True)
class Record:
    path: Path
    kind: str
    label: str
    group: str  # what must not straddle a split
    labels_path: Path | None

    def samples(self, rate: int) -> Floats:
        return _resampled(self.path, rate)

    def spans(self, state: str) -> list[tuple[float, float]]:
        """Start and end, in seconds, of each stretch labelled S1, systole, S2, diastole, noise, Normal or Crackle."""
        if self.labels_path is None:
            return []
        if self.labels_path.suffix == ".json":
            events = json.loads(self.labels_path.read_text())["event_annotation"]
            return [(float(e["start"]) / 1000, float(e["end"]) / 1000) for e in events if e["type"].endswith(state)]
        if self.labels_path.suffix == ".tsv":
            names = ("unlabelled", "S1", "systole", "S2", "diastole")
            return [(a, b) for a, b, code in np.loadtxt(self.labels_path) if names[int(code)] == state]
        rows = _rows(self.labels_path.with_suffix(".csv"))
        return [(float(row["start_s"]), float(row["end_s"])) for row in rows if row["state"] == state]


@cache
def _resampled(path: Path, rate: int) -> Floats:
    x, native = soundfile.read(path, always_2d=True)
    ratio = Fraction(rate, native)
    return np.asarray(signal.resample_poly(x[:, 0] - x[:, 0].mean(), ratio.numerator, ratio.denominator))


def _rows(path: Path) -> list[dict[str, str]]:
    with path.open(newline="", encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


def deal(records: list[Record], lots: int) -> dict[str, int]:
    """A lot for each group. Groups are dealt in hash order, label by label, so lots are alike."""
    strata = {r.group: (r.kind, r.label) for r in reversed(records)}
    order = sorted(strata, key=lambda group: (strata[group], hashlib.sha256(group.encode()).digest()))
    return {group: i % lots for i, group in enumerate(order)}


def _group(row: dict[str, str]) -> str:
    stem = Path(row["path"]).stem
    if row["kind"].startswith("mixed"):
        return stem[1:]  # a mixture and its two sources share a number
    return row["subject"] if row["subject"] and not row["subject"].endswith("unknown") else stem


class Corpus:
    def __init__(self, root: Path, part: str = "all") -> None:
        if not (root / "manifest.csv").is_file():
            raise SystemExit(f"{root} has no manifest.csv: docs/models.md describes a data folder")
        self.root = root
        records = [
            Record(
                root / row["path"],
                row["kind"],
                row["label"],
                _group(row),
                root / row["labels_path"] if row["labels_path"] else None,
            )
            for row in _rows(root / "manifest.csv")
        ]
        lots = deal(records, 6)
        self.records = [r for r in records if lots[r.group] in PARTS[part]]

    def select(self, kind: str, *labels: str) -> list[Record]:
        return [r for r in self.records if r.kind == kind and (not labels or r.label in labels)]

    def manikin(self) -> list[tuple[Record, Record]]:
        """The (heart, lung) sources of each additive mixture."""
        table = self.root / "mixed" / "mixtures.csv"
        by_path = {r.path: r for r in self.records}
        return [
            (by_path[self.root / row["heart"]], by_path[self.root / row["lung"]])
            for row in (_rows(table) if table.exists() else [])
            if row["additive"] == "yes" and self.root / row["heart"] in by_path
        ]

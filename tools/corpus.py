"""Folders of labelled recordings, split by subject. docs/models.md describes such a folder."""

import csv
import hashlib
import json
import re
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction
from functools import cache
from pathlib import Path

import numpy as np
import soundfile
from scipy import signal

from stethos._types import Floats

PARTS = ("all", "train", "validation", "not-held-out", "held-out")
STATED_PARTS = ("train", "test")  # what a manifest's `part` may be
VALIDATION_SHARE = 1 / 6  # of the groups that are not held out
FEWEST_TO_SPARE_ONE = 3  # groups of one kind at one site
LOTS, HELD_OUT_LOTS = 6, (0, 3)  # for a folder that states no split of its own
CIRCOR_STATES = ("unlabelled", "S1", "systole", "S2", "diastole")

Label = tuple[float, float, str]  # start and end in seconds, and the state


@dataclass(frozen=True)
class Record:
    path: Path
    kind: str
    label: str
    group: str  # what must not straddle a split
    site: str  # the hospital or collection
    labels_path: Path | None

    def samples(self, rate: int) -> Floats:
        return _resampled(self.path, rate)

    @property
    def labels(self) -> list[Label]:
        return _labels(self.labels_path) if self.labels_path else []

    def spans(self, state: str) -> list[tuple[float, float]]:
        """Start and end of each stretch labelled S1, systole, S2, diastole, noise, normal, crackle or wheeze."""
        return [(start, end) for start, end, name in self.labels if name.lower().endswith(state.lower())]

    @property
    def names(self) -> set[str]:
        """What identifies the subject or the take, in whichever folder it lies."""
        clip = re.search(r"\d-(\d+)-[A-Z]$", self.path.stem)  # ESC-10 cuts several clips from one take
        return {self.group, f"{self.site}/{clip[1] if clip else self.path.stem}"}


@cache
def _labels(path: Path) -> list[Label]:
    if path.suffix == ".json":
        events = json.loads(path.read_text())["event_annotation"]
        return [(float(e["start"]) / 1000, float(e["end"]) / 1000, e["type"]) for e in events]
    if path.suffix == ".tsv":
        return [(start, end, CIRCOR_STATES[int(code)]) for start, end, code in np.loadtxt(path)]
    return [(float(row["start_s"]), float(row["end_s"]), row["state"]) for row in _rows(path.with_suffix(".csv"))]


@cache
def _resampled(path: Path, rate: int) -> Floats:
    x, native = soundfile.read(path, always_2d=True)
    ratio = Fraction(rate, native)
    return np.asarray(signal.resample_poly(x[:, 0] - x[:, 0].mean(), ratio.numerator, ratio.denominator))


def _rows(path: Path) -> list[dict[str, str]]:
    with path.open(newline="", encoding="utf-8-sig") as file:
        return list(csv.DictReader(file, restval=""))


def deal(records: Iterable[Record], lots: int) -> dict[str, int]:
    """A lot for each group. Groups are dealt in hash order, label by label, so lots are alike."""
    strata = {r.group: (r.kind, r.label) for r in reversed(list(records))}
    order = sorted(strata, key=lambda group: (strata[group], hashlib.sha256(group.encode()).digest()))
    return {group: i % lots for i, group in enumerate(order)}


def _record(root: Path, row: dict[str, str]) -> Record:
    path, subject, labels = root / row["path"], row.get("subject", ""), row.get("labels_path")
    if not path.is_file():
        raise SystemExit(f"{root / 'manifest.csv'} lists {row['path']}, which does not exist")
    if row["kind"].startswith("mixed"):
        group = path.stem[1:]  # a mixture and its two sources share a number
    else:
        group = subject if subject and not subject.endswith("unknown") else path.stem
    subset = re.match(r"\w+(-\w):", subject)  # as in cinc2016-a:unknown
    site = row.get("source", "") + (subset[1] if subset else "")
    return Record(path, row["kind"], row.get("label", ""), group, site, root / labels if labels else None)


def _is_test(root: Path, row: dict[str, str]) -> bool:
    if row["part"] not in STATED_PARTS:
        wanted = " or ".join(STATED_PARTS)
        raise SystemExit(f"{root / 'manifest.csv'} gives {row['path']} the part {row['part']!r}: write {wanted}")
    return row["part"] == "test"


def _held_out_by_record(root: Path) -> dict[Record, bool]:
    if not (root / "manifest.csv").is_file():
        raise SystemExit(f"{root} has no manifest.csv: docs/models.md describes a data folder")
    rows = _rows(root / "manifest.csv")
    if not rows or not {"path", "kind"} <= rows[0].keys():
        raise SystemExit(f"{root / 'manifest.csv'} needs the columns path and kind, and a row for each recording")
    records = [_record(root, row) for row in rows]
    if "part" in rows[0]:
        return {record: _is_test(root, row) for record, row in zip(records, rows, strict=True)}
    lots = deal(records, LOTS)
    return {record: lots[record.group] in HELD_OUT_LOTS for record in records}


def _draw(group: str) -> float:
    """From 0 to 1. It rests on the name alone, so it is the same in every folder, and as a folder grows."""
    return int.from_bytes(hashlib.sha256(f"validation/{group}".encode()).digest()[:4]) / 2**32


def _validation_groups(records: Iterable[Record]) -> set[str]:
    """Those with a low draw. A site that can spare one gives at least its lowest, of each kind that it has."""
    strata = defaultdict[tuple[str, str], set[str]](set)
    for record in records:
        strata[record.kind, record.site].add(record.group)
    low = {group for groups in strata.values() for group in groups if _draw(group) < VALIDATION_SHARE}
    return low | {min(groups, key=_draw) for groups in strata.values() if len(groups) >= FEWEST_TO_SPARE_ONE}


def _apart_from(records: Iterable[Record], others: Iterable[Record]) -> list[Record]:
    """Those that share no subject and no take with the others."""
    barred = {name for other in others for name in other.names}
    return [record for record in records if not record.names & barred]


def _split(roots: Iterable[Path]) -> dict[str, list[Record]]:
    """The records of each of the PARTS."""
    held_out, tuned = dict[Record, bool](), set[str]()
    for folder in map(_held_out_by_record, roots):
        held_out |= folder
        tuned |= _validation_groups(record for record, held in folder.items() if not held)
    tested = [record for record, held in held_out.items() if held]
    rest = _apart_from(held_out, tested)
    validation = [record for record in rest if record.group in tuned]
    return dict(zip(PARTS, (list(held_out), _apart_from(rest, validation), validation, rest, tested), strict=True))


class Corpus:
    """One part of some folders, less the sites in `without`.

    What any of them holds out, or any folder in `beside`, none trains or tunes on.
    """

    def __init__(
        self, *roots: Path, part: str = "all", without: Iterable[str] = (), beside: Iterable[Path] = ()
    ) -> None:
        self.roots = roots
        parts = _split(roots)
        self.sites = {record.site for record in parts["all"]}
        if unknown := set(without) - self.sites:
            raise SystemExit(f"there is no site {unknown.pop()!r}: choose from {', '.join(sorted(self.sites))}")
        self.records = [record for record in parts[part] if record.site not in without]
        if part in ("train", "validation", "not-held-out"):
            self.records = _apart_from(self.records, _split(beside)["held-out"])
        self._selected: dict[tuple[str, ...], tuple[Record, ...]] = {}
        self.manikin = [pair for root in roots for pair in self._mixtures(root)]

    def select(self, kind: str, *labels: str) -> tuple[Record, ...]:
        """The recordings of a kind whose label is one of `labels`, as `crackle` is of `fine_crackle`."""
        if (kind, *labels) not in self._selected:
            self._selected[kind, *labels] = tuple(
                r
                for r in self.records
                if r.kind == kind and (not labels or {r.label, r.label.split("_")[-1]} & {*labels})
            )
        return self._selected[kind, *labels]

    def _mixtures(self, root: Path) -> list[tuple[Record, Record]]:
        """The (heart, lung) sources of each additive mixture."""
        table, by_path = root / "mixed" / "mixtures.csv", {r.path: r for r in self.records}
        return [
            (by_path[root / row["heart"]], by_path[root / row["lung"]])
            for row in (_rows(table) if table.exists() else [])
            if row["additive"] == "yes" and {root / row["heart"], root / row["lung"]} <= by_path.keys()
        ]

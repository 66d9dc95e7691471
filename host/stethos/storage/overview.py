"""summary.csv: a row for each input of each pipeline that has been run into a folder."""

import csv
import io
import json
from collections.abc import Iterable
from pathlib import Path

from stethos import files
from stethos.core.table import Settings

NAMES = ("summary.csv", "stethos-summary.csv")  # the second is for a folder in which the user has the first
COLUMNS = (
    "input", "pipeline", "preset", "duration_s", "peak_dbfs", "rms_dbfs", "clipped_percent", "findings",
    "heart_rate_bpm", "heart_rate_withheld", "result", "notes", "error", "path",
)  # fmt: skip

Row = dict[str, str]


def _cell(value: object) -> str:
    """A spreadsheet would run text that begins as a formula does, so an apostrophe goes before it."""
    if not isinstance(value, str):
        return "" if value is None else str(value)
    text = "".join(c if c.isprintable() else ascii(c)[1:-1] for c in value)
    return "'" + text if text.lstrip().startswith(("=", "+", "-", "@")) else text


def row_of(source: Path, settings: Settings, result: Path | None, error: str | None) -> Row:
    pipeline = settings.pipeline
    row = {"input": str(source), "pipeline": pipeline.name, "preset": settings.preset, "error": error}
    row["path"] = str(source.resolve())
    if result:
        stored = json.loads(result.read_bytes())
        pulse, listed = stored.get("heart_rate", {}), stored.get(pipeline.findings)
        row |= {key: stored["input"].get(key) for key in ("peak_dbfs", "rms_dbfs", "clipped_percent")}
        row |= {"duration_s": round(stored["samples"] / stored["rate"], 3), "result": result.name}
        row |= {"heart_rate_bpm": pulse.get("bpm"), "heart_rate_withheld": pulse.get("reason")}
        row["notes"] = "; ".join(stored["input"]["notes"])
        row["findings"] = None if listed is None else sum(f.get("noisy", True) for f in listed)  # type: ignore[assignment]
    return {column: _cell(row.get(column)) for column in COLUMNS}


def _read(path: Path) -> tuple[list[str], list[Row]] | None:
    """Its columns and rows, if it is ours. Columns that the user added are kept."""
    try:
        with path.open(encoding="utf-8-sig", newline="") as file:
            reader = csv.DictReader(file, restval="")
            if not set(COLUMNS) <= set(columns := list(reader.fieldnames or ())):
                return None
            return columns, list(reader)
    except (OSError, ValueError, csv.Error):
        return None


def is_overview(path: Path) -> bool:
    return _read(path) is not None


def update(folder: Path, rows: Iterable[Row]) -> Path | None:
    """Returns the file, or None if the user's own files have both its names."""
    path = next((p for p in (folder / name for name in NAMES) if not p.exists() or is_overview(p)), None)
    if not path:
        return None
    columns, earlier = _read(path) or (list(COLUMNS), [])
    merged = {(row["path"], row["pipeline"]): row for row in earlier}
    owners = {row["result"]: key for key, row in merged.items() if row["result"]}
    for row in rows:
        key = row["path"], row["pipeline"]
        if (owner := owners.pop(row["result"], key)) != key and merged[owner]["result"] == row["result"]:
            del merged[owner]  # its result has been overwritten
        old = merged.get(key, {})
        still_there = row["error"] and old.get("result") and (folder / old["result"].lstrip("'")).exists()
        merged[key] = old | ({"error": row["error"]} if still_there else row)
    writer = csv.DictWriter(text := io.StringIO(), columns, extrasaction="ignore")
    writer.writeheader()
    writer.writerows(merged.values())
    folder.mkdir(parents=True, exist_ok=True)
    files.write_text(path, "\ufeff" + text.getvalue())  # the mark tells Excel that this is UTF-8
    return path

"""Findings as CSV and as Audacity labels."""

import csv
import io
from collections.abc import Sequence
from pathlib import Path

from stethos.core.table import Finding
from stethos.files import write_text


def as_csv(findings: Sequence[Finding]) -> str:
    text = io.StringIO()
    if findings:
        writer = csv.DictWriter(text, list(findings[0]))
        writer.writeheader()
        writer.writerows(findings)
    return text.getvalue()


def span(finding: Finding) -> tuple[float, float]:
    start = float(finding["start_s"] if "start_s" in finding else finding["time_s"])
    return start, float(finding.get("end_s", start))


def label(finding: Finding) -> str:
    """A finding's words: its labels, and the names of its truth values."""
    words = [
        v if isinstance(v, str) else k if v else f"not {k}" for k, v in finding.items() if isinstance(v, str | bool)
    ]
    return " ".join(words)


def as_labels(findings: Sequence[Finding]) -> str:
    return "".join(f"{span(f)[0]:.6f}\t{span(f)[1]:.6f}\t{label(f)}\n" for f in findings)


def export_paths(folder: Path, prefix: str) -> tuple[Path, Path]:
    return folder / f"{prefix}.csv", folder / f"{prefix}.labels.txt"


def texts(findings: Sequence[Finding], folder: Path, prefix: str) -> dict[Path, str]:
    return dict(zip(export_paths(folder, prefix), (as_csv(findings), as_labels(findings)), strict=True))


def export(findings: Sequence[Finding], folder: Path, prefix: str) -> None:
    for path, text in texts(findings, folder, prefix).items():
        write_text(path, text)


def count(findings: Sequence[Finding]) -> int:
    """Of verdicts, only the noisy ones count."""
    return sum(bool(finding.get("noisy", True)) for finding in findings)

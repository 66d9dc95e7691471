"""Works out how a text file separates its fields and writes its numbers, or says why it cannot."""

import csv
import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from stethos.errors import InputError

MONITOR_STAMP = re.compile(r"^\d\d:\d\d:\d\d[.:]\d{3} ->\s*")  # as the Arduino serial monitor adds
LABEL = re.compile(r"(?<![\w.])>?([A-Za-z_]\w*) ?[:=] ?(?=[-+.\d])")  # mic:512, as serial plotters take
NUMERIC = re.compile(r"[-+]?(?:\d[\d.,' ]*|[.,]\d+)(?:e[-+]?\d+)?|[-+]?(?:nan|inf|infinity)", re.I)
GROUPED = {mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(?:[{mark}]\d{{3}})+") for mark in ".,"}
ONE_NUMBER = re.compile(r"[-+]?\d[\d.]*(?:,\d+(?:e[-+]?\d+)?)?", re.I)
SPREADSHEET_ERROR = re.compile(r"#(N/A|NV|[A-Z/0]+[!?])")
WITH_UNIT = re.compile(r"(?<![\w.])[\d.]+ ?[a-df-yA-DF-Y%]{1,3}(?=[,;\t|\"]|$)")
CLOCK = re.compile(r"(?:\d{4}-\d\d-\d\d[T ])?(\d+):(\d\d):(\d\d(?:[.,]\d+)?)Z?")


def is_comment(line: str) -> bool:
    return line.startswith("#") and not SPREADSHEET_ERROR.match(line)


def bare(line: str) -> str:
    return LABEL.sub("", MONITOR_STAMP.sub("", line)).strip("()[] ")


@dataclass(frozen=True)
class Dialect:
    separator: str | None  # None: runs of spaces
    decimal: str = "."

    def fields(self, line: str) -> list[str]:
        if self.separator is None:
            parts = line.split()
        elif '"' in line:
            parts = next(csv.reader([line], delimiter=self.separator, skipinitialspace=True))
        else:
            parts = line.split(self.separator)
        parts = [part.strip().strip("\"'") for part in parts]
        while parts and not parts[-1]:
            parts.pop()
        return parts

    def number(self, text: str) -> float | None:
        if clock := CLOCK.fullmatch(text):
            return int(clock[1]) * 3600 + int(clock[2]) * 60 + float(clock[3].replace(",", "."))
        if not NUMERIC.fullmatch(text):
            return None
        other = "," if self.decimal == "." else "."
        whole, mark, fraction = text.replace(" ", other).replace("'", other).partition(self.decimal)
        if other in whole and not GROUPED[other].fullmatch(whole):
            return None
        try:
            return float(whole.replace(other, "") + ("." if mark else "") + fraction)
        except ValueError:
            return None


def _ambiguous(example: str, first: str, second: str) -> InputError:
    return InputError(
        f"{example!r} could be {first} or {second}: say which mark is decimal with --decimal . or --decimal ,"
    )


def _commas_separate(rows: Sequence[str], header: str | None, decimal: str | None) -> bool:
    """For rows like `12,5`: two fields, or one number?"""
    if not all(ONE_NUMBER.fullmatch(row) for row in rows):
        return True
    tails = [row.partition(",")[2] for row in rows]
    if not all(tails[1:-1]) or any(re.match(r"0\d", tail) for tail in tails):
        return False
    if decimal:
        return decimal == "."
    if any("." in row for row in rows):
        return True
    if header is not None and "," in header:
        return True
    firsts = [int(row.partition(",")[0]) for row in rows]
    if len(rows) > 8 and all(b >= a for a, b in pairwise(firsts)) and firsts[-1] > firsts[0]:
        return True  # a time or a count
    if any(row.startswith("-0,") for row in rows):
        return False
    raise _ambiguous(rows[0], "two columns", "one number")


def _separator(rows: Sequence[str], header: str | None, decimal: str | None) -> str | None:
    unquoted = [re.sub(r'"[^"]*"', "0", row) for row in rows]
    for mark in "\t;|":
        if sum(mark in row for row in unquoted) > len(rows) / 2:
            return mark
    spaced = sum(len(row.split()) > 1 and ", " not in row and " ," not in row for row in unquoted) > len(rows) / 2
    if spaced and not CLOCK.match(rows[0]):
        return None
    if any("," in row for row in unquoted) and _commas_separate(unquoted, header, decimal):
        return ","
    return ";"  # one column


def _decimal(numbers: Sequence[str]) -> str:
    for number in numbers:
        if "." in number and "," in number:
            return max(".,", key=number.rfind)
    for mark in ",.":
        marked = [number for number in numbers if mark in number]
        if any(not GROUPED[mark].fullmatch(number) and number.count(mark) == 1 for number in marked):
            return mark
    for mark in ",.":
        marked = [number for number in numbers if mark in number]
        if marked and (mark == "," or len(marked) < 0.98 * len(numbers)):
            raise _ambiguous(marked[0], "a fraction", "thousands")
    return "."


def looks_like_data(line: str) -> bool:
    return any(NUMERIC.fullmatch(part.strip("\"'")) for part in re.split(r"[\t;|, ]+", bare(line)))


def sniff(lines: Sequence[str], decimal: str | None) -> Dialect:
    """From a file's first lines. Titles come first, so the later half speaks for the data."""
    rows = [bare(line) for line in lines if looks_like_data(line) and not is_comment(line)]
    if len(with_units := [line for line in lines if WITH_UNIT.search(line)]) > len(lines) / 2:
        raise InputError(f"{with_units[0][:40]!r} has a unit after a number: move units to the header")
    rows = [row for row in rows if not re.search(r"[a-df-z]{2}", row, re.I)] or rows[len(rows) // 2 :]
    if not rows:
        raise InputError("it holds no numbers, so it is neither audio nor a table of samples")
    start = next(i for i, line in enumerate(lines) if bare(line) == rows[0])
    separator = _separator(rows, lines[start - 1] if start else None, decimal)
    numbers = [part for row in rows for part in Dialect(separator).fields(row) if NUMERIC.fullmatch(part)]
    return Dialect(separator, decimal or _decimal(numbers))

"""Works out how a text file separates its fields and writes its numbers, or says why it cannot."""

import csv
import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from stethos.errors import InputError

NUMERIC = re.compile(r"[-+]?(?:\d[\d.,' ]*|[.,]\d+)(?:e[-+]?\d+)?|[-+]?(?:nan|inf|infinity)", re.I)
GROUPED = {mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(?:[{mark}]\d{{3}})+") for mark in ".,"}
ONE_NUMBER = re.compile(r"[-+]?\d[\d.]*(?:,\d+(?:e[-+]?\d+)?)?", re.I)
GROUPS = re.compile(r"[-+]?\d{1,3}(?:,\d{3})+\.\d+")
WORD = re.compile(r"[a-df-z]{2}", re.I)
SPREADSHEET_ERROR = re.compile(r"#(N/A|NV|[A-Z/0]+[!?])")
WITH_UNIT = re.compile(r'(?:^|(?<=[,;\t|]))"? ?[-+]?[\d.]+ ?([mun]?s|sec|[mu]?V|m?Pa|%)(?="?(?:[,;\t|]|$))')
DATE = r"\d{1,4}[-/.]\d\d?[-/.]\d{2,4}/?"
CLOCK = re.compile(
    rf"(?:{DATE}(?:T| +)|\d days? )?(?<![\d:])"
    r"(?:(\d{1,4}):)?(\d\d?):(\d\d)(?!\d)(?:(?:[.,]|::?)(\d+))?"  # hours, minutes, seconds and their fraction
    r"(?: ?[AP]M|Z| UTC|[-+]\d\d:?\d\d)?"
)
WHEN = re.compile(rf"(?<![\d.])(?:{CLOCK.pattern.replace('[.,]', '[.]')}|{DATE}(?![\d.]))")
LONG_CELL = re.compile(r'"[^"]{1000,}"')
LONGEST_ROW = 1 << 16  # characters, less its long quoted cells


def is_comment(line: str) -> bool:
    return line.startswith("#") and not SPREADSHEET_ERROR.match(line)


def seconds_of(text: str) -> float:
    """Of the clock in it."""
    clock = CLOCK.search(text)
    return int(clock[1] or 0) * 3600 + int(clock[2]) * 60 + float(f"{clock[3]}.{clock[4] or 0}") if clock else 0.0


def shortened(line: str) -> str:
    """Without long quoted cells, which are never one number."""
    return LONG_CELL.sub("-", line) if len(line) > 1000 else line


@dataclass(frozen=True)
class Dialect:
    separator: str | None  # None: runs of spaces
    decimal: str = "."
    units: tuple[str, ...] = ()  # that every row has after its numbers

    def fields(self, line: str) -> list[str]:
        if len(line := shortened(line)) > LONGEST_ROW:
            return ["-"]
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

    def unit_of(self, text: str) -> str:
        return max((unit for unit in self.units if text.endswith(unit)), key=len, default="")

    def number(self, text: str) -> float | None:
        if ":" in text and CLOCK.fullmatch(text):
            return seconds_of(text)
        if unit := self.unit_of(text):
            text = text.removesuffix(unit).rstrip()
        if text.endswith(("-", ")")):  # a negative number, as accountants write it
            text = "-" + text[:-1].removeprefix("(")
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

    def numbers(self, line: str) -> list[float | None]:
        return [] if is_comment(line) else [self.number(part) for part in self.fields(line)]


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
    firsts = [float(row.partition(",")[0]) for row in rows]
    if len(rows) > 8 and all(b >= a for a, b in pairwise(firsts)) and firsts[-1] > firsts[0]:
        return True  # a time or a count
    if any(row.startswith("-0,") for row in rows):
        return False
    raise _ambiguous(rows[0], "two columns", "one number")


def _is_spaced(row: str) -> bool:
    """Whether spaces part the fields, so that any comma is inside a number."""
    parts = row.split()
    return len(parts) > 1 and all(ONE_NUMBER.fullmatch(part) or GROUPS.fullmatch(part) for part in parts if "," in part)


def _separator(rows: Sequence[str], header: str | None, decimal: str | None) -> str | None:
    unquoted = [re.sub(r'"[^"]*"', "0", row) for row in rows]
    for mark in "\t;|":
        if sum(mark in row for row in unquoted) > len(rows) / 2:
            return mark
    if sum(map(_is_spaced, unquoted)) > len(rows) / 2:
        worded = next((row for row in unquoted[len(rows) // 2 :] if "," in row and WORD.search(row)), None)
        if not worded or decimal == ",":
            return None
        if not decimal and "," not in (header or ""):
            raise _ambiguous(worded, "a label and a number", "two columns")
        return ","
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
    return any(NUMERIC.fullmatch(part.strip("\"'")) for part in re.split(r"[\t;|, ]+", line))


def _without_units(lines: Sequence[str]) -> tuple[Sequence[str], tuple[str, ...]]:
    later = lines[len(lines) // 2 :]
    found = [units for line in later if (units := tuple(WITH_UNIT.findall(line)))]
    if len(found) <= len(later) / 2:
        return lines, ()
    if len(set(found)) > 1:
        raise InputError("the unit after a number changes from row to row: use one, and move it to the header")
    return [WITH_UNIT.sub(lambda match: match[0].removesuffix(match[1]).rstrip(), line) for line in lines], found[0]


def sniff(lines: Sequence[str], decimal: str | None) -> Dialect:
    """From a file's first lines. Titles come first, so the later half speaks for the data."""
    lines, units = _without_units(lines)
    rows = [line for line in lines if looks_like_data(line) and not is_comment(line)]
    rows = [row for row in rows if not WORD.search(row)] or rows[len(rows) // 2 :]
    if not rows:
        raise InputError("it holds no numbers, so it is neither audio nor a table of samples")
    start = list(lines).index(rows[0])
    rows = rows[4:] if len(rows) > 50 else rows  # settings may stand above the samples, in a dialect of their own
    rows = [WHEN.sub("@", row) for row in rows]  # dates hold spaces and points
    separator = _separator(rows, lines[start - 1] if start else None, decimal)
    numbers = [part for row in rows for part in Dialect(separator).fields(row) if NUMERIC.fullmatch(part)]
    return Dialect(separator, decimal or _decimal(numbers), units)

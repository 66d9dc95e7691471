"""Rows of a few fields. NumPy parses the bulk; a block that it refuses is read line by line, to say what is wrong."""

import re
from bisect import bisect_right
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import zip_longest
from operator import eq
from pathlib import Path

import numpy as np

from stethos._types import Floats
from stethos.audio.channels import SOUND_NAME
from stethos.audio.columns import Table
from stethos.audio.reading import check_channels, check_size
from stethos.audio.text.dialect import CLOCK, LABEL, LONGEST_ROW, STAMP, Dialect, bare, is_comment, shortened
from stethos.audio.text.lines import blocks_of, lines_in, lines_of
from stethos.audio.text.titles import column_names, header_rows
from stethos.errors import InputError

MOST_TITLES, MOST_KINDS = 2000, 8
TOTAL = re.compile(r"\W*(grand )?(total|sum|summe|gesamt|mean|average)s?\b", re.I)


@dataclass(frozen=True)
class Row:
    key: tuple[str, ...]  # its labels, as in `mic:512`, or the word in the column that names its signal
    fields: list[str]
    numbers: list[float | None]


@dataclass(frozen=True)
class Shape:
    """What the rows of one signal, or of one set of columns, have in common."""

    key: tuple[str, ...]
    columns: tuple[int, ...]  # the fields that are numbers
    width: int


def _not_samples(number: int, line: str) -> InputError:
    return InputError(f"line {number} is not a row of plain numbers ({line[:40]!r}): mend or delete it")


class Layout:
    """The commonest patterns of labels and numbers are the data's; the rest are titles, notes and cut lines."""

    def __init__(self, dialect: Dialect, head: Sequence[str]) -> None:
        self.dialect, self.key_column = dialect, -1
        self.key_column = self._taking_turns([self.row(line) for line in head[len(head) // 2 :]])
        counts = Counter(
            Shape(row.key, tuple(i for i, value in enumerate(row.numbers) if value is not None), len(row.fields))
            for row in map(self.row, head)
        )
        shapes = [shape for shape in counts if shape.columns]
        if not shapes:
            raise InputError("its numbers cannot be read: check --decimal, or save it with one sample on each line")
        ranked = sorted(shapes, key=lambda shape: (counts[shape], len(shape.columns)), reverse=True)
        common = [shape for shape in ranked[1:] if counts[shape] >= max(counts[ranked[0]] / 5, 8)]
        by_key = {shape.key: shape for shape in reversed([ranked[0], *common])}
        self.shapes = [shape for shape in shapes if shape in by_key.values()]
        check_channels(sum(len(shape.columns) for shape in self.shapes))

    @staticmethod
    def _taking_turns(rows: Sequence[Row]) -> int:
        """The column, if any, in which a few words follow one another in a round."""
        for column in range(min((len(row.fields) for row in rows), default=0)):
            words = [row.fields[column] for row in rows if row.numbers[column] is None]
            count = len(set(words))
            is_in_most_rows = len(words) >= max(0.9 * len(rows), 8 * count)
            after_a_round, at_once = (sum(map(eq, words, words[lag:])) > 0.85 * len(words) for lag in (count, 1))
            if 1 < count <= MOST_KINDS and is_in_most_rows and after_a_round and not at_once:
                return column
        return -1

    def row(self, line: str) -> Row:
        if len(line := shortened(line)) >= LONGEST_ROW:
            return Row((), ["-"], [None])
        fields = [] if is_comment(line) else self.dialect.fields(bare(line))
        key = LABEL.findall(STAMP.sub("", line)) if fields and (":" in line or "=" in line) else []
        if 0 <= self.key_column < len(fields):
            key.append(fields[self.key_column])
        return Row(tuple(key), fields, [self.dialect.number(part) for part in fields])


class Reader:
    """Reads the rows of one shape."""

    def __init__(self, path: Path, layout: Layout, shape: Shape, skip: int) -> None:
        self.path, self.layout, self.shape = path, layout, shape
        self.titles: list[str] = []
        self._room = shape.width  # a number beyond this many fields shows two lines run together
        self._starts, self._lines, self._count = list[int](), list[Sequence[int]](), 0
        self._stray: tuple[int, str] | None = None
        self._strays, self._statuses = 0, 0
        self._first_number, self._first = self._find_start(skip)
        fields = layout.row(self._first).fields
        self._clocks = [i for i in shape.columns if CLOCK.fullmatch(fields[i])]

    def _values(self, row: Row) -> list[float] | None:
        picked = [v for i in self.shape.columns if i < len(row.numbers) and (v := row.numbers[i]) is not None]
        fits = row.key == self.shape.key and all(value is None for value in row.numbers[self._room :])
        fits = fits and not (picked and TOTAL.match(row.fields[0]))
        return picked if fits and len(picked) == len(self.shape.columns) else None

    def _find_start(self, skip: int) -> tuple[int, str]:
        columns, last = self.shape.columns, 0
        for number, line in lines_of(self.path, skip):
            row = self.layout.row(line)
            if self._values(row) and (len(row.fields) == self.shape.width or len(columns) > 1):
                break
            if len(self.titles) < MOST_TITLES and not self._is_anothers(row) and (row.fields or is_comment(line)):
                self.titles, last = [*self.titles, STAMP.sub("", line[:LONGEST_ROW])], number
                if header := header_rows(self.titles[-1:], self.layout.dialect, columns):
                    self._room = max(self.shape.width, len(header[0]) * (self.layout.dialect.separator is not None))
        else:
            raise InputError("it holds no whole row of numbers: save it with one sample on each line")
        self._refuse_damaged_first_row(last)
        return number, line

    def _refuse_damaged_first_row(self, number: int) -> None:
        """Under a header, a line with some of its numbers is no title, unless it counts each channel's samples."""
        dialect, columns = self.layout.dialect, self.shape.columns
        if len(columns) > 1 and header_rows(self.titles[-2:-1], dialect, columns):
            row = self.layout.row(self.titles[-1])
            numbers = [row.numbers[i] for i in columns if i < len(row.numbers)]
            counts = row.fields[:1] == [""] and all(v and v > 16 and v % 1 == 0 for v in numbers[1:])
            if any(value is not None for value in numbers) and not counts and not row.key and "=" not in row.fields[0]:
                raise _not_samples(number, self.titles[-1])

    def _is_anothers(self, row: Row) -> bool:
        return row.key != self.shape.key and any(row.key == shape.key for shape in self.layout.shapes)

    def _quickly(self, first: int, block: str) -> tuple[Floats, Sequence[int]] | None:
        dialect, columns, mark = self.layout.dialect, self.shape.columns, self.layout.dialect.separator
        if self.shape.key or len(self.layout.shapes) > 1 or (dialect.decimal == "," and ("." in block or mark == ",")):
            return None
        block = STAMP.sub("", block) if STAMP.match(self._first) else block
        lines = (block.replace(",", ".") if dialect.decimal == "," else block).removesuffix("\n").split("\n")
        numbers: Sequence[int] = range(first, first + len(lines))
        if "" in lines:
            numbers = [number for number, line in zip(numbers, lines, strict=True) if line]
        if not numbers or block.isspace() or "#" in block or "=" in block or (":" in block and not self._clocks):
            return None
        if mark and block.count(mark) != len(numbers) * self._first.count(mark):
            return None
        if mark and self._first.count(mark) >= self._room and re.search(rf"[^{mark}\s]\n", block):
            return None
        if TOTAL.match(lines[-1]):
            return None
        try:
            clocks: dict[int | str, Callable[[str], float]] = dict.fromkeys(self._clocks, self._clock)
            wanted = columns if mark else None
            values = np.loadtxt(lines, float, None, mark, clocks, usecols=wanted, ndmin=2, quotechar='"')
        except ValueError:
            return None
        return (values, numbers) if values.shape == (len(numbers), len(columns)) else None

    def _clock(self, text: str) -> float:
        if (seconds := self.layout.dialect.number(text.strip())) is None:
            raise ValueError(text)
        return seconds

    def _carefully(self, first: int, block: str) -> tuple[Floats, Sequence[int]]:
        rows, numbers = [], []
        for number, line in lines_in(first, block):
            if values := self._values(row := self.layout.row(line)):
                if self._stray:
                    raise _not_samples(*self._stray)
                rows.append(values)
                numbers.append(number)
            elif self._is_anothers(row) or not row.fields or line in self.titles[-2:]:
                continue
            elif row.key and row.key != self.shape.key[: len(row.key)] and not self._is_cut(row):
                self._statuses += 1
            else:
                self._stray, self._strays = self._stray or (number, line[:40]), self._strays + 1
        return np.array(rows).reshape(-1, len(self.shape.columns)), np.array(numbers, np.uint32)  # type: ignore[return-value]

    def _is_cut(self, row: Row) -> bool:
        """Whether a line with other labels is one of ours, damaged, rather than a message."""
        return any(ours.endswith(label) for ours in self.shape.key for label in row.key)

    def _place(self, row: int) -> str:
        block = bisect_right(self._starts, row) - 1
        return f"line {self._lines[block][row - self._starts[block]]}"

    def _names(self, notes: list[str]) -> list[str]:
        key, columns = self.shape.key, self.shape.columns
        if self.layout.key_column < 0 and len(key) == len(columns):
            return list(key)
        names = column_names(self.titles, self.layout.dialect, columns)
        fields = self.layout.row(self._first).fields
        units = [self.layout.dialect.unit_of(fields[i]) for i in columns]
        names = [
            f"{name or 'time'} {unit}" if unit.endswith("s") else name for name, unit in zip(names, units, strict=True)
        ]
        for header in header_rows(self.titles, self.layout.dialect, columns)[-1:]:
            empty = [
                name
                for name, field in zip_longest(header, fields[: len(header)])
                if SOUND_NAME.search(name) and not field
            ]
            if empty and not any(map(SOUND_NAME.search, names)) and self.layout.dialect.separator:
                notes.append(f"its column {empty[0]} is empty, so another was used: --channel chooses")
        return [*names[:-1], " ".join(key)] if key else names

    def table(self, notes: list[str]) -> Table:
        kept = bytearray()  # grows in place, where joining a list of arrays would need twice the memory
        for first, block in blocks_of(self.path, self._first_number - 1):
            values, numbers = (not self._stray and self._quickly(first, block)) or self._carefully(first, block)
            self._starts.append(self._count)
            self._lines.append(numbers)
            self._count += len(values)
            check_size(self._count * len(self.shape.columns))
            kept += values.tobytes()
        if self._stray:
            notes.append(
                f"the last {self._strays} line(s), from line {self._stray[0]}, are not samples and were left out"
            )
        if self._statuses and self.shape is self.layout.shapes[0]:
            notes.append(f"{self._statuses} line(s) with other labels were taken for messages, and left out")
        clocks = [self.shape.columns.index(i) for i in self._clocks]
        return Table(np.frombuffer(kept).reshape(self._count, -1), self._names(notes), self._place, clocks)

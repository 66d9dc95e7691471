"""Rows of a few fields. NumPy parses the bulk; a block that it refuses is read line by line, to say what is wrong."""

import re
from bisect import bisect_right
from collections import Counter
from collections.abc import Callable, Sequence
from itertools import zip_longest
from pathlib import Path

import numpy as np

from stethos._types import Floats
from stethos.audio.channels import SOUND_NAME
from stethos.audio.columns import Table
from stethos.audio.reading import check_channels, check_size
from stethos.audio.text.dialect import CLOCK, LONGEST_ROW, Dialect
from stethos.audio.text.lines import MOST_TITLES, LeftOut, blocks_of, lines_in, lines_of
from stethos.audio.text.titles import column_names, header_rows
from stethos.errors import InputError

TOTAL = re.compile(r"\W*(grand )?(total|sum|summe|gesamt|mean|average)s?\b", re.I)


def _not_samples(number: int, line: str) -> InputError:
    return InputError(f"line {number} is not a row of plain numbers ({line[:40]!r}): mend or delete it")


class TableReader:
    """The commonest pattern of numbers is the data's."""

    def __init__(self, path: Path, dialect: Dialect, head: Sequence[str], skip: int) -> None:
        self.path, self.dialect, self.titles, self._left_out = path, dialect, list[str](), LeftOut()
        rows = (dialect.numbers(line) for line in head)
        counts = Counter((tuple(i for i, value in enumerate(row) if value is not None), len(row)) for row in rows)
        if not (patterns := [pattern for pattern in counts if pattern[0]]):
            raise InputError("its numbers cannot be read: check --decimal, or save it with one sample on each line")
        self.columns, self.width = max(patterns, key=lambda pattern: (counts[pattern], len(pattern[0])))
        check_channels(len(self.columns))
        self._room = self.width  # a number beyond this many fields shows two lines run together
        self._has_header, self._damaged = False, list[tuple[int, str]]()
        self._first_number, self._first = self._find_start(skip)
        self._clocks = [i for i in self.columns if CLOCK.fullmatch(dialect.fields(self._first)[i])]

    def _picked(self, row: Sequence[float | None]) -> list[float]:
        return [value for i in self.columns if i < len(row) and (value := row[i]) is not None]

    def _fits(self, line: str, row: Sequence[float | None]) -> bool:
        is_whole = len(self._picked(row)) == len(self.columns) and not TOTAL.match(line)
        return is_whole and all(value is None for value in row[self._room :])

    def _find_start(self, skip: int) -> tuple[int, str]:
        last = 0
        for number, line in lines_of(self.path, skip):
            if self._fits(line, row := self.dialect.numbers(line)) and (len(row) == self.width or self.columns[1:]):
                break
            if len(self.titles) < MOST_TITLES and (row or line.startswith("#")):
                self.titles, last = [*self.titles, line[:LONGEST_ROW]], number
                if header := header_rows(self.titles[-1:], self.dialect, self.columns):
                    self._room = max(self.width, len(header[0]) * (self.dialect.separator is not None))
                    self._has_header = len(self.columns) > 1
        else:
            raise InputError("it holds no whole row of numbers: save it with one sample on each line")
        # Under a header, a line with some of its numbers is no title, unless it counts each channel's samples.
        if len(self.columns) > 1 and header_rows(self.titles[-2:-1], self.dialect, self.columns):
            row, first = self.dialect.numbers(self.titles[-1]), [*self.dialect.fields(self.titles[-1]), ""][0]
            counts = not first and all(value > 16 and value % 1 == 0 for value in self._picked(row))
            if self._picked(row) and not counts and not re.search("[=:]", first):
                raise _not_samples(last, self.titles[-1])
        return number, line

    def _quickly(self, first: int, block: str) -> tuple[Floats, Sequence[int]] | None:
        dialect, columns, mark = self.dialect, self.columns, self.dialect.separator
        if self._damaged or (dialect.decimal == "," and ("." in block or mark == ",")):
            return None
        lines = (block.replace(",", ".") if dialect.decimal == "," else block).removesuffix("\n").split("\n")
        numbers: Sequence[int] = range(first, first + len(lines))
        if "" in lines:
            numbers = [number for number, line in zip(numbers, lines, strict=True) if line]
        if not numbers or block.isspace() or "#" in block or TOTAL.match(lines[-1]):
            return None
        if mark and block.count(mark) != len(numbers) * self._first.count(mark):
            return None
        if mark and self._first.count(mark) >= self._room and re.search(rf"[^{mark}\s]\n", block):
            return None
        try:
            clocks: dict[int | str, Callable[[str], float]] = dict.fromkeys(self._clocks, self._clock)
            values = np.loadtxt(
                lines, float, None, mark, clocks, usecols=columns if mark else None, ndmin=2, quotechar='"'
            )
        except ValueError:
            return None
        return (values, numbers) if values.shape == (len(numbers), len(columns)) else None

    def _clock(self, text: str) -> float:
        if (seconds := self.dialect.number(text.strip())) is None:
            raise ValueError(text)
        return seconds

    def _carefully(self, first: int, block: str) -> tuple[Floats, Sequence[int]]:
        """Messages are left out. So are damaged rows, but in a table with a header only at its end."""
        rows, numbers = [], []
        for number, line in lines_in(first, block):
            if self._fits(line, row := self.dialect.numbers(line)):
                if self._damaged:
                    raise _not_samples(*self._damaged[0])
                rows.append(self._picked(row))
                numbers.append(number)
            elif row and line not in self.titles[-2:]:
                self._left_out.add(number)
                if self._has_header and self._picked(row) and not self._damaged:
                    self._damaged.append((number, line))
        return np.array(rows).reshape(-1, len(self.columns)), np.array(numbers, np.uint32)  # type: ignore[return-value]

    def _names(self, notes: list[str]) -> list[str]:
        names, fields = column_names(self.titles, self.dialect, self.columns), self.dialect.fields(self._first)
        for header in header_rows(self.titles, self.dialect, self.columns)[-1:]:
            empty = [name for name, field in zip_longest(header, fields) if SOUND_NAME.search(name or "") and not field]
            if empty and not any(map(SOUND_NAME.search, names)) and self.dialect.separator:
                notes.append(f"its column {empty[0]} is empty, so another was used: --channel chooses")
        units = (self.dialect.unit_of(fields[i]) for i in self.columns)
        return [f"{n or 'time'} {unit}" if unit.endswith("s") else n for n, unit in zip(names, units, strict=True)]

    def table(self, notes: list[str]) -> Table:
        kept = bytearray()  # grows in place, where joining a list of arrays would need twice the memory
        starts, lines, count = list[int](), list[Sequence[int]](), 0
        for first, block in blocks_of(self.path, self._first_number - 1):
            values, numbers = self._quickly(first, block) or self._carefully(first, block)
            starts.append(count)
            lines.append(numbers)
            check_size((count := count + len(values)) * len(self.columns))
            kept += values.tobytes()

        def place(row: int) -> str:
            block = bisect_right(starts, row) - 1
            return f"line {lines[block][row - starts[block]]}"

        notes += self._left_out.notes()
        clocks = [self.columns.index(i) for i in self._clocks]
        return Table(np.frombuffer(kept).reshape(count, -1), self._names(notes), place, clocks)

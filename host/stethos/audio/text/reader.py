"""From a text file to a reading."""

from dataclasses import replace
from itertools import islice
from pathlib import Path

import numpy as np

from stethos.audio.columns import Table, reading_of
from stethos.audio.reading import LARGEST_VALUE, Reading, ReadOptions
from stethos.audio.text.dialect import LONGEST_ROW, shortened, sniff
from stethos.audio.text.lines import lines_of
from stethos.audio.text.lists import is_list, read_lists
from stethos.audio.text.table import Layout, Reader
from stethos.audio.text.titles import refuse_decibels, stated_rate

SNIFFED_LINES, SNIFFED_CHARACTERS = 2000, 1 << 19
MOST_SETTINGS = 3


def _head(path: Path, skip: int) -> tuple[list[str], bool]:
    """The first lines, and whether they are mostly lists."""
    head, listed, seen = [], 0, 0
    for _, line in islice(lines_of(path, skip), SNIFFED_LINES):
        head.append(shortened(line[: 16 * LONGEST_ROW])[:LONGEST_ROW])
        listed += len(line) * (
            len(line) > 32 and ("[" in line[1:400] or line[0] == "[" or len(line) > 512) and is_list(line)
        )
        if (seen := seen + len(line)) > SNIFFED_CHARACTERS and (listed > seen / 2 or len(head) > 100):
            break
    return head, listed > seen / 2


def _settings_on_top(table: Table, rate: float | None) -> int:
    """How many of the first rows are a count, a rate or a date, and not samples."""
    values = table.values
    if len(values) < 100 or table.clocks:
        return 0
    rest = values[MOST_SETTINGS:]
    if not np.all(np.abs(rest[:16]) < LARGEST_VALUE):
        return 0
    low, high = rest.min(axis=0), rest.max(axis=0)
    fractions = np.any(rest[:2000] != np.rint(rest[:2000]), axis=0)
    for i in reversed(range(MOST_SETTINGS)):
        row = values[i]
        if np.all(row == np.rint(row)) and np.all(np.abs(row) < LARGEST_VALUE):
            counts = (row > len(rest) - 1) & (row < len(values)) & (fractions | (row > high) | (row < low) | (i == 0))
            wild = (row >= 100) & (row / np.where(fractions, 10, 100) > np.maximum(high, -low)) & (high > low)
            numbered = (
                i == 0 and len(row) > 1 and np.array_equal(row, range(len(row))) and fractions[-1] and high[-1] < 1
            )
            rated = (row == rate) & (np.abs(row - rest[0]) > 4 * np.abs(np.diff(rest[:16], axis=0)).max(axis=0))
            if np.any(counts | wild | rated) or numbered:
                return i + 1
    return 0


def _without_settings(table: Table, rate: float | None, notes: list[str]) -> Table:
    if not (count := _settings_on_top(table, rate)):
        return table
    notes.append(f"the numbers up to {table.place(count - 1)} were taken for a header: --skip-lines chooses")
    return replace(table, values=table.values[count:], place=lambda row: table.place(row + count))


def open_text(path: Path, options: ReadOptions) -> Reading:
    notes, skip = list[str](), options.skip_lines or 0
    head, listed = _head(path, skip)
    if listed:
        tables, titles = read_lists(path, options, notes)
    else:
        layout = Layout(sniff(head, options.decimal), head)
        readers = [Reader(path, layout, shape, skip) for shape in layout.shapes]
        titles = readers[0].titles
        refuse_decibels(titles)
        tables = [reader.table(notes) for reader in readers]
        if options.skip_lines is None:
            tables = [_without_settings(table, options.rate, notes) for table in tables]
    if any("on alternate lines" in title for title in titles) and len(tables) == 1:  # Audacity's stereo
        table, place = tables[0], tables[0].place
        pairs = table.values[: len(table.values) // 2 * 2, -1].reshape(-1, 2)
        tables = [Table(pairs, ["left", "right"], lambda row: place(2 * row))]
    return reading_of(tables, options, stated_rate([title[:2000] for title in titles[:200]]), notes)

"""From a text file to a reading."""

from array import array
from dataclasses import replace
from itertools import islice
from pathlib import Path

import numpy as np

from stethos.audio import strays
from stethos.audio.columns import Table, reading_of
from stethos.audio.reading import Reading, ReadOptions, check_size
from stethos.audio.text.dialect import LONGEST_ROW, shortened, sniff
from stethos.audio.text.lines import MOST_TITLES, LeftOut, lines_of
from stethos.audio.text.lists import is_list, read_lists
from stethos.audio.text.log import Log, Shape
from stethos.audio.text.table import TableReader
from stethos.audio.text.titles import refuse_decibels, stated_rate

SNIFFED_LINES, SNIFFED_CHARACTERS = 2000, 1 << 19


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


def _without_settings(table: Table, rate: float | None, notes: list[str]) -> Table:
    if not (count := 0 if table.clocks else strays.settings_on_top(table.values, rate)):
        return table
    notes.append(strays.HEADER.format(table.place(count - 1)))
    return replace(table, values=table.values[count:], place=lambda row: table.place(row + count))


def _read_log(path: Path, log: Log, skip: int, notes: list[str]) -> tuple[list[Table], list[str]]:
    values, places = {shape: array("d") for shape in log.shapes}, {shape: array("q") for shape in log.shapes}
    titles, left_out, count = list[str](), LeftOut(), 0
    for number, line in lines_of(path, skip):
        if found := log.read(line):
            values[found[0]].extend(found[1])
            places[found[0]].append(number)
            check_size(count := count + len(found[1]))
        elif count or len(titles) == MOST_TITLES:
            left_out.add(number)
        else:
            titles.append(line[:LONGEST_ROW])
    notes += left_out.notes()

    def table(shape: Shape) -> Table:
        rows = np.frombuffer(values[shape]).reshape(-1, len(shape) - 1)
        return Table(rows, log.names(shape, titles), lambda row: f"line {places[shape][row]}", log.clocks(shape))

    return list(map(table, log.shapes)), titles


def open_text(path: Path, options: ReadOptions) -> Reading:
    notes, skip = list[str](), options.skip_lines or 0
    head, listed = _head(path, skip)
    if listed:
        tables, titles = read_lists(path, options, notes)
    elif not (log := Log(head, options.decimal)).is_table:
        tables, titles = _read_log(path, log, skip, notes)
    else:
        reader = TableReader(path, sniff(head, options.decimal), head, skip)
        table, titles = reader.table(notes), reader.titles
        tables = [_without_settings(table, options.rate, notes) if options.skip_lines is None else table]
    refuse_decibels(titles)
    if any("on alternate lines" in title for title in titles) and len(tables) == 1:  # Audacity's stereo
        table, place = tables[0], tables[0].place
        pairs = table.values[: len(table.values) // 2 * 2, -1].reshape(-1, 2)
        tables = [Table(pairs, ["left", "right"], lambda row: place(2 * row))]
    return reading_of(tables, options, stated_rate([title[:2000] for title in titles[:200]]), notes, printed=True)

"""Samples as CSV or text, as serial monitors and spreadsheets save them."""

import re
from array import array
from collections import Counter
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

import numpy as np

from stethos._types import CHUNK, Floats
from stethos.audio.source import HIGHEST_RATE, LOWEST_RATE, MOST_CHANNELS, ReadOptions, Source, pick_channel
from stethos.audio.text_dialect import CLOCK, LABEL, Dialect, bare, is_comment, sniff
from stethos.audio.text_lines import lines_of
from stethos.errors import InputError

SNIFFED_LINES = 2000
TIME_NAME = re.compile(r"^(t|s|ms|us|secs?|seconds?)(\b|_)|time|zeit|temps|tiempo|tempo|millis|micros|elapsed", re.I)
TIME_UNIT = re.compile(r"[(\[]?([mun]?s|sec|seconds?)[)\]]?", re.I)
UNIT = re.compile(r"[(\[].*[)\]]|(?!t$|time$)[\w%./-]{0,7}", re.I)
COUNT_NAME = re.compile(r"^(|#|n|i|no\.?|nr\.?|idx|index|count|sample( ?_?(no|nr|number|index|#)\.?)?)$", re.I)
UNITS = ((r"(?<![a-z])ms|milli", 1e-3), (r"(?<![a-z])us|micro", 1e-6), (r"(?<![a-z])ns|nano", 1e-9))


@dataclass
class Table:
    names: list[str]
    values: Floats  # (row, column)
    lines: "array[int]"
    clock: bool  # the first column is a time of day
    notes: list[str]


def _not_samples(number: int, line: str) -> InputError:
    return InputError(f"line {number} is not a row of plain numbers ({line[:40]!r}): mend or delete it")


def _names(dialect: Dialect, above: list[tuple[int, str]], columns: tuple[int, ...]) -> list[str]:
    """From the lines above the data: titles, then perhaps a header, then perhaps a row of units."""
    rows = [dialect.fields(line.lstrip("# ")) for _, line in above]
    named = [len(row) > columns[-1] and all(dialect.number(part) is None for part in row) for row in rows]
    if (
        any(named)
        and not named[-1]
        and any(dialect.number(part) is not None for part in rows[-1])
        and len(columns) > 1
        and not is_comment(above[-1][1])
    ):
        raise _not_samples(*above[-1])  # under a header, this is a damaged first row and not a title
    headers = [[row[i] for i in columns] for row, is_header in zip(rows, named, strict=True) if is_header]
    if len(headers) > 1 and any(map(TIME_NAME.search, headers[-2])) and all(map(UNIT.fullmatch, headers[-1])):
        return [
            f"{name} {unit}" if TIME_UNIT.fullmatch(unit) else name for name, unit in zip(*headers[-2:], strict=True)
        ]
    return headers[-1] if headers else []


def _read(path: Path, dialect: Dialect, head: list[str]) -> Table:
    def parse(line: str) -> list[float | None]:
        return [] if is_comment(line) else [dialect.number(part) for part in dialect.fields(bare(line))]

    # The commonest pattern of numeric fields is the data's; the rest are titles, notes and cut lines.
    patterns = Counter((tuple(i for i, v in enumerate(row) if v is not None), len(row)) for row in map(parse, head))
    patterns = Counter({pattern: count for pattern, count in patterns.items() if pattern[0]})
    if not patterns:
        raise InputError("its numbers cannot be read: check --decimal, or save it with one sample on each line")
    columns, width = max(patterns, key=lambda pattern: (patterns[pattern], len(pattern[0])))
    values, lines, first = array("d"), array("I"), ""
    above, below = list[tuple[int, str]](), list[tuple[int, str]]()
    for number, line in lines_of(path):
        row = parse(line)
        picked = [v for i in columns if i < len(row) and (v := row[i]) is not None]
        if len(picked) == len(columns) == len(row) - row.count(None) and (bool(lines) or len(row) == width):
            if below:
                raise _not_samples(*below[0])
            values.extend(picked)
            lines.append(number)
            first = first or line
        elif not lines:
            above += [(number, line)] * bool(dialect.fields(line))
        elif row and all(line != title for _, title in above[-2:]):
            below.append((number, line))
    names = labels if len(labels := LABEL.findall(first)) == len(columns) else _names(dialect, above, columns)
    notes = (
        [f"the last {len(below)} line(s), from line {below[0][0]}, are not samples and were left out"] if below else []
    )
    clock = bool(CLOCK.match(bare(first).lstrip("\"'")))
    return Table(names, np.frombuffer(values).reshape(-1, len(columns)), lines, clock, notes)


def _rate(times: Floats, name: str, table: Table) -> float:
    """The rate that a time column shows, which must be even."""
    unit = next((scale for pattern, scale in UNITS if re.search(pattern, name, re.I)), 1.0)
    steps, mean = np.diff(times), (times[-1] - times[0]) / (len(times) - 1)
    # Times may be rounded more coarsely than the samples come; a gap is a step beyond that rounding.
    tick = steps[steps > 0].min()
    jumps = np.flatnonzero((steps < 0) | ((steps > 1.75 * mean) & (steps > 1.5 * tick)))
    if len(jumps):
        raise InputError(f"time jumps at line {table.lines[jumps[0] + 1]}: mend it, or give --rate to ignore the times")
    rate = 1 / (np.polyfit(np.arange(len(times)), times - times[0], 1)[0] * unit)
    if not LOWEST_RATE <= rate <= HIGHEST_RATE:
        raise InputError(
            f"its times give {rate:.4g} Hz, which cannot be right: name their unit, as in 'time_ms', or give --rate"
        )
    return float(round(rate) if abs(rate - round(rate)) < 1e-4 * rate else rate)


def _is_axis(x: Floats) -> bool:
    x = x[np.isfinite(x)]
    return bool(len(x) > 2 and x[-1] > x[0] and np.mean(np.diff(x) >= 0) > 0.99)


def _scaled(x: Floats, notes: list[str]) -> Floats:
    whole = bool(np.all(x == np.rint(x)))
    if x.min() >= 0 and x.mean() > x.std():
        centre = np.rint(x.mean()) if whole else x.mean()
        notes.append(f"values are unsigned; their mean, {centre:g}, was taken as zero")
        x = x - centre
    if whole:  # counts: on the scale of the narrowest usual word that holds them
        return x / next((2.0**bits for bits in (15, 23) if -(2**bits) <= x.min() and x.max() < 2**bits), 2.0**31)
    return x


def open_text(path: Path, options: ReadOptions) -> Source:
    head = [line for _, line in islice(lines_of(path), SNIFFED_LINES)]
    table = _read(path, sniff(head, options.decimal), head)
    values, names = table.values, table.names
    if len(values) == 1 and values.shape[1] > MOST_CHANNELS:  # one long line, as print(samples) gives
        values, names, table.lines = values.T, [], table.lines * values.shape[1]
    names = names or [""] * values.shape[1]

    signals, times = list(range(values.shape[1])), None
    for i in signals[:]:
        named_time = bool(TIME_NAME.search(names[i])) or (table.clock and i == 0)
        if len(signals) > 1 and (named_time or i == 0 or COUNT_NAME.match(names[i])) and _is_axis(values[:, i]):
            signals.remove(i)
            if named_time or (not names[i] and np.any(values[:, i] % 1)):
                times = i
    index = pick_channel(options.channel, [names[i] for i in signals])
    if len(values) > 8 and np.all(np.diff(values[:, signals[index]]) > 0):
        raise InputError(
            "its column only rises, as a time or a count does: add the samples, or choose them with --channel"
        )
    for i in {signals[index], *([] if times is None else [times])}:
        if len(bad := np.flatnonzero(~np.isfinite(values[:, i]))):
            raise InputError(f"line {table.lines[bad[0]]} holds NaN or infinity: mend or delete it")
    rate = options.rate or (None if times is None else _rate(values[:, times], names[times], table))
    if rate is None:
        raise InputError("its sample rate is unknown: give --rate, or add a column named 'time' in seconds")
    x = _scaled(values[:, signals[index]], table.notes)
    return Source(
        rate,
        index + 1,
        len(signals),
        (x[i : i + CHUNK] for i in range(0, len(x), CHUNK)),
        table.notes,
        names[signals[index]],
    )

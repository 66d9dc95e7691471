"""Lines that each hold many samples, as `print(samples)` writes them."""

import re
from pathlib import Path

import numpy as np

from stethos._types import Floats
from stethos.audio.columns import JOINED, Table, is_axis
from stethos.audio.reading import MOST_CHANNELS, ReadOptions, check_size
from stethos.audio.text.dialect import Dialect, is_comment
from stethos.audio.text.lines import BLOCK, LeftOut, lines_of
from stethos.errors import InputError

# When a line arrived, as the Arduino monitor, PlatformIO, Tera Term or minicom put before it.
STAMP = re.compile(r"^(?:\d\d:\d\d:\d\d(?:[.:,]\d{1,6})? -?>|\[[\w /-]{0,20}\d:\d\d:\d\d[\w .:]{0,16}\])[ \t]*")
OPENING = re.compile(r"""[\["](?=[^\[\]"]{200})|\[(?=[^\[\]"]*\]\W*$)""")  # of a list inside a line
NUMBER = re.compile(r"(?<![\w.])[-+]?\d[\d.]*(?:e[-+]?\d+)?", re.I)
LEADING_LABEL = re.compile(r">?[A-Za-z_][\w ]{0,30}[:=] ?")
SEEN = 1 << 14  # characters of a line that tell what it is


def _inner(line: str) -> tuple[int, int]:
    """Where a line's list begins and ends."""
    start = stamp.end() if (stamp := STAMP.match(line)) else 0
    if opening := OPENING.search(line[: start + 400] if len(line) > SEEN else line, start):
        start = opening.end() + (line[opening.end() : opening.end() + 1] == "[")
        return start, min((at for mark in ']"' if (at := line.find(mark, start)) >= 0), default=len(line))
    return (label.end() if (label := LEADING_LABEL.match(line, start)) else start), len(line)


def is_list(line: str) -> bool:
    """Too many numbers to be channels, or a printed array of more than a few."""
    start, end = _inner(line)
    count = len(NUMBER.findall(line[start : min(end, start + SEEN)]))
    many = MOST_CHANNELS * (2 if re.search(r"[;\t]", line[:SEEN]) and "," in line[:SEEN] else 1)
    return not is_comment(line) and (count > many or (count >= 16 and line[start - 1 : start] == "["))


def _parse(number: int, line: str, decimal: str | None) -> Floats:
    start, end = _inner(line)
    if NUMBER.search(line[end : end + SEEN]) and line[end : end + SEEN].count("[") + line[:start].count("[") > 1:
        raise InputError(f"line {number} holds several lists: put each on a line of its own")
    opening = line[start : min(end, start + SEEN)]
    mark = next((mark for mark in "\t;|" if mark in opening), "," if "," in opening and decimal != "," else " ")
    dialect, kept = Dialect(mark, decimal or ("," if mark != "," and "," in opening else ".")), bytearray()
    while start < end:
        cut = at if (at := line.find(mark, start + BLOCK, end)) >= 0 else end
        piece = line[start:cut].strip(f"(){mark} ").replace('"', "")
        parts = piece.split() if mark == " " else piece.split(mark)
        try:
            values = np.array(parts if dialect.decimal == "." else [dialect.number(p.strip()) for p in parts], float)
        except ValueError:
            raise InputError(f"line {number} is not a list of plain numbers: mend it, or check --decimal") from None
        kept += values.tobytes()
        start = cut + 1
    return np.frombuffer(kept)


def read_lists(path: Path, options: ReadOptions, notes: list[str]) -> tuple[list[Table], list[str]]:
    """The signals, and the titles above them."""
    lists, titles, left_out, count = list[tuple[str, Floats]](), list[str](), LeftOut(), 0
    for number, line in lines_of(path, options.skip_lines or 0):
        # A last buffer may be short.
        if is_list(line) or (lists and not re.search(r"[a-df-z#]", line[slice(*_inner(line))][:SEEN], re.I)):
            label = LEADING_LABEL.match(STAMP.sub("", line[:100]))
            lists.append((label[0].strip(">:= ") if label else "", _parse(number, line, options.decimal)))
            check_size(count := count + len(lists[-1][1]) + 16)
        elif lists:
            left_out.add(number)
        elif len(titles) < 100:
            titles.append(line[:SEEN])
    notes += left_out.notes()
    names, rows = list(dict.fromkeys(name for name, _ in lists)), [values for _, values in lists]
    even = len({len(row) for row in rows}) == 1 and 1 < len(rows) <= MOST_CHANNELS and len(names) == 1
    if even and (is_axis(rows[0]) or options.channel not in (None, JOINED, *names)):
        return [Table(np.column_stack(rows), [""] * len(rows))], titles
    if len(rows) > len(names) and options.channel is None:
        notes.append(f"its {len(rows)} lines were joined as buffers" + ": if they are channels, give --channel" * even)
    if len(rows) > 8 and len(names) == 1 and all(map(len, rows)) and _are_stamped(rows):
        notes.append("the first number of each line only rises, as a time or a count does, and was left out")
        rows = [row[1:] for row in rows]
    groups = {name: [row for (own, _), row in zip(lists, rows, strict=True) if own == name] for name in names[:16]}
    joined = {name: group[0] if len(group) == 1 else np.concatenate(group) for name, group in groups.items()}
    return [Table(values[:, None], [name]) for name, values in joined.items()], titles


def _are_stamped(rows: list[Floats]) -> bool:
    firsts, lasts = (np.array([row[i] for row in rows]) for i in (0, -1))
    return bool(np.all(firsts[1:] > firsts[:-1])) and not is_axis(lasts)

"""Samples that are printed as text, read as a log's lines are in a file."""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from stethos._types import Floats
from stethos.audio.columns import Signal, Table, chosen_signal
from stethos.audio.reading import ReadOptions
from stethos.audio.text.log import LONGEST_LINE, Log, Shape
from stethos.errors import InputError
from stethos.streaming.hosted.feed import Loss

FEWEST_NUMBERS = 100
MOST_LOST_S = 5  # a longer step of the times is a damaged number, or a pause, which the host's clock measures


def is_text(data: bytes) -> bool:
    return len(re.findall(rb"[ -~\t\r\n\x1b]", data)) > 0.9 * len(data)


def _lines(data: bytes) -> list[str]:
    """The last is not yet whole."""
    return re.split(r"[\r\n]", data.decode("ascii", "replace"))


def prints_numbers(data: bytes) -> bool:
    log = Log(lines := _lines(data))
    return is_text(data) and sum(len(found[1]) for line in lines if (found := log.read(line))) >= FEWEST_NUMBERS


class TextDecoder:
    """Learns the shape of the lines, and which of their numbers is the sound, from the first bytes."""

    word_bits = 0

    def __init__(self, first: bytes, options: ReadOptions) -> None:
        # Where no line ever ends, the numbers' separators stand for line ends.
        unbroken = len(first) > LONGEST_LINE / 8 and not re.search(rb"[\r\n]", first[len(first) // 2 :])
        self._ends = bytes.maketrans(b",; \t", b"\n\n\n\n") if unbroken else None
        self._held, self._to_skip = b"", options.skip_lines or 1  # the first line may lack its beginning
        lines = list(filter(None, _lines(first.translate(self._ends))[:-1]))
        self._log, self.notes = Log(lines[self._to_skip :][-2000:], options.decimal), list[str]()
        tables = {shape: self._table(shape, lines) for shape in self._log.shapes}
        self._signal: Signal | None = None
        self._longest_step = self._period = self._most_lost = 0.0
        self._last_time = np.nan
        if sum(table.values.size for table in tables.values()) >= FEWEST_NUMBERS:
            self._signal, index, count = chosen_signal(list(tables.values()), options, self.notes)
            self._shape = next(shape for shape, table in tables.items() if table is self._signal.table)
            self.notes += [f"used channel {index + 1} of {count} {self._signal.name}".strip()] * (count > 1)

    def _rows(self, shape: Shape, lines: list[str]) -> Floats:
        rows = [found[1] for line in lines if (found := self._log.read(line)) and found[0] == shape]
        return np.array(rows, np.float64).reshape(-1, len(shape) - 1)

    def _table(self, shape: Shape, lines: list[str]) -> Table:
        titles = lines[: next(i for i, line in enumerate(lines) if self._log.read(line))]
        rows = self._rows(shape, lines[self._to_skip :])
        return Table(rows, self._log.names(shape, titles), clocks=self._log.clocks(shape))

    def own_rate(self) -> float | None:
        """What a column of times says."""
        try:
            return self._signal.times.rate() if self._signal and self._signal.times else None
        except InputError:
            return None

    def watch_times(self, rate: float) -> None:
        """From now on, a step of the times or counts that is longer than any usual one is a loss."""
        times = self._signal.times if self._signal else None
        if times and times.column is not None and (pace := replace(times, of_day=False).pace):
            self._longest_step = 1.5 * max(float(np.percentile(np.diff(times.values), 99)), pace.period)
            self._period, self._most_lost = pace.period, MOST_LOST_S * rate

    def feed(self, data: bytes) -> Iterator[Floats | Loss]:
        data = self._held + data.translate(self._ends)
        *whole, unfinished = _lines(data)
        self._held = data[len(data) - len(unfinished) :][:LONGEST_LINE]
        lines = list(filter(None, whole))
        lines, self._to_skip = lines[self._to_skip :], max(self._to_skip - len(lines), 0)
        if not self._signal or not len(rows := self._signal.own_rows(self._rows(self._shape, lines))):
            return
        done = 0
        if self._period and self._signal.times:
            times = rows[:, self._signal.times.column]
            steps, self._last_time = np.diff(times, prepend=self._last_time), times[-1]
            for at in np.flatnonzero((steps > self._longest_step) & (steps < self._most_lost * self._period)).tolist():
                yield rows[done:at, self._signal.columns].ravel()
                yield Loss(round(steps[at] / self._period) - 1, "link")
                done = at
        yield rows[done:, self._signal.columns].ravel()

    def finish(self) -> Floats:
        return np.zeros(0)  # a line without its end may lack some digits

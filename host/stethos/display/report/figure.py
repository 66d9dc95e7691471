"""Waveforms, spectrograms, marks and error on one time axis. Any length is reduced to a screen's columns."""

import base64
import io
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from numpy.lib.stride_tricks import sliding_window_view

from stethos._types import FULL_SCALE, Floats
from stethos.display import spectrogram
from stethos.display.report.subjects import Chunks, Subject
from stethos.storage import exports
from stethos.verification.against_float import BLOCK

COLUMNS = 1400
LEFT, RIGHT = 0.07, 0.985  # of the picture's width, where the time axis begins and ends
INKS = ("#30363d", "#c0392b", "#1f6feb")
MARKS = {"gap": "#8e44ad", "noisy": "#f0b429", "fine": "#0a9d6e", "coarse": "#e8590c"}
OTHER_MARK = "#57606a"


@dataclass
class Columns:
    low: Floats
    high: Floats
    db: Floats  # (column, bin)


def _reduce(chunks: Chunks, rate: int, length: int) -> Columns:
    size, count = spectrogram.window_size(rate), min(COLUMNS, length)
    hop = int(np.clip(length // count, 1, size // 2))
    low, high, frames_in = np.full(count, np.inf), np.full(count, -np.inf), np.zeros(count)
    power = np.zeros((count, spectrogram.powers(np.zeros(size), rate).size))
    held, done, framed = np.zeros(size // 2), 0, 0

    def add_frames(x: Floats) -> None:
        nonlocal held, framed
        held = np.concatenate([held, x])
        if len(held) >= size:
            frames = sliding_window_view(held, size)[::hop]
            column = np.minimum((framed + hop * np.arange(len(frames))) * count // length, count - 1)
            np.add.at(power, column, spectrogram.powers(frames, rate))
            np.add.at(frames_in, column, 1)
            held, framed = held[hop * len(frames) :], framed + hop * len(frames)

    for chunk in chunks():
        if not len(chunk := chunk[: length - done]):
            break
        column = np.arange(done, done + len(chunk)) * count // length
        np.minimum.at(low, column, chunk)
        np.maximum.at(high, column, chunk)
        add_frames(chunk)
        done += len(chunk)
    add_frames(np.zeros(size // 2))
    low, high = (np.where(np.isfinite(edge), edge / FULL_SCALE, 0) for edge in (low, high))
    return Columns(low, high, spectrogram.in_db(power / np.maximum(frames_in, 1)[:, None]))


def _marks(subject: Subject) -> dict[str, list[tuple[float, float]]]:
    marks = {"gap": [(g["start"] / subject.rate, (g["start"] + g["length"]) / subject.rate) for g in subject.gaps]}
    for finding in (f for findings in subject.findings.values() for f in findings):
        if not (label := exports.label(finding)).startswith("not "):
            marks.setdefault(label, []).append(exports.span(finding))
    return {label: spans for label, spans in marks.items() if spans}


def _draw_marks(axes: Axes, marks: dict[str, list[tuple[float, float]]], seconds: float) -> None:
    for row, (label, spans) in enumerate(marks.items()):
        bars = [(start, max(end - start, seconds / 600)) for start, end in spans]
        axes.broken_barh(bars, (row - 0.35, 0.7), color=MARKS.get(label, OTHER_MARK), linewidth=0)
    axes.set_yticks(range(len(marks)), list(marks))
    axes.set_ylim(len(marks) - 0.5, -0.5)


def _draw_error(axes: Axes, blocks: Floats, rate: int) -> None:
    blocks = np.concatenate([blocks, blocks[-1:] + np.array([BLOCK, 0, 0])])
    times = blocks[:, 0] / rate
    axes.step(times, blocks[:, 1], where="post", color="#8c959f", linewidth=1, label="allowed")
    axes.step(
        times, np.maximum(blocks[:, 2], 0.011), where="post", color=INKS[2], linewidth=1, label="fixed against float"
    )
    axes.set(yscale="log", ylim=(0.01, 8 * blocks[:, 1:].max()), ylabel="error\n(LSB RMS)")
    axes.set_yticks([0.1, 1, 10][: 2 + (blocks[:, 1:].max() > 1.25)])
    axes.yaxis.set_major_formatter("{x:g}")
    axes.minorticks_off()
    axes.legend(loc="upper right", ncols=2, frameon=False, fontsize=8, borderaxespad=0)


def draw(subject: Subject, length: int) -> str:
    """The first `length` samples, as a data URI."""
    seconds, marks = length / subject.rate, _marks(subject)
    blocks = subject.tally.blocks if subject.tally and subject.tally.outputs else []
    heights = [0.15 + 0.17 * len(marks)] * bool(marks) + [1.0, 0.9] * len(subject.tracks) + [0.9] * bool(blocks)
    heights = heights or [0.3]
    inches = sum(heights) + 0.6
    figure = Figure((11, inches), dpi=130)
    grid = {"left": LEFT, "right": RIGHT, "top": 1 - 0.1 / inches, "bottom": 0.5 / inches, "hspace": 0.12}
    every = figure.subplots(len(heights), sharex=True, squeeze=False, height_ratios=heights, gridspec_kw=grid)[:, 0]
    rows, top_db = iter(every), None
    if marks:
        _draw_marks(next(rows), marks, seconds)
    for i, (name, chunks) in enumerate(subject.tracks.items()):
        columns, wave, picture, ink = _reduce(chunks, subject.rate, length), next(rows), next(rows), INKS[i % len(INKS)]
        wave.fill_between(
            np.linspace(0, seconds, len(columns.low)), columns.low, columns.high, color=ink, linewidth=0.5
        )
        wave.set_ylabel(name, color=ink, fontweight="bold")
        for start, end in marks.get("gap", [])[:COLUMNS]:
            wave.axvspan(start, end, color=MARKS["gap"], alpha=0.2, linewidth=0)
        top_db = columns.db.max() if top_db is None else top_db  # one colour scale, the input's
        extent = (0, seconds, 0, spectrogram.top_hz(subject.rate))
        picture.imshow(
            columns.db.T,
            "magma",
            aspect="auto",
            origin="lower",
            extent=extent,
            vmin=top_db - spectrogram.RANGE_DB,
            vmax=top_db,
        )
        picture.set(ylabel="Hz", yticks=np.arange(0, extent[3], 500))
    if blocks:
        _draw_error(next(rows), np.concatenate(blocks), subject.rate)
    for axes in every:
        axes.tick_params(labelsize=8)
        axes.yaxis.label.set_fontsize(9)
        axes.yaxis.set_label_coords(-0.05, 0.5)
        axes.spines[["top", "right"]].set_visible(False)
    every[-1].set(xlim=(0, seconds), xlabel="seconds")
    data = io.BytesIO()
    FigureCanvasAgg(figure)
    figure.savefig(data, format="webp", pil_kwargs={"quality": 85})
    return "data:image/webp;base64," + base64.b64encode(data.getbuffer()).decode()

"""The part of a page that is explored: its controls, and the data that `explorer.js` draws and plays."""

import json
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from html import escape
from typing import Any

import numpy as np

from stethos.display import spectrogram
from stethos.display.report import tracks
from stethos.display.report.subjects import Subject
from stethos.storage import exports

ERROR_POINTS = 4000
BUTTONS = {
    "play": ("Play", "Space"),
    "in": ("Zoom in", "+"),
    "out": ("Zoom out", "-"),
    "all": ("Show all", "0"),
    "previous": ("Previous mark", "P"),
    "next": ("Next mark", "N"),
    "loop": ("Loop", "L"),
}


def _marks(subject: Subject) -> dict[str, list[tuple[float, float]]]:
    marks = {"gap": [exports.span(gap) for gap in subject.gaps]}
    for name, findings in subject.findings.items():
        for finding in findings:
            if not (label := exports.label(finding) or name).startswith("not "):
                marks.setdefault(label, []).append(exports.span(finding))
    return {label: sorted(spans) for label, spans in sorted(marks.items()) if spans}


def _errors(subject: Subject) -> list[tuple[float, float]]:
    """Times, and from each the worst block's error as a share of its allowance."""
    if not subject.tally or not subject.tally.outputs or not subject.tally.blocks:
        return []
    starts, allowed, worst = np.concatenate(subject.tally.blocks).T
    firsts = np.arange(0, len(starts), -(-len(starts) // ERROR_POINTS))
    shares = np.nan_to_num(np.maximum.reduceat(worst / allowed, firsts), nan=9, posinf=9)
    return list(zip((starts[firsts] / subject.rate).tolist(), shares.round(3).tolist(), strict=True))


def explorer(subject: Subject, compress: bool) -> str:
    gather = partial(tracks.gather, rate=subject.rate, length=subject.length, compress=compress)
    with ThreadPoolExecutor() as pool:  # the encoders let other threads run
        made = list(pool.map(gather, subject.tracks.keys(), subject.tracks.values()))
    data: dict[str, Any] = {
        "rate": subject.rate,
        "length": subject.length,
        "pieceSeconds": tracks.PIECE_S,
        "detailSeconds": tracks.DETAIL_S,
        "mp3": {"rate": tracks.MP3_RATE, "leadSeconds": tracks.MP3_LEAD_S},
        "spectrogram": {
            "size": spectrogram.window_size(subject.rate),
            "topHz": spectrogram.top_hz(subject.rate),
            "rangeDb": spectrogram.RANGE_DB,
        },
        "tracks": [track.describe(tracks.playing_rms(made)) for track in made],
        "marks": _marks(subject),
        "errors": _errors(subject),
    }
    buttons = "".join(
        f'<button data-do="{do}" title="Key: {key}">{text}</button>' for do, (text, key) in BUTTONS.items()
    )
    choices = "".join(
        f'<button data-track="{i}" title="Key: {i + 1}">{escape(t.name)}</button>' for i, t in enumerate(made)
    )
    sounds = "".join(f'<script type="text/plain" class="sound">{" ".join(track.pieces)}</script>' for track in made)
    text = json.dumps(data, separators=(",", ":")).replace("<", "\\u003c")  # so that no label can end the element
    return (
        f'<div class="explorer"><div class="controls">{buttons}</div>'
        f'<div class="controls">Hear {choices}<output></output></div>'
        '<div class="plot" tabindex="0" role="application" aria-label="Waveforms, spectrograms and marks">'
        f'<canvas></canvas><i></i></div><script type="application/json">{text}</script>{sounds}</div>'
    )

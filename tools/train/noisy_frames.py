"""Three-second frames labelled clean or noisy, from added noises and from published marks."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import soxr
from scipy import signal

from stethos._types import Floats, Int16s, to_int16
from stethos.chest import synthetic_chest
from stethos.reference.noise_features import FRAME_S, RATE
from tools.corpus import Record
from tools.signals import Rng, at_level, gain_to_peak, hum, tilted

LENGTH = FRAME_S * RATE
SNRS_DB = (-10.0, -5.0, 0.0)


@dataclass(frozen=True)
class Frame:
    samples: Int16s
    noisy: bool
    group: str


def _stretch(rng: Rng, x: Floats, count: int, vary: bool) -> tuple[Floats, float, float]:
    """`count` samples from anywhere in `x`, with where they start and end in seconds."""
    speed = min(np.exp(rng.uniform(-0.15, 0.15)), len(x) / count) if vary else 1
    needed = min(int(np.ceil(count * speed)), len(x))
    start = int(rng.integers(len(x) - needed + 1))
    y = x[start : start + needed]
    if vary:
        y = tilted(np.resize(soxr.resample(y, needed, count), count), RATE, rng.normal(0, 1), 30)
    return y, start / RATE, (start + needed) / RATE


def _frame(rng: Rng, x: Floats, noisy: bool, record: Record, vary: bool) -> Frame:
    if vary and rng.random() < 0.25:  # a sensor's own hiss is not a fault
        x = at_level(x, 0) + at_level(rng.standard_normal(len(x)), rng.uniform(-55, -25))
    return Frame(to_int16(x * gain_to_peak(x, rng.uniform(-36, 0) if vary else -3)), noisy, record.group)


def _burst(rng: Rng, noise: Record, vary: bool) -> Floats:
    """0.3 to 1.5 s around a clip's loudest moment. At 2 kHz, so bandwidth does not give it away."""
    clip = noise.samples(int(rng.choice([1400, 1700, 2000, 2400, 3000, 4000])) if vary else RATE)
    width = min(len(clip), int(rng.uniform(0.3, 1.5) * RATE))
    loudest = np.argmax(np.abs(clip) * (rng.random(len(clip)) ** 50 if vary else 1))
    start = int(np.clip(loudest - width * rng.uniform(0.2, 0.5), 0, len(clip) - width))
    piece = clip[start : start + width] * signal.windows.tukey(width, 0.1)
    before = int(rng.integers(LENGTH - width))
    return np.pad(tilted(piece, RATE, rng.normal(-1, 2), 30) if vary else piece, (before, LENGTH - width - before))


def _made_up(rng: Rng) -> Floats:
    """A beep, a whistle or a band of noise: kinds that the clips lack."""
    width = int(rng.uniform(0.3, 2.0) * RATE)
    hz = np.exp(rng.uniform(np.log(40), np.log(800)))
    if rng.random() < 0.6:
        phase = 2 * np.pi * np.cumsum(hz * np.linspace(1, rng.choice([1, rng.uniform(0.7, 1.2)]), width)) / RATE
        piece = np.sin(phase) + rng.choice([0, 0.4]) * np.sin(2 * phase) * (hz < 400)
    else:
        band = signal.butter(2, (hz / rng.uniform(1.2, 4), hz * 1.2), "bandpass", fs=RATE, output="sos")
        piece = signal.sosfilt(band, rng.standard_normal(width))
    before = int(rng.integers(LENGTH - width))
    return np.pad(piece * signal.windows.tukey(width, rng.uniform(0.05, 1)), (before, LENGTH - width - before))


def heartless(rng: Rng, count: int) -> Iterator[Frame]:
    """What a chest piece hears off the chest: silence, hiss, rumble or hum."""
    for _ in range(count):
        x = at_level(tilted(rng.standard_normal(LENGTH), RATE, rng.uniform(-8, 2)), 0)
        x = x + at_level(hum(rng, LENGTH, RATE), rng.choice([-np.inf, rng.uniform(0, 40)]))
        yield Frame(to_int16(x * gain_to_peak(x, rng.uniform(-110, -6))), True, "")


def synthetic_hearts(rng: Rng, count: int) -> Iterator[Frame]:
    """Pairs as from added(), some with less between the beats than any real recording has."""
    for _ in range(count):
        parts = synthetic_chest(
            FRAME_S + 1, RATE, seed=int(rng.integers(1000, 1 << 30)), bpm=rng.uniform(45, 150)
        ).parts
        shares = {
            "s1": 1,
            "s2": rng.uniform(0.4, 1.5),
            "murmur": rng.choice([0, 1, 3]),
            "noise": rng.choice([0, 0.2, 2]),
        }
        x = _stretch(rng, np.sum([share * parts[name] for name, share in shares.items()], axis=0), LENGTH, True)[0]
        for noisy, y in ((False, x), (True, at_level(x, 0) + at_level(_made_up(rng), rng.uniform(-3, 10)))):
            yield Frame(to_int16(y * gain_to_peak(y, rng.uniform(-36, 0))), noisy, "")


def added(
    rng: Rng,
    hearts: Sequence[Record],
    noises: Sequence[Record],
    each: int,
    snrs_db: Sequence[float] = SNRS_DB,
    vary: bool = False,
) -> Iterator[Frame]:
    """`each` pairs a recording: a clean frame, then the same with a noise in it."""
    for record in hearts:
        x = record.samples(RATE)
        for _ in range(each if len(x) >= LENGTH else 0):
            clean = at_level(_stretch(rng, x, LENGTH, vary)[0], 0)
            made_up = vary and rng.random() < 0.25
            burst = _made_up(rng) if made_up else _burst(rng, noises[int(rng.integers(len(noises)))], vary)
            noise = at_level(burst, -rng.choice(snrs_db))
            yield _frame(rng, clean, False, record, vary)
            yield _frame(rng, clean + noise, True, record, vary)


def _verdict(spans: list[tuple[float, float]], start: float, end: float) -> bool | None:
    """Noisy with 1 s or more marked, clean if the recording has no mark, otherwise unknown."""
    if not spans:
        return False
    return sum(max(0, min(end, b) - max(start, a)) for a, b in spans) >= 1 or None


def marked(records: Sequence[Record]) -> Iterator[Frame]:
    """Each recording's consecutive frames, for scoring."""
    for record in records:
        x, spans = record.samples(RATE), record.spans("noise")
        for i in range(len(x) // LENGTH if record.labels_path else 0):
            noisy = _verdict(spans, i * FRAME_S, (i + 1) * FRAME_S)
            if noisy is not None:
                yield Frame(to_int16(x[i * LENGTH : (i + 1) * LENGTH] * gain_to_peak(x)), noisy, record.group)


def marked_and_varied(rng: Rng, records: Sequence[Record], each: int) -> Iterator[Frame]:
    """Up to `each` frames from anywhere in each recording, for training."""
    for record in records:
        x, spans = record.samples(RATE), record.spans("noise")
        for _ in range(each if record.labels_path and len(x) >= LENGTH else 0):
            y, start, end = _stretch(rng, x, LENGTH, vary=True)
            noisy = _verdict(spans, start, end)
            if noisy is not None:
                yield _frame(rng, y, noisy, record, vary=True)


def spoilt(rng: Rng, records: Sequence[Record], each: int) -> Iterator[Frame]:
    """`each` frames from each recording that was judged unusable as a whole, for training."""
    for record in records:
        x = record.samples(RATE)
        for _ in range(each if len(x) >= LENGTH else 0):
            yield _frame(rng, _stretch(rng, x, LENGTH, vary=True)[0], True, record, vary=True)

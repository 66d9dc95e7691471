"""Random mixtures with known parts, from which the mask networks learn."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import soxr
from scipy import ndimage

from stethos._types import Floats
from stethos.chest import synthetic_chest
from tools.corpus import Corpus, Record
from tools.signals import Rng, at_level, hum, pink, rms, tilted
from tools.train.crackle_shapes import any_crackle

SECONDS = 6


@dataclass
class Mixture:
    wanted: Floats
    rest: Floats
    enough_db: float = 30.0  # an error this far under the mixture no longer matters
    emphasis: Floats | None = None  # weight of the error at each sample


def excerpt(
    rng: Rng, records: Sequence[Record], rate: int, skip_s: float = 0.0, speed: float = 1.0, variety: float = 1.0
) -> Floats:
    """A stretch of some recording, at another speed and through another sensor's slope."""
    x = records[int(rng.integers(len(records)))].samples(rate)[int(skip_s * rate) :]
    speed *= np.exp(rng.uniform(-0.2, 0.2) * variety)
    count = int(SECONDS * rate * speed) + 8
    x = np.pad(x, (0, max(count - len(x), 0)), "reflect")
    start = rng.integers(len(x) - count + 1)
    x = soxr.resample(x[start : start + count], speed * rate, rate)[: SECONDS * rate]
    return at_level(tilted(x, rate, rng.normal(0, 1.2) * variety, 30), 0)


def _synthetic(rng: Rng, rate: int) -> tuple[Floats, Floats]:
    chest = synthetic_chest(SECONDS, rate, seed=int(rng.integers(1000, 1 << 30)), bpm=rng.uniform(50, 140))
    return at_level(chest.heart, 0), at_level(chest.lung, 0)


def _hiss(rng: Rng, count: int, rate: int) -> Floats:
    return (
        tilted(rng.standard_normal(count), rate, rng.uniform(-3, 1)) if rng.random() < 0.3 else rng.normal(size=count)
    )


def noisy_heart(rng: Rng, corpus: Corpus, rate: int) -> Mixture:
    heart = excerpt(rng, corpus.select("heart"), rate) if rng.random() < 0.95 else _synthetic(rng, rate)[0]
    count, kind = len(heart), rng.random()
    if kind < 0.12:
        return Mixture(heart, np.zeros(count), enough_db=42)
    noise = at_level(rng.standard_normal(count), rng.uniform(-28, 6))
    if kind > 0.72:
        coloured = pink(rng, count, rate) if kind < 0.86 else hum(rng, count, rate)
        noise = at_level(coloured, rng.uniform(-20, 5)) + at_level(noise, rng.uniform(-60, -15))
    return Mixture(heart, noise, enough_db=42)


def _heart_and_lung(
    rng: Rng, corpus: Corpus, rate: int, manikin_share: float, varieties: Sequence[float]
) -> tuple[Floats, Floats]:
    kind, pairs = rng.random(), corpus.manikin()
    if kind < 0.04:
        return _synthetic(rng, rate)
    if kind < manikin_share and pairs:
        variety = rng.choice(varieties)
        heart, lung = (excerpt(rng, sources, rate, variety=variety) for sources in zip(*pairs, strict=True))
        return heart, lung
    hearts = corpus.select("heart", "normal") if rng.random() < 0.6 else corpus.select("heart")
    return excerpt(rng, hearts, rate), excerpt(rng, corpus.select("lung"), rate, 0.5)


def heart_in_lung(rng: Rng, corpus: Corpus, rate: int) -> Mixture:
    heart, lung = _heart_and_lung(rng, corpus, rate, 0.55, (0.1, 0.1, 1))
    if rng.random() < 0.3:
        lung = lung + at_level(_hiss(rng, len(lung), rate), rng.uniform(-45, -15))
    return Mixture(at_level(heart, rng.uniform(-10, 16)), lung)


def noisy_lung(rng: Rng, corpus: Corpus, rate: int) -> Mixture:
    heart, lung = _heart_and_lung(rng, corpus, rate, 0.12, (1,))
    noise = at_level(_hiss(rng, len(lung), rate), rng.uniform(-15, 2) if rng.random() < 0.75 else rng.uniform(-60, -15))
    return Mixture(lung, noise + at_level(heart, rng.uniform(-5, 12) if rng.random() < 0.85 else -40))


def crackly_breath(rng: Rng, corpus: Corpus, rate: int) -> Mixture:
    # Played faster, the recordings stand in for sensors with a wider band.
    breath = excerpt(rng, corpus.select("lung", "normal", "wheeze", "rhonchi"), rate, 0.5, rng.choice([1, 1, 1, 1.6]))
    if rng.random() < 0.25:
        breath = breath + at_level(excerpt(rng, corpus.select("heart"), rate), rng.uniform(-10, 10))
    if rng.random() < 0.25:
        breath = breath + at_level(_hiss(rng, len(breath), rate), rng.uniform(-45, -15))
    nearby = np.sqrt(np.abs(ndimage.uniform_filter1d(breath**2, rate // 10))) + 1e-3
    train, emphasis = np.zeros(len(breath)), 1 / rms(breath) ** 2 + 0.1 / nearby**2
    if rng.random() < 0.7:
        strength = np.exp(rng.uniform(np.log(4), np.log(10)))
        for at in rng.integers(0, len(breath) - rate // 20, rng.integers(10, 60)):
            wave = any_crackle(rng, corpus, rate) * nearby[at] * strength * rng.uniform(0.8, 1.25)
            train[at : at + len(wave)] += wave
            emphasis[max(at - 16, 0) : at + len(wave) + 16] = 400 / np.sum(wave**2)
    return Mixture(train, breath, enough_db=12, emphasis=emphasis)

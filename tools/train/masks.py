"""Mixtures with known parts, from which `pcg-denoise`, `lung-denoise` and `heart-lung` learn their gains."""

from dataclasses import dataclass

import numpy as np
import torch
from torch import Tensor

from stethos._types import Floats
from stethos.chest import synthetic_chest
from stethos.models.shapes import Shape
from stethos.reference.band_levels import band_sums
from tools.corpus import Corpus
from tools.signals import Rng, at_level
from tools.train import excerpts, faults, hearts, noises
from tools.train.examples import Example, centres, framed, levels_of, power_of
from tools.train.fitting import Batch
from tools.train.sensors import any_sensor, converted, frequencies, high_pass, shaped

SECONDS = 5


@dataclass
class Mixture:
    wanted: Floats
    rest: Floats
    enough_db: float  # an error this far under the mixture no longer matters
    emphasis: Floats | None = None  # the weight of the error at each sample


def _synthetic(rng: Rng, rate: int) -> tuple[Floats, Floats]:
    chest = synthetic_chest(SECONDS + 4, rate, seed=int(rng.integers(1000, 1 << 30)), bpm=rng.uniform(50, 140))
    kept = slice(start := int(rng.integers(4 * rate)), start + SECONDS * rate)
    return at_level(chest.heart[kept], 0), at_level(chest.lung[kept], 0)


def any_heart(rng: Rng, corpus: Corpus, rate: int, murmurs: float = 0.3) -> Floats:
    """With an RMS of 1. `murmurs` is the share drawn from recordings known to have one, or given one."""
    kind, count = rng.random(), SECONDS * rate
    if rng.random() < 0.03 or not corpus.select("heart"):
        return _synthetic(rng, rate)[0]
    records = (kind < 0.75 * murmurs and corpus.select("heart", "murmur")) or corpus.select("heart")
    heart = hearts.labelled(
        rng, (excerpts.pick_evenly if rng.random() < 0.4 else excerpts.pick)(rng, records), count, rate
    )
    if 0.75 * murmurs <= kind < murmurs and (heart.states == hearts.SYSTOLE).any():
        return at_level(heart.samples + at_level(hearts.murmur(rng, heart.states, rate), rng.uniform(-22, 0)), 0)
    return heart.samples


def any_lung(rng: Rng, corpus: Corpus, rate: int, lowest_hz: float, wheezes: float = 0.12) -> Floats:
    """With an RMS of 1, and without the low band that holds most of the recording's own heart sounds."""
    if rng.random() < 0.03 or not corpus.select("lung"):
        return _synthetic(rng, rate)[1]
    kind, labels = "breath" if rng.random() < 0.13 else "lung", ("wheeze",) * (rng.random() < wheezes)
    record = excerpts.pick(rng, corpus.select(kind, *labels) or corpus.select("lung"))
    if rng.random() < 0.45:  # as it was recorded
        return excerpts.cut(rng, record, SECONDS * rate, rate, 1, lambda hz: high_pass(hz, lowest_hz, 4) ** 2).samples
    return excerpts.breathing(rng, record, SECONDS * rate, rate, lowest_hz).samples


def _manikin(rng: Rng, corpus: Corpus, rate: int) -> tuple[Floats, Floats]:
    variety = rng.choice([0.1, 0.1, 1])
    heart, lung = (
        excerpts.varied(rng, excerpts.pick(rng, sources), SECONDS * rate, rate, variety).samples
        for sources in zip(*corpus.manikin, strict=True)
    )
    return heart, lung


def _converter_noise(rng: Rng, count: int) -> Floats:
    return at_level(noises.white(rng, count), rng.uniform(-55, -22) if rng.random() < 0.2 else -np.inf)


def _sometimes_distorted(rng: Rng, x: Floats, rate: int, share: float) -> Floats:
    return faults.distorted(rng, x, rate, thinnest_hz=200) if rng.random() < share else x


def noisy_heart(rng: Rng, corpus: Corpus, rate: int) -> Mixture:
    kind, count = rng.random(), SECONDS * rate
    if kind < 0.04:  # the odder a site's sensor, the fewer its recordings
        record = excerpts.pick_site_evenly(rng, corpus.select("heart"))
        return Mixture(excerpts.varied(rng, record, count, rate, 0.5).samples, np.zeros(count), enough_db=36)
    if kind < 0.17:
        heart = any_heart(rng, corpus, rate, 0.45)
        if rng.random() < 0.4:
            return Mixture(faults.distorted(rng, heart, rate, thinnest_hz=200), np.zeros(count), enough_db=36)
        return Mixture(heart, np.zeros(count), enough_db=42)
    if kind < 0.32:
        hiss = at_level(noises.hiss(rng, count, rate), rng.uniform(-28, 3))
        if rng.random() < 0.6:  # steady noise is told from a heart by fine detail, which each site has its own of
            record = excerpts.pick_evenly(rng, corpus.select("heart"))
            return Mixture(excerpts.varied(rng, record, count, rate, 0.4).samples, hiss, enough_db=42)
        return Mixture(any_heart(rng, corpus, rate), hiss, enough_db=42)
    if kind < 0.36:
        noise = faults.interference(rng, count, rate, loudest_db=0)
    else:
        noise = at_level(noises.any_noise(rng, corpus, count, rate), rng.uniform(-16, 6))
    heart = _sometimes_distorted(rng, any_heart(rng, corpus, rate), rate, 0.08)
    return Mixture(heart, noise + _converter_noise(rng, count), enough_db=34)


def noisy_lung(rng: Rng, corpus: Corpus, rate: int) -> Mixture:
    kind, count, lowest_hz = rng.random(), SECONDS * rate, rng.uniform(75, 115)
    lung = any_lung(rng, corpus, rate, lowest_hz, wheezes=0.45 if kind < 0.2 else 0.12)
    lung = _sometimes_distorted(rng, lung, rate, 0.1)
    if rng.random() < 0.2:  # what a filter leaves of a heart is too like a crackle to be taken away
        faint = shaped(any_heart(rng, corpus, rate, 0.1), high_pass(frequencies(count, rate), lowest_hz, 4) ** 2)
        lung = at_level(lung + at_level(faint, rng.uniform(-15, 3)), 0)
    if kind < 0.2:
        return Mixture(lung, np.zeros(count), enough_db=33)
    noise = _converter_noise(rng, count)
    if kind < 0.34:
        noise = noise + at_level(noises.hiss(rng, count, rate), rng.uniform(-18, 2))
    elif kind < 0.38:
        noise = noise + faults.interference(rng, count, rate, loudest_db=0)
    else:
        noise = noise + at_level(noises.any_noise(rng, corpus, count, rate), rng.uniform(-14, 5))
    if rng.random() < (0.75 if kind < 0.34 else 0.08):
        noise = noise + at_level(any_heart(rng, corpus, rate, 0.1), rng.uniform(-3, 12))
    return Mixture(lung, noise, enough_db=27)


def heart_in_lung(rng: Rng, corpus: Corpus, rate: int) -> Mixture:
    kind, count = rng.random(), SECONDS * rate
    if kind < 0.1:  # a held breath: all of a murmur must stay with the heart
        return Mixture(
            _sometimes_distorted(rng, any_heart(rng, corpus, rate, 0.7), rate, 0.2), np.zeros(count), enough_db=34
        )
    if kind < 0.22 and corpus.manikin:
        heart, lung = _manikin(rng, corpus, rate)
    elif kind > 0.97:
        heart, lung = _synthetic(rng, rate)
    else:
        heart, lung = any_heart(rng, corpus, rate, 0.35), any_lung(rng, corpus, rate, rng.uniform(35, 85))
    heart = _sometimes_distorted(rng, heart, rate, 0.1)
    if rng.random() < 0.3:  # both are heard through one sensor
        sensor = any_sensor(rng, frequencies(count, rate), 0.7)
        heart, lung = at_level(shaped(heart, sensor), 0), at_level(shaped(lung, sensor), 0)
    return Mixture(at_level(heart, rng.uniform(-8, 16)), lung + _converter_noise(rng, count), enough_db=30)


def example_of(rng: Rng, mixture: Mixture, shape: Shape) -> Example:
    """A band's error is `weight` * (gain - `best`)**2, on top of the `least` that any gains leave in all."""
    heard, gain = converted(rng, mixture.wanted + mixture.rest)
    spectra, wanted = framed(heard, shape), framed(np.clip(mixture.wanted * gain, -32768, 32767), shape)
    power = band_sums(power_of(spectra), shape).astype(np.float64) + 1e-9
    best = band_sums(spectra.real * wanted.real + spectra.imag * wanted.imag, shape) / power
    left = np.maximum(band_sums(power_of(wanted), shape) - power * best**2, 0)
    emphasis = 1 if mixture.emphasis is None else mixture.emphasis[centres(len(power), shape), None]
    scale = emphasis / np.sum(power * emphasis)
    return {
        "levels": levels_of(spectra, shape),
        "weight": (power * scale).astype(np.float32),
        "best": np.clip(best, -4, 4).astype(np.float16),
        "least": np.array(np.sum(left * scale) + 10 ** (-mixture.enough_db / 10)),
    }


def error_db(outputs: Tensor, batch: Batch) -> Tensor:
    """The error of each example in decibels, so that no kind of case can be given up."""
    frames, bands = outputs.shape[1], batch["best"].shape[2]
    errors = batch["weight"][:, :frames] * (torch.sigmoid(outputs[..., :bands]) - batch["best"][:, :frames]) ** 2
    return 10 * torch.log10(errors.sum((1, 2)) + batch["least"])


def loss(outputs: Tensor, batch: Batch) -> Tensor:
    return error_db(outputs, batch).mean()

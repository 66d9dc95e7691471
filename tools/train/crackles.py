"""What `crackles` learns from.

Its gains learn from crackles that are added to breathing. Its score also learns from real breaths, whose labels say
only that a breath crackles: the network must find which of the peaks in such a breath account for that.
"""

import numpy as np
import torch
from scipy import ndimage
from torch import Tensor
from torch.nn import functional

from stethos._types import Bools, Floats
from stethos.models.shapes import Shape
from stethos.reference.band_levels import band_sums
from tools.corpus import Corpus, Record
from tools.signals import Rng, at_level, log_uniform, rms
from tools.train import excerpts, faults, masks, noises
from tools.train.crackle_shapes import any_crackle
from tools.train.examples import Example, centres, framed, power_of
from tools.train.fitting import Batch
from tools.train.masks import Mixture

SECONDS = 2
CRACKLING_PER_S = 1.0  # at this rate of crackles, a breath is as likely to be labelled crackling as not
NO, UNSURE, YES = 0, -1, 1


def _within(record: Record, state: str, times_s: Floats) -> Bools:
    """A recording with no time labels is all of its own label."""
    if not record.labels:
        return np.full(len(times_s), record.label.endswith(state))
    return np.asarray(np.sum([(a <= times_s) & (times_s < b) for a, b in [(0, 0), *record.spans(state)]], axis=0) > 0)


def _disturbed(rng: Rng, corpus: Corpus, breath: Floats, rate: int, share: float) -> Floats:
    if rng.random() < share and corpus.select("heart"):
        heart = excerpts.varied(rng, excerpts.pick(rng, corpus.select("heart")), len(breath), rate).samples
        breath = breath + at_level(heart, rng.uniform(-12, 10))
    if rng.random() < share / 2:
        breath = faults.distorted(rng, breath, rate, thinnest_hz=200)
    if rng.random() < share / 2:
        breath = breath + faults.interference(rng, len(breath), rate, loudest_db=-12)
    if rng.random() < share:
        breath = breath + at_level(noises.hiss(rng, len(breath), rate), rng.uniform(-45, -18))
    if rng.random() < share:
        breath = breath + at_level(noises.any_noise(rng, corpus, len(breath), rate), rng.uniform(-25, 0))
    return breath


def _size_nearby(x: Floats, rate: int) -> Floats:
    return np.asarray(np.sqrt(np.abs(ndimage.uniform_filter1d(x**2, rate // 10))) + 1e-3)


def _with_added_crackles(rng: Rng, corpus: Corpus, shape: Shape, rate: int) -> Example:
    records = corpus.select("lung", "normal", "wheeze", "rhonchi") or corpus.select("lung")
    excerpt = excerpts.breathing(rng, excerpts.pick(rng, records), SECONDS * rate, rate)
    breath = _disturbed(rng, corpus, excerpt.samples, rate, 0.2)
    nearby = _size_nearby(breath, rate)
    train, emphasis = np.zeros(len(breath)), 1 / rms(breath) ** 2 + 0.1 / nearby**2
    marks, strength = np.full(len(breath), NO), log_uniform(rng, 4, 12)
    for at in rng.integers(0, len(breath) - rate // 20, rng.integers(3, 20) * (rng.random() < 0.7)):
        wave = any_crackle(rng, corpus, rate) * nearby[at] * strength * rng.uniform(0.8, 1.25)
        train[at : at + len(wave)] += wave
        around, peak = slice(max(at - shape.hop, 0), at + len(wave) + shape.hop), at + int(np.argmax(np.abs(wave)))
        emphasis[around] = 400 / np.sum(wave**2)
        marks[around] = np.where(marks[around] == YES, YES, UNSURE)
        marks[max(peak - shape.hop, 0) : peak + shape.hop] = YES
    example = masks.example_of(rng, Mixture(train, breath, enough_db=12, emphasis=emphasis), shape)
    frames = len(example["levels"])
    unused = np.zeros(frames, bool)
    parts = {"marks": marks[centres(frames, shape)], "peaks": unused, "crackling": unused, "normal": unused}
    return example | parts | {"real": np.array(False)}


def _real(rng: Rng, corpus: Corpus, shape: Shape, rate: int) -> Example:
    state = "crackle" if rng.random() < 0.45 and corpus.select("lung", "crackle") else "normal"
    others = ("normal",) if rng.random() < 0.8 else ("wheeze", "rhonchi")
    kind, frames = "breath" if rng.random() < 0.4 else "lung", SECONDS * rate // shape.hop
    records = corpus.select(kind, *(("crackle",) if state == "crackle" else others)) or corpus.select("lung")
    # Stethoscopes that hear more crackles in a set must not be taken for crackles, so each rate is as likely.
    own_rate = rng.choice(sorted({excerpts.native(r)[1] for r in records}))
    records = tuple(r for r in records if kind == "lung" or excerpts.native(r)[1] == own_rate)
    record = excerpts.pick_subject_evenly(rng, records)
    for _ in range(5):  # most of a recording lies outside its labelled breaths
        excerpt = excerpts.breathing(rng, record, SECONDS * rate, rate, slowest=0.5 if kind == "lung" else 0.8)
        times_s = excerpt.source_s[centres(frames, shape)]
        crackling = _within(record, "crackle", times_s)
        normal = _within(record, "normal", times_s) | _within(record, "wheeze", times_s)
        if (crackling if state == "crackle" else normal).mean() > 0.25:
            break
    x = _disturbed(rng, corpus, excerpt.samples, rate, 0.1)
    # The frames that hold a peak of the kind that could be listed: the highest within 10 ms, and over its surroundings.
    sharp = np.abs(np.diff(x, prepend=x[0]))
    tops = (sharp == ndimage.maximum_filter1d(sharp, rate // 50 + 1)) & (sharp > 2 * _size_nearby(sharp, rate))
    peaks = ndimage.maximum_filter1d(tops, shape.hop)[centres(frames, shape)]
    # A peak that proves to be a crackle is given what it has over the usual power around it.
    power = band_sums(power_of(framed(x, shape)), shape) + 1e-12
    around = np.exp(ndimage.uniform_filter1d(np.log(power), 31, axis=0))
    example = masks.example_of(rng, Mixture(0 * x, x, enough_db=0), shape)
    example["best"] = np.clip(1 - 2 * around / power, 0, 1).astype(np.float16)
    marks = np.where(ndimage.maximum_filter1d(peaks, 5), UNSURE, NO)
    return example | {"marks": marks, "peaks": peaks, "crackling": crackling, "normal": normal, "real": np.array(True)}


def example(rng: Rng, corpus: Corpus, shape: Shape, rate: int) -> Example:
    return (_real if rng.random() < 0.6 else _with_added_crackles)(rng, corpus, shape, rate)


def loss(outputs: Tensor, batch: Batch) -> Tensor:
    frames, real, score = outputs.shape[1], batch["real"], outputs[..., -1]
    marks, peaks, crackling, normal = (batch[key][:, :frames] for key in ("marks", "peaks", "crackling", "normal"))
    separation = (masks.error_db(outputs, batch) * (1 - real)).mean()

    # Added crackles are known one by one. The breath under them may hold unlabelled ones, so it counts for little.
    misses = (functional.softplus(-score) * (marks == YES)).sum() / ((marks == YES).sum() + 1)
    alarms = (functional.softplus(score) * (marks == NO)).mean()

    chance = torch.sigmoid(functional.avg_pool1d(score, 3, 1, 1, count_include_pad=False)) * peaks
    breaths = torch.zeros(())
    for inside, sign in ((crackling, -1), (normal, 1)):
        seconds = inside.mean(1) * SECONDS
        per_second = (chance * inside).sum(1) / (seconds + 0.01)
        odds = 1.5 * torch.log((per_second + 0.05) / CRACKLING_PER_S)
        breaths = breaths + (functional.softplus(sign * odds) * seconds.clamp(max=1)).mean()

    believed = (chance.detach() * crackling)[..., None] * batch["weight"][:, :frames]
    shortfall = believed * (torch.sigmoid(outputs[..., :-1]) - batch["best"][:, :frames]) ** 2
    return separation + 6 * breaths + 0.7 * misses + 10 * alarms + shortfall.sum() / (believed.sum() + 1e-3)

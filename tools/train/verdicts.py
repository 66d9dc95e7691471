"""What `noise-detect` learns from: three-second frames that are clean or noisy, as a heart or as a lung sound."""

import numpy as np
import torch
from scipy import signal
from torch import Tensor
from torch.nn import functional

from stethos._types import Floats
from stethos.chest import Chest, synthetic_chest
from stethos.models.shapes import Shape
from stethos.reference.dilated import spectra_of
from stethos.reference.noise_features import FRAME_S
from tools.corpus import Corpus
from tools.signals import Rng, at_level, hum, log_uniform
from tools.train import beats, excerpts, faults, hearts, noises
from tools.train.examples import Example, levels_of
from tools.train.fitting import Batch
from tools.train.sensors import any_sensor, chest_piece, converted

CLEAN, NOISY, EITHER = 0.0, 1.0, -1.0
THRESHOLD = 1.5  # of the default preset

Judged = tuple[Floats, float, float]  # a frame, and its verdicts as a heart sound and as a lung sound


def _burst(rng: Rng, corpus: Corpus, count: int, rate: int) -> Floats:
    """0.3 to 2 s from around a loud moment of some noise, with an RMS of 1 over the frame."""
    if rng.random() < 0.7 and corpus.select("noise"):
        muffled = rng.random() < 0.3
        clip = excerpts.cut(
            rng,
            excerpts.pick_evenly(rng, corpus.select("noise")),
            count,
            rate,
            log_uniform(rng, 0.6, 1.4),
            lambda hz: any_sensor(rng, hz) * (chest_piece(rng, hz) if muffled else 1),
        ).samples
    else:
        clip = noises.any_noise(rng, corpus, count, rate)
    width = int(log_uniform(rng, 0.3, 2.0) * rate)
    start = int(np.clip(np.argmax(np.abs(clip)) - width * rng.uniform(0.2, 0.5), 0, count - width))
    before = int(rng.integers(count - width))
    piece = clip[start : start + width] * signal.windows.tukey(width, rng.choice([0.1, 0.1, 0.8]))
    return at_level(np.pad(piece, (before, count - width - before)), 0)


def _held_tone(rng: Rng, count: int, rate: int) -> Floats:
    """A hum, a whistle or a long beep, of 0.5 to 2 s. In a lung sound it would be a wheeze."""
    width = int(rng.uniform(0.5, 2) * rate)
    pitch = log_uniform(rng, 150, 800) * np.linspace(1, rng.choice([1, rng.uniform(0.85, 1.15)]), width)
    tone = np.sin(2 * np.pi * np.cumsum(pitch) / rate) * signal.windows.tukey(width, rng.choice([0.1, 1]))
    return at_level(np.pad(tone, (before := int(rng.integers(count - width)), count - width - before)), 0)


def _synthetic(rng: Rng, rate: int) -> Chest:
    return synthetic_chest(FRAME_S + 4, rate, seed=int(rng.integers(1000, 1 << 30)), bpm=rng.uniform(50, 130))


def _breathing(rng: Rng, corpus: Corpus, count: int, rate: int) -> Floats:
    if rng.random() < 0.1 or not corpus.select("lung"):
        parts = _synthetic(rng, rate).parts
        x = np.sum([part * log_uniform(rng, 0.4, 2.5) for part in parts.values()], axis=0)
        return at_level(x[rng.integers(4 * rate) :][:count], 0)
    records = [r for r in corpus.select("lung") if r.label != "poor_quality"]
    x = excerpts.breathing(rng, excerpts.pick(rng, records), count, rate).samples
    if rng.random() < 0.3:
        x = x + at_level(beats.any_heart(rng, corpus, count, rate).samples, rng.uniform(-10, 12))
    return at_level(x, 0)


def _marked(rng: Rng, corpus: Corpus, count: int, rate: int) -> Judged | None:
    """A frame in which its publishers marked at least a second of noise, or of a take that they found unusable."""
    records = corpus.select("quality", *(("partly_noisy",) if rng.random() < 0.75 else ("poor", "noisy", "artifact")))
    for _ in range(10 * bool(records)):
        record = excerpts.pick(rng, records)
        excerpt = excerpts.varied(rng, record, count, rate)
        spans = record.spans("noise") if record.label == "partly_noisy" else [(0, np.inf)]
        if sum(np.count_nonzero((a <= excerpt.source_s) & (excerpt.source_s < b)) for a, b in spans) >= rate:
            return excerpt.samples, NOISY, EITHER
    return None


def _off_the_chest(rng: Rng, count: int, rate: int) -> Floats:
    """Hiss under hum or any steady tone, which the hum canceller may take away part-way; or silence."""
    steady = hum(rng, count, rate)
    if rng.random() < 0.6:
        hz = rng.choice([log_uniform(rng, 20, 250), rng.uniform(20, 0.49 * rate)])
        steady = np.sin(2 * np.pi * (hz * np.arange(count) / rate + rng.random()))
    if rng.random() < 0.4:
        steady = steady * np.minimum(np.exp((rng.uniform(1, 2.5) - np.arange(count) / rate) * rng.uniform(15, 99)), 1)
    idle = at_level(noises.hiss(rng, count, rate), 0) + at_level(steady, rng.uniform(-30, 90))
    return idle * (rng.random() < 0.9)


def _frame(rng: Rng, corpus: Corpus, count: int, rate: int) -> Judged:
    kind = rng.random()
    if kind < 0.14 and (marked := _marked(rng, corpus, count, rate)):
        return marked
    if kind > 0.97:
        return beats.heartless(rng, corpus, count, rate), NOISY, EITHER
    if kind > 0.94:
        return _off_the_chest(rng, count, rate), NOISY, NOISY
    lung = kind > 0.78
    if lung:
        x = _breathing(rng, corpus, count, rate)
    elif rng.random() < 0.06:  # silence between the beats, as behind a noise gate, is not a fault
        x = _synthetic(rng, rate).heart[rng.integers(4 * rate) :][:count]
        x = at_level(x if rng.random() < 0.6 else hearts.made_up(rng, count, rate).samples, 0)
    elif rng.random() < 0.12 or not corpus.select("heart"):
        x = at_level(beats.any_heart(rng, corpus, count, rate).samples, 0)
    else:
        records = corpus.select("heart") + corpus.select("quality", "good")
        record = (excerpts.pick_site_evenly if rng.random() < 0.3 else excerpts.pick_evenly)(rng, records)
        x = excerpts.varied(rng, record, count, rate).samples
    if rng.random() < 0.58:
        return x, EITHER if lung else CLEAN, CLEAN
    if not lung and rng.random() < 0.06:
        noise = at_level(_held_tone(rng, count, rate), rng.uniform(-6, 9))
    elif rng.random() < 0.8:
        noise = at_level(_burst(rng, corpus, count, rate), rng.uniform(-2, 11) + 2 * lung)
    else:
        noise = at_level(noises.any_noise(rng, corpus, count, rate), rng.uniform(1, 12))
    return x + noise, NOISY, NOISY


def example(rng: Rng, corpus: Corpus, shape: Shape, rate: int) -> Example:
    x, as_heart, as_lung = _frame(rng, corpus, FRAME_S * rate, rate)
    if rng.random() < 0.16 and x.any():  # a sensor's colour is not noise
        x = faults.distorted(rng, x, rate, thinnest_hz=150)
    if rng.random() < 0.2 and x.any():  # a sensor's own hiss is not a fault
        x = at_level(x, 0) + at_level(noises.white(rng, len(x)), rng.uniform(-55, -25))
    inside = converted(rng, x)[0][-shape.size % shape.hop :]  # the windows that end on a hop and lie inside the frame
    return {"levels": levels_of(spectra_of(inside, shape), shape), "noisy": np.array([as_heart, as_lung])}


def loss(outputs: Tensor, batch: Batch) -> Tensor:
    scores, noisy = outputs[..., 0::2].mean(1) + outputs[..., 1::2].amax(1), batch["noisy"]
    weights = torch.where(noisy == CLEAN, 1.6, 1.0) * (noisy != EITHER)  # a false alarm is the worse mistake
    return functional.binary_cross_entropy_with_logits(scores - THRESHOLD, noisy.clamp(0.02, 0.98), weights)

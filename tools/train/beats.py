"""What `beats` learns from: hearts with the state of each frame, and sounds with no heart in them."""

import numpy as np
from torch import Tensor
from torch.nn import functional

from stethos._types import Floats
from stethos.models.shapes import Shape
from tools.corpus import Corpus
from tools.signals import Rng, at_level, hum, log_uniform
from tools.train import excerpts, faults, hearts, noises
from tools.train.examples import Example, centres, framed, levels_of
from tools.train.fitting import Batch
from tools.train.hearts import NO_HEART, UNKNOWN, Heart
from tools.train.sensors import any_sensor, converted, frequencies, shaped

SECONDS = 7


def heartless(rng: Rng, corpus: Corpus, count: int, rate: int) -> Floats:
    """With an RMS of 1. Half are as heard in the open, with no chest piece to muffle them."""
    kind = rng.random()
    if kind < 0.3 and corpus.select("noise"):
        clip = excerpts.pick(
            rng, [r for r in corpus.select("noise") if "breathing" not in r.label] or corpus.select("noise")
        )
        return excerpts.varied(rng, clip, count, rate, speed=log_uniform(rng, 0.7, 1.3)).samples
    if kind < 0.6:
        makers = (noises.alarm, noises.alarm, noises.music, noises.music, noises.hiss, noises.machinery, hum)
        return at_level(makers[rng.integers(len(makers))](rng, count, rate), 0)
    return noises.any_noise(rng, corpus, count, rate)


def _recorded(rng: Rng, corpus: Corpus, count: int, rate: int) -> Heart:
    records = [r for r in corpus.select("heart") + corpus.select("quality", "good") if r.labels]
    if not records:
        return hearts.made_up(rng, count, rate)
    record = (excerpts.pick_site_evenly if rng.random() < 0.35 else excerpts.pick)(rng, records)
    kind, speed = rng.random(), log_uniform(rng, 0.8, 1.5) if rng.random() < 0.2 else 1
    if kind < 0.77:
        heart = hearts.labelled(rng, record, count, rate, 1.2, speed)
        if kind < 0.09 and (single := hearts.one_sound(rng, heart, rate)):
            return single
    else:
        heart = hearts.retimed(rng, hearts.labelled(rng, record, 2 * count, rate, 1.2, speed))
        heart = Heart(at_level(np.resize(heart.samples, count), 0), np.resize(heart.states, count))
    return hearts.rebalanced(rng, heart, rate) if rng.random() < 0.25 else heart


def any_heart(rng: Rng, corpus: Corpus, count: int, rate: int) -> Heart:
    """Recorded or made up, and sometimes with a murmur added."""
    if rng.random() < 0.86:
        heart = _recorded(rng, corpus, count, rate)
    else:
        heart = hearts.made_up(rng, count, rate)
        if rng.random() < 0.5:
            heart.samples = at_level(shaped(heart.samples, any_sensor(rng, frequencies(count, rate))), 0)
        if rng.random() < 0.6:
            heart.samples = heart.samples + at_level(noises.hiss(rng, count, rate), rng.uniform(-50, -15))
    if rng.random() < 0.25:  # its loudness follows the breathing
        heart.samples = heart.samples * np.exp(rng.uniform(0, 0.5) * noises.wander(rng, count, rate, 1.2))
    if rng.random() < 0.15 and (heart.states == hearts.SYSTOLE).any():
        heart.samples = heart.samples + at_level(hearts.murmur(rng, heart.states, rate), rng.uniform(-20, 3))
    return heart


def example(rng: Rng, corpus: Corpus, shape: Shape, rate: int) -> Example:
    count, kind = SECONDS * rate, rng.random()
    if kind < 0.13:
        x, states = heartless(rng, corpus, count, rate), np.full(count, NO_HEART, np.int8)
    else:
        heart = any_heart(rng, corpus, count, rate)
        x, states = heart.samples, heart.states
        if rng.random() < 0.14:  # fingers on the chest piece
            x = x + at_level(noises.fumbling(rng, count, rate), rng.uniform(-10, 9))
        if rng.random() < 0.2:
            x = x + at_level(noises.any_noise(rng, corpus, count, rate), rng.uniform(-25, 0))
        if rng.random() < 0.15 and corpus.select("lung"):
            breath = excerpts.varied(rng, excerpts.pick(rng, corpus.select("lung")), count, rate).samples
            x = x + at_level(breath, rng.uniform(-25, -3))
        if kind < 0.18:  # the chest piece is put on, or taken off
            off = (np.arange(count) < rng.uniform(0.25, 0.75) * count) == (rng.random() < 0.5)
            room = at_level(heartless(rng, corpus, count, rate), rng.choice([-np.inf, rng.uniform(-25, 5)]))
            x, states = np.where(off, room, x), np.where(off, NO_HEART, states).astype(np.int8)
    if (sensor := rng.random()) < 0.5:
        x = faults.faulty(rng, at_level(x, 0), rate, loudest_db=0)
    elif sensor < 0.66:
        x = faults.overdriven(rng, at_level(x, 0), rate)
    heard = converted(rng, x + rng.normal(0, 1) * (rng.random() < 0.05), clipping=0.08)[0]
    flushed = np.pad(heard, (0, (shape.ahead + 2) * shape.hop))  # as a stream ends
    levels = levels_of(framed(flushed, shape), shape)
    return {
        "levels": levels,
        "states": np.pad(states, (0, rate * 2), constant_values=UNKNOWN)[centres(len(levels), shape)],
    }


def loss(outputs: Tensor, batch: Batch) -> Tensor:
    states = batch["states"][:, : outputs.shape[1]].long()
    return functional.cross_entropy(outputs.flatten(0, 1), states.flatten(), ignore_index=UNKNOWN)

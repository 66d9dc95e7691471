"""Heart sounds with their states, in rhythms and with murmurs that the recordings lack."""

from dataclasses import dataclass
from functools import cache
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from stethos._types import Floats
from tools.corpus import Record
from tools.signals import Rng, at_level, log_uniform
from tools.train import excerpts
from tools.train.noises import white
from tools.train.sensors import frequencies, high_pass, low_pass, shaped

UNKNOWN, S1, SYSTOLE, S2, DIASTOLE, NO_HEART = range(-1, 5)
STATES = {"S1": S1, "systole": SYSTOLE, "S2": S2, "diastole": DIASTOLE}

States = NDArray[np.int8]


@dataclass
class Heart:
    samples: Floats
    states: States  # of each sample


@cache
def _states_by_millisecond(record: Record) -> States:
    x, rate = excerpts.native(record)
    states = np.full(1000 * len(x) // rate + 1, UNKNOWN, np.int8)
    for start, end, name in record.labels:
        states[round(1000 * start) : round(1000 * end)] = STATES.get(name, UNKNOWN)
    return states


def labelled(rng: Rng, record: Record, count: int, rate: int, variety: float = 1.0, speed: float = 1.0) -> Heart:
    excerpt = excerpts.varied(rng, record, count, rate, variety, speed)
    return Heart(excerpt.samples, _states_by_millisecond(record)[(1000 * excerpt.source_s).astype(int)])


def runs(states: States) -> list[tuple[int, int, int]]:
    """The start, end and state of each stretch."""
    edges = [0, *(np.flatnonzero(np.diff(states)) + 1).tolist(), len(states)]
    return [(start, end, int(states[start])) for start, end in pairwise(edges)]


def retimed(rng: Rng, heart: Heart) -> Heart:
    """Another rhythm: each diastole is cut short, or drawn out by playing its quiet middle to and fro."""
    stretch, spread, places = log_uniform(rng, 0.45, 3.0), rng.choice([0.03, 0.25, 0.45]), []
    for start, end, state in runs(heart.states):
        own = np.arange(start, end)
        if state == DIASTOLE and len(own) > 40:
            wanted, middle = int(len(own) * max(stretch * np.exp(rng.normal(0, spread)), 0.3)), len(own) // 2
            if wanted <= len(own):
                own = np.concatenate([own[: wanted // 2], own[-(wanted // 2) :]])
            else:
                swing = len(own) // 4
                back = np.abs((np.arange(wanted - len(own)) + swing) % (2 * swing) - swing)
                own = np.concatenate([own[:middle], own[middle] - back, own[middle:]])
        places.append(own)
    order = np.concatenate(places)
    return Heart(heart.samples[order], heart.states[order])


def _to_and_fro(quiet: NDArray[np.int64], count: int) -> NDArray[np.int64]:
    return quiet[np.abs((np.arange(count) + len(quiet) - 1) % (2 * len(quiet) - 2) - len(quiet) + 1)]


def one_sound(rng: Rng, heart: Heart, rate: int) -> Heart | None:
    """Only one of its sounds, mostly at the pace of exercise. That one is called S1. None if it has too few beats."""
    kept, margin = rng.choice([S1, S1, S2]), rate // 50
    stretches, period = runs(heart.states), 60 / (rng.uniform(115, 215) if rng.random() < 0.8 else rng.uniform(45, 115))
    sounds = [(start, end) for start, end, state in stretches[1:-1] if state == kept and start >= margin]
    rests = [np.arange(start + margin, end - margin) for start, end, state in stretches if state == DIASTOLE]
    rests = [rest for rest in rests if len(rest) > margin]
    if len(sounds) < 3 or not rests:
        return None
    samples, states, at = np.zeros(len(heart.states) + 3 * rate), list[States](), 0
    spread, fade = rng.choice([0.01, 0.03]), np.hanning(2 * margin)
    while at < len(heart.states):
        start, end = sounds[len(states) // 2 % len(sounds)]
        gap = max(int(period * np.exp(rng.normal(0, spread)) * rate) - (end - start), 4 * margin)
        own = np.arange(start - margin, min(end + margin, len(heart.states)))
        for places, first in ((own, at), (_to_and_fro(rests[rng.integers(len(rests))], gap), at + len(own) - margin)):
            envelope = np.concatenate([fade[:margin], np.ones(len(places) - 2 * margin), fade[margin:]])
            samples[first : first + len(places)] += heart.samples[places] * envelope
        states += [np.full(end - start, S1, np.int8), np.full(gap, DIASTOLE, np.int8)]
        at += end - start + gap
    return Heart(at_level(samples[margin:][: len(heart.states)], 0), np.concatenate(states)[: len(heart.states)])


def rebalanced(rng: Rng, heart: Heart, rate: int) -> Heart:
    """As heard at another place on the chest, where S1 or S2 is the weaker."""
    weaker = ndimage.maximum_filter1d((heart.states == rng.choice([S1, S2, S2])).astype(np.float32), rate // 40)
    gain = 10 ** (-rng.uniform(0, 14) / 20 * ndimage.uniform_filter1d(weaker, rate // 40))
    return Heart(at_level(heart.samples * gain, 0), heart.states)


def murmur(rng: Rng, states: States, rate: int) -> Floats:
    """Turbulence in every systole, or less often every diastole, with an RMS of 1 over the whole."""
    phase, skew, flatness = SYSTOLE if rng.random() < 0.8 else DIASTOLE, log_uniform(rng, 0.4, 2), rng.uniform(0.2, 2)
    envelope, hz, spill = np.zeros(len(states)), frequencies(len(states), rate), int(rng.uniform(0, 0.03) * rate)
    for start, end, state in runs(states):
        if state == phase:
            span = envelope[max(start - spill, 0) : end + spill]
            span[:] = np.abs(np.sin(np.pi * np.linspace(0, 1, len(span)) ** skew)) ** flatness
    low = log_uniform(rng, 40, 180)
    band = high_pass(hz, low, 2) * low_pass(hz, low * rng.uniform(1.3, 3.5), rng.uniform(1.5, 4))
    return at_level(shaped(white(rng, len(states)), band) * envelope, 0)


def _thump(rng: Rng, seconds: float, hz: float, rate: int) -> Floats:
    progress = np.linspace(0, 1, int(seconds * rate))
    envelope = np.abs(np.sin(np.pi * progress ** rng.choice([1, rng.uniform(0.5, 1)]))) ** rng.choice([2, 2, 4])
    cycles = hz * seconds * progress * (1 + rng.choice([0, 0.3]) * (1 - progress))
    return np.asarray(envelope * np.sin(2 * np.pi * (cycles + rng.random())))


def made_up(rng: Rng, count: int, rate: int) -> Heart:
    """Two thumps a beat or only one, at 27 to 240 a minute, regular or not, with nothing between them."""
    period, spread = 60 / log_uniform(rng, 27, 240), rng.choice([0, 0.02, 0.05, 0.15, 0.3])
    has_second, misses = rng.random() < 0.85, rng.choice([0, 0, 0, 0.1])
    period = period if has_second or rng.random() < 0.4 else 60 / rng.uniform(120, 220)
    systole = min(min(0.34 * np.sqrt(period), 0.4) * rng.uniform(0.8, 1.25), 0.52 * period)
    if period < 0.9 and rng.random() < 0.15:
        systole = period / 2
    first_s, hz = min(rng.uniform(0.07, 0.14), 0.62 * systole), log_uniform(rng, 30, rng.choice([85, 170]))
    first = _thump(rng, first_s, hz, rate)
    second = _thump(rng, first_s * rng.uniform(0.6, 0.9), hz * rng.uniform(1.05, 1.8), rate) * log_uniform(
        rng, 0.25, 1.5
    )
    samples, states = np.zeros(count + 8 * rate), np.full(count + 8 * rate, DIASTOLE, np.int8)
    at, gap, sway = int(rng.uniform(0, 2.3) * rate), int(systole * rate), rng.choice([0, 0.15])
    while at < count + 3 * rate:
        if rng.random() >= misses:
            samples[at : at + len(first)] += first * np.exp(rng.normal(0, sway))
            states[at : at + len(first)] = S1
            if has_second:
                samples[at + gap : at + gap + len(second)] += second * np.exp(rng.normal(0, sway))
                states[at + len(first) : at + gap], states[at + gap : at + gap + len(second)] = SYSTOLE, S2
        at += max(int(period * np.exp(rng.normal(0, spread)) * rate), gap + len(second) + rate // 25)
    kept = slice(5 * rate // 2, 5 * rate // 2 + count)
    return Heart(at_level(samples[kept], 0), states[kept])

"""What a stethoscope hears besides the chest: recorded noises, and made-up ones of kinds that the clips lack."""

from collections.abc import Callable

import numpy as np
from scipy import signal

from stethos._types import Floats
from tools.corpus import Corpus
from tools.signals import Rng, at_level, hum, log_uniform
from tools.train import excerpts
from tools.train.sensors import any_sensor, bump, chest_piece, frequencies, high_pass, low_pass, shaped

Maker = Callable[[Rng, int, int], Floats]


def white(rng: Rng, count: int) -> Floats:
    return np.asarray(rng.standard_normal(count, np.float32))


def wander(rng: Rng, count: int, rate: int, hz: float) -> Floats:
    """A smooth random curve of unit size, which turns about `hz` times a second."""
    points = rng.standard_normal(int(count / rate * hz) + 2)
    return np.interp(np.arange(count) * hz / rate, np.arange(len(points)), points)


def _gates(rng: Rng, count: int, rate: int, on_s: float, off_s: float, spread: float, edge: float) -> Floats:
    """An envelope that switches on and off."""
    envelope, at = np.zeros(count + 1), -int(rng.uniform(0, on_s) * rate)
    while at < count:
        width = max(int(on_s * np.exp(rng.normal(0, spread)) * rate), 4)
        piece = signal.windows.tukey(width, edge)[max(-at, 0) : count - at] * np.exp(rng.normal(0, spread))
        envelope[max(at, 0) :][: len(piece)] = piece
        at += width + int(off_s * np.exp(rng.normal(0, 2 * spread)) * rate)
    return envelope[:count]


def _harmonics(pitch: Floats, rate: int, fall: float) -> Floats:
    """A tone that follows `pitch`, from a table of one cycle."""
    numbers = np.arange(1, max(int(0.45 * rate / pitch.max()), 1) + 1)[:40]
    cycle = np.fft.irfft(np.concatenate([[0], numbers**-fall * 1j**numbers]), 4096)
    return np.asarray(cycle[(np.cumsum(pitch) * (4096 / rate)).astype(int) % 4096])


def hiss(rng: Rng, count: int, rate: int) -> Floats:
    if rng.random() < 0.6:
        return white(rng, count)
    return shaped(white(rng, count), np.maximum(frequencies(count, rate), 10) ** rng.uniform(-0.8, 0.15))


def voice(rng: Rng, count: int, rate: int) -> Floats:
    """Syllables at any pitch from a man's to an infant's, each with its own vowel."""
    base = log_uniform(rng, 85, 520)
    pitch = base * np.exp(0.1 * wander(rng, count, rate, 3) + 0.015 * wander(rng, count, rate, 40))
    source, hz = at_level(_harmonics(pitch, rate, rng.uniform(0.5, 1.5)), 0), frequencies(count, rate)
    source = source + white(rng, count) * log_uniform(rng, 0.01, 0.3)
    vowels = [
        shaped(source, bump(hz, rng.uniform(280, 900), 0.3, 16) * bump(hz, rng.uniform(900, 2300), 0.2, 12))
        for _ in range(2)
    ]
    blend = np.clip(0.5 + 0.7 * wander(rng, count, rate, 5), 0, 1)
    length_s = log_uniform(rng, 0.12, 0.3 if base < 280 else 1.2)
    return (blend * vowels[0] + (1 - blend) * vowels[1]) * _gates(rng, count, rate, length_s, 0.1, 0.45, 0.5)


def alarm(rng: Rng, count: int, rate: int) -> Floats:
    """Regular beeps, as of a bedside monitor."""
    on_s, pitch = log_uniform(rng, 0.04, 0.5), np.full(count, log_uniform(rng, 200, 0.45 * rate))
    gates = _gates(rng, count, rate, on_s, log_uniform(rng, 0.1, 1.0), 0, rng.choice([0.02, 0.2, 1]))
    return _harmonics(pitch, rate, rng.choice([1.0, 2.0, 9.0])) * gates


def music(rng: Rng, count: int, rate: int) -> Floats:
    """One to three lines of plucked or held notes, on a steady beat."""
    beat, sound = int(log_uniform(rng, 0.2, 1.0) * rate), np.zeros(count)
    for _ in range(rng.integers(1, 4)):
        notes = log_uniform(rng, 130, 500) * 2 ** (rng.integers(-5, 8, count // beat + 1) / 12)
        envelope = np.exp(-(np.arange(count) % beat) / (log_uniform(rng, 0.08, 1.5) * rate))
        sound += at_level(_harmonics(np.repeat(notes, beat)[:count], rate, rng.uniform(1, 5)), 0) * envelope
    return sound


def rubbing(rng: Rng, count: int, rate: int) -> Floats:
    """Skin, hair or cloth sliding on the diaphragm."""
    hz = frequencies(count, rate)
    grain = white(rng, count) * np.exp(rng.uniform(0.2, 1.2) * wander(rng, count, rate, log_uniform(rng, 20, 200)))
    band = high_pass(hz, log_uniform(rng, 30, 300), 1) * low_pass(hz, log_uniform(rng, 200, 2000), 1)
    return shaped(grain, band) * _gates(rng, count, rate, log_uniform(rng, 0.15, 1.0), 1.0, 0.4, 0.7)


def handling(rng: Rng, count: int, rate: int) -> Floats:
    """Knocks on the chest piece or the tube: sharp, and then ringing."""
    train, t = np.zeros(count), np.arange(rate // 4) / rate
    train[rng.integers(count, size=1 + rng.poisson(count / rate))] = 1
    ring = sum(
        np.sin(2 * np.pi * hz * t) * np.exp(-t * hz / rng.uniform(0.5, 4))
        for hz in (log_uniform(rng, 30, 150), log_uniform(rng, 150, 900), log_uniform(rng, 400, 0.45 * rate))
    )
    return np.asarray(signal.fftconvolve(train * np.exp(rng.normal(0, 0.6, count)), np.asarray(ring))[:count])


def fumbling(rng: Rng, count: int, rate: int) -> Floats:
    """A few short, dull bursts, some of them much like a heart sound."""
    if rng.random() < 0.3:
        return (rubbing if rng.random() < 0.5 else handling)(rng, count, rate)
    sound = np.zeros(count + rate)
    for at in rng.integers(count, size=1 + rng.poisson(log_uniform(rng, 0.15, 0.7) * count / rate)):
        width = int(log_uniform(rng, 0.04, 0.6) * rate)
        band = low_pass(frequencies(width, rate), log_uniform(rng, 40, 800), int(rng.integers(1, 4)))
        sound[at : at + width] += at_level(shaped(white(rng, width), band), rng.normal(0, 3)) * np.hanning(width)
    return sound[:count]


def machinery(rng: Rng, count: int, rate: int) -> Floats:
    """Fans, pumps and traffic: a band of noise that may swell or throb."""
    hz = frequencies(count, rate)
    band = high_pass(hz, log_uniform(rng, 20, 300), 1) * bump(hz, log_uniform(rng, 60, 900), 0.5, rng.uniform(0, 15))
    swell = np.exp(rng.uniform(0, 0.8) * wander(rng, count, rate, log_uniform(rng, 0.3, 15)))
    return shaped(white(rng, count), band * low_pass(hz, log_uniform(rng, 150, 2000), 1)) * swell


def clatter(rng: Rng, count: int, rate: int) -> Floats:
    """Doors, steps, trolleys and dishes: bursts of any colour that die away in a room."""
    sound = np.zeros(count + rate)
    for at in rng.integers(count, size=1 + rng.poisson(log_uniform(rng, 0.3, 3) * count / rate)):
        hz, fading = frequencies(rate, rate), np.exp(-np.arange(rate) / (log_uniform(rng, 0.01, 0.25) * rate))
        colour = bump(hz, log_uniform(rng, 80, 1500), rng.uniform(0.1, 1), 25) * high_pass(hz, 50, 2)
        sound[at : at + rate] += at_level(shaped(white(rng, rate), colour), rng.normal(0, 5)) * fading
    return sound[:count]


IN_THE_ROOM: tuple[Maker, ...] = (voice, voice, voice, alarm, music, machinery, machinery, clatter, clatter)
AT_THE_SENSOR: tuple[Maker, ...] = (rubbing, rubbing, rubbing, handling, fumbling, hum)


def recorded(rng: Rng, corpus: Corpus, count: int, rate: int) -> Floats:
    """Crying, speech and all the other clips are drawn about equally often."""
    family = [("vocal:baby_cry",), ("vocal:speech",), (), ()][rng.integers(4)]
    clips = corpus.select("noise", *family) or corpus.select("noise")
    clip = excerpts.pick(rng, clips) if family else excerpts.pick_evenly(rng, clips)
    speed = log_uniform(rng, 0.8, 1.7 if clip.label == "vocal:speech" else 1.25) if rng.random() < 0.7 else 1
    return excerpts.cut(
        rng, clip, count, rate, speed, lambda hz: chest_piece(rng, hz) * any_sensor(rng, hz, 0.6)
    ).samples


def any_noise(rng: Rng, corpus: Corpus, count: int, rate: int) -> Floats:
    """With an RMS of 1."""
    kind = rng.random()
    if kind < 0.68 and corpus.select("noise"):
        noise = recorded(rng, corpus, count, rate)
    elif kind < 0.86:
        made = IN_THE_ROOM[rng.integers(len(IN_THE_ROOM))](rng, count, rate)
        noise = shaped(made, chest_piece(rng, frequencies(count, rate)))
    else:
        noise = AT_THE_SENSOR[rng.integers(len(AT_THE_SENSOR))](rng, count, rate)
    if rng.random() < 0.12:
        noise = at_level(noise, 0) + at_level(any_noise(rng, corpus, count, rate), rng.uniform(-12, 0))
    return at_level(noise, 0)

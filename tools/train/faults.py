"""What home-made stethoscopes do to a sound, as a wide random family.

`distorted` changes the sound itself, and what it gives is what such a sensor's owner wants kept. `interference` is
added to it, and is noise. `faulty` does both, and samples the sum badly.
"""

import io

import numpy as np
import soundfile
from scipy import ndimage, signal

from stethos._types import Floats
from tools.signals import Rng, at_level, buzz, log_uniform
from tools.train import noises
from tools.train.sensors import frequencies, low_pass, shaped


def _size(x: Floats, percent: float) -> float:
    return float(np.percentile(np.abs(x[::3]), percent)) + 1e-6


def ringing(rng: Rng, x: Floats, rate: int) -> Floats:
    """A diaphragm or a tube that resonates, and may pass little else."""
    hz = log_uniform(rng, 25, 110) if rng.random() < 0.6 else log_uniform(rng, 110, 600)
    rung = at_level(signal.lfilter(*signal.iirpeak(hz, log_uniform(rng, 1.2, min(hz / 5, 14)), rate), x), 0)
    return rung + at_level(x, rng.choice([-np.inf, rng.uniform(-30, 0)]))


def bent(rng: Rng, x: Floats, rate: int) -> Floats:
    """Overdrive, hard or soft and at unequal rails; a lost or folded half; a dead zone; or a smooth bend."""
    kind, x = rng.random(), x * rng.choice([-1, 1])
    high = _size(x, 100 - log_uniform(rng, 0.5, 45))
    low = -high * (1 if rng.random() < 0.6 else log_uniform(rng, 1, 10))
    if kind < 0.36:
        y = np.clip(x, low, high)
    elif kind < 0.54:
        y = np.where(x > 0, high * np.tanh(x / high), low * np.tanh(x / low))
    elif kind < 0.72:
        y = np.maximum(x, rng.choice([0, rng.uniform(-1, 0.3) * x.std()]))
    elif kind < 0.76:
        y = np.abs(x)
    elif kind < 0.88:
        y = x - np.clip(x, -(dead := _size(x, rng.uniform(30, 88))), dead)
    else:
        y = np.abs(x) ** log_uniform(rng, 0.4, 1.8) * np.where(x > 0, 1, -log_uniform(rng, 0.2, 1))
    return np.asarray(y - y.mean())


def thinned(rng: Rng, x: Floats, rate: int, highest_hz: float) -> Floats:
    """A small coupling capacitor, or an input that was made for speech."""
    sections = signal.butter(rng.choice([1, 2, 2, 4]), log_uniform(rng, 40, highest_hz), "high", fs=rate, output="sos")
    return np.asarray(signal.sosfilt(sections, x))


def dulled(rng: Rng, x: Floats, rate: int) -> Floats:
    return shaped(x, low_pass(frequencies(len(x), rate), log_uniform(rng, 70, 500), int(rng.integers(1, 5))))


def overdriven(rng: Rng, x: Floats, rate: int) -> Floats:
    """So much gain that both sounds, and often what lies between, reach the rails. With an RMS of 1."""
    x = ringing(rng, x, rate) if rng.random() < 0.55 else x
    x = x / _size(x, rng.uniform(35, 92)) + rng.choice([0, rng.uniform(-0.6, 0.6)])
    x = np.clip(x, -1, 1) if rng.random() < 0.6 else np.tanh(x)
    x = thinned(rng, x, rate, 400) if rng.random() < 0.4 else x
    return at_level(dulled(rng, x, rate) if rng.random() < 0.2 else x - x.mean(), 0)


def levelled(rng: Rng, x: Floats, rate: int) -> Floats:
    """An automatic gain, which rises between the sounds; or less often a gate, which shuts there."""
    step = 1 / (log_uniform(rng, 0.02, 0.8) * rate)
    power = signal.lfilter([step], [1, step - 1], x**2, zi=[np.mean(x**2)])[0] / (np.mean(x**2) + 1e-20)
    if rng.random() < 0.2:
        return np.asarray(x * power / (power + log_uniform(rng, 0.1, 1)))
    return np.asarray(x * (power + log_uniform(rng, 0.01, 0.5)) ** -rng.uniform(0.25, 0.55))


def unevenly_sampled(rng: Rng, x: Floats, rate: int) -> Floats:
    """A slow loop with no timer and no filter, whose values are held or joined by lines."""
    spacing, places = rate / log_uniform(rng, 300, min(rate, 3000)), np.arange(len(x))
    nominal = np.arange(0, len(x), spacing)
    taken = np.interp(nominal + rng.normal(0, spacing * log_uniform(rng, 0.02, 0.5), len(nominal)), places, x)
    return np.asarray(
        taken[(places / spacing).astype(int)] if rng.random() < 0.4 else np.interp(places, nominal, taken)
    )


def coded(rng: Rng, x: Floats, rate: int) -> Floats:
    """Through a telephone's codec, or through a model of a perceptual one, which drops what is faint."""
    if rng.random() < 0.5:
        data, subtype = io.BytesIO(), str(rng.choice(["GSM610", "IMA_ADPCM", "ULAW"]))
        soundfile.write(data, x / (np.abs(x).max() + 1e-9) * log_uniform(rng, 0.03, 0.9), 8000, subtype, format="WAV")
        return np.asarray(soundfile.read(io.BytesIO(data.getvalue()), len(x))[0])
    size = 1 << round(np.log2(rate * log_uniform(rng, 0.02, 0.1)))
    spectra = signal.stft(x, nperseg=size)[2]
    step = ndimage.maximum_filter1d(np.abs(spectra), size // 4, axis=0) * log_uniform(rng, 0.05, 0.5) + 1e-9
    return np.asarray(signal.istft(np.round(spectra / step) * step, nperseg=size)[1][: len(x)])


def distorted(rng: Rng, x: Floats, rate: int, thinnest_hz: float = 300) -> Floats:
    """Through at least one fault, in the order of a real signal path. With an RMS of 1."""
    chosen = np.zeros(7, bool)
    while not chosen.any():
        chosen = rng.random(7) < (0.35, 0.5, 0.4, 0.1, 0.2, 0.1, 0.1)
    rings, bends, thins, *later = chosen
    x = ringing(rng, x, rate) if rings else x
    x = bent(rng, x, rate) if bends else x
    if thins:  # a bend makes harmonics, so a sound survives a higher corner after one
        x = thinned(rng, x, rate, thinnest_hz * (2.2 if bends else 1))
    for is_chosen, stage in zip(later, (dulled, levelled, unevenly_sampled, coded), strict=True):
        x = stage(rng, x, rate) if is_chosen else x
    return at_level(x, 0)


def ticks(rng: Rng, count: int, rate: int) -> Floats:
    """As when a buffer is sent, or a radio wakes."""
    train, spacing = np.zeros(count), rate / log_uniform(rng, 4, 120)
    train[np.arange(rng.uniform(0, spacing), count, spacing).astype(int)] = 1
    pulses = ndimage.uniform_filter1d(train, max(int(min(log_uniform(rng, 1e-4, 4e-3) * rate, spacing / 3)), 1))
    return np.asarray(pulses - pulses.mean())


def whine(rng: Rng, count: int, rate: int) -> Floats:
    pitch = log_uniform(rng, 90, 0.45 * rate) * (1 + rng.choice([0, 0.01]) * noises.wander(rng, count, rate, 1))
    return np.asarray(np.sin(2 * np.pi * np.cumsum(pitch) / rate))


def rumble(rng: Rng, count: int, rate: int) -> Floats:
    return shaped(noises.white(rng, count), low_pass(frequencies(count, rate), log_uniform(rng, 3, 22), 3))


def left_by_the_canceller(rng: Rng, count: int, rate: int) -> Floats:
    """Hum that is whole until the canceller locks, and then faint and unsteady. Its RMS is 1 from then on."""
    fading = np.clip((rng.uniform(0.3, 2) - np.arange(count) / rate) / rng.uniform(0.02, 0.3), 0, 1)
    unsteady = noises.wander(rng, count, rate, log_uniform(rng, 1, 8))
    return np.asarray(buzz(rng, count, rate) * (unsteady + fading * log_uniform(rng, 5, 150)))


def interference(rng: Rng, count: int, rate: int, loudest_db: float) -> Floats:
    """One of the sensor's own noises, at up to `loudest_db` beside a sound whose RMS is 1."""
    kind, level = rng.random(), loudest_db - rng.uniform(0, 22)
    if kind < 0.25:
        return np.asarray(left_by_the_canceller(rng, count, rate) * 10 ** ((min(level, -6) - 6) / 20))
    maker = noises.hiss if kind < 0.6 else (ticks, whine, rumble, buzz)[rng.integers(4)]
    return at_level(maker(rng, count, rate), level + 14 * (maker is rumble))


def coarse(rng: Rng, x: Floats) -> Floats:
    """With peaks of a few steps of a converter, which has noise of its own."""
    steps = log_uniform(rng, 2, 40) / _size(x, 99.5)
    return np.asarray(np.rint(x * steps + rng.uniform(-0.5, 0.5) + noises.white(rng, len(x)) * rng.uniform(0, 1)))


def faulty(rng: Rng, x: Floats, rate: int, loudest_db: float) -> Floats:
    """All that a sensor may do to `x`, whose RMS is 1."""
    kind = rng.random()
    if kind > 0.25:
        if rng.random() < 0.2:  # noise before the fault is bent and levelled too
            x = x + at_level(noises.hiss(rng, len(x), rate), rng.uniform(-45, -22))
        x = distorted(rng, x, rate)
    if kind < 0.18 or kind > 0.62:
        x = x + interference(rng, len(x), rate, loudest_db)
        x = levelled(rng, x, rate) if rng.random() < 0.15 else x
    if 0.16 < kind < 0.33:
        x = coarse(rng, x)
    return at_level(x - x.mean(), 0)

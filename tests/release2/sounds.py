"""Hard input, made of a stored take and of integers alone, so that it is the same on every machine. It has no hum."""

import hashlib
import itertools

import numpy as np
import soundfile

from tests.release2.released import STORED

GAINS_Q8 = (1, 16, 100, 256, 256, 256, 400, 2000)  # from a few steps to well past clipping
NOISE_SIZES = (0, 0, 3, 40, 400, 1500, 5000, 32767)


def _numbers(seed, count):
    """From 0 to 65535."""
    return np.frombuffer(hashlib.shake_128(seed.encode()).digest(2 * count), "<u2").astype(np.int32)


def _noise(seed, count, size):
    return _numbers(seed, count) % (2 * size + 1) - size


def _chest(pipeline):
    return soundfile.read(STORED / f"{pipeline}-default" / "raw.wav", dtype="int16")[0].astype(np.int32)


def _joined(parts):
    return np.clip(np.concatenate(parts), -32768, 32767).astype(np.int16)


def awkward(pipeline):
    """A chest, then the faintest and the loudest sounds, with digital silence between them."""
    chest, silence = _chest(pipeline), np.zeros(900, np.int32)
    faint, loud = _noise("faint", 1500, 1), _noise("loud", 1500, 32767)
    clicks = _noise("clicks", 2000, 32767) * (_numbers("places", 2000) < 700)
    step = np.full(600, -32768)
    return _joined([chest[600:7600], silence, faint, chest[:3500] * 9, loud, silence, clicks, step, chest[:2500] >> 7])


def restless(pipeline, count):
    """`count` samples of pieces of a chest, at many speeds and levels, under many levels of noise."""
    chest, parts, made = _chest(pipeline), [], 0
    for piece in itertools.count():
        start, length, speed, gain, size, pause = _numbers(f"piece {piece}", 6).tolist()
        length, speed_q4 = 200 + length % 9000, 4 + speed % 28
        places = (start + (np.arange(length) * speed_q4 >> 4)) % len(chest)
        sound = chest[places] * GAINS_Q8[gain % 8] >> 8
        parts.append(sound + _noise(f"noise {piece}", length, NOISE_SIZES[size % 8]))
        parts.append(np.zeros(pause % 600 if pause < 16384 else 0, np.int32))
        made += len(parts[-2]) + len(parts[-1])
        if made >= count:
            return _joined(parts)[:count]

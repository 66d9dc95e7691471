"""Released methods and kernels give release 1's bits on awkward input too, where `verify` would allow a change."""

import hashlib
import json
import random
import warnings
from pathlib import Path

import numpy as np
import pytest

import stethos
from stethos import kernels

NAMES = ["pcg-denoise", "heart-lung", "crackles", "lung-denoise", "noise-detect"]


def awkward():
    """Made of integers alone, so that it is the same on every machine."""
    rng, parts = random.Random(1), []
    for size in (1, 3, 6, 40, 3000, 32767):
        parts += [rng.randint(-size, size) for _ in range(3000)] + [0] * 1500
        parts += [rng.randint(-size, size) * (n % 301 < 24) for n in range(6000)]
        parts += [size if n // 75 % 2 else -size for n in range(3000)] + [size] * 1500
    return np.array(parts + [0] * 9000, np.int16)


def digest(*things):
    text = json.dumps([thing.tolist() if isinstance(thing, np.ndarray) else thing for thing in things])
    return hashlib.sha256(text.encode()).hexdigest()[:16]


def of_method(name, method, **changes):
    result = stethos.process(
        awkward(), stethos.Settings(name, "paper" if method == "paper" else "default", method=method, **changes)
    )
    return digest(*result.outputs.values(), result.findings, result.saturations)


def of_kernel(call):
    with warnings.catch_warnings(record=True) as warned:
        warnings.simplefilter("always")
        return digest(call(awkward()), [str(warning.message) for warning in warned])


CASES = {f"{n} {m}": lambda n=n, m=m: of_method(n, m) for n in NAMES for m in ("paper", "network")} | {
    "mask_bias": lambda: of_method("heart-lung", "network", mask_bias=-700),
    "prominence": lambda: of_method("crackles", "paper", prominence=0),
    "nlms": lambda: of_kernel(lambda x: kernels.lms(np.roll(x, 3), x, 8, 0.5, normalised=True).weights),
    "resonance": lambda: of_kernel(lambda x: kernels.sosfilt([[1, 0, 0, 1, -1.96875, 0.984375]], x)),
}


@pytest.mark.parametrize("case", CASES)
def test_the_bits_are_release_1s(case):
    assert CASES[case]() == json.loads(Path(__file__).with_name("bits.json").read_text())[case]

"""Each form of an inner loop gives the exact sum. A pipeline can round a small error away, so these call the loops."""

import numpy as np
import pytest

from tests.releases import builds

COUNTS = range(4, 72, 4)  # every way into an unrolled loop, and more than one lap of it


def dot(core, function, x, taps):
    result = core.call(function, core.put(x.astype("<i4").tobytes()), core.put(taps.astype("<i4").tobytes()), len(x))
    return int(np.uint32(result & 0xFFFFFFFF).view(np.int32))


@pytest.mark.parametrize("form", ["portable", "armv6m"])
def test_a_dot_product_is_rounded_once(form):
    core, rng = builds.processor(form), np.random.default_rng(0)
    for count in COUNTS:
        x, taps = rng.integers(-(2**22), 2**22, count), rng.integers(-(2**19), 2**19, count) // count
        assert dot(core, f"stethos_dot_{form}", x, taps) == (x @ taps + 2**17) >> 18


@pytest.mark.parametrize("form", ["portable", "armv6m"])
def test_a_short_dot_product_is_exact(form):
    core, rng = builds.processor(form), np.random.default_rng(0)
    for count in COUNTS:
        x, taps = rng.integers(-(2**15), 2**15, count), rng.integers(-(2**15), 2**15, count) // count
        assert dot(core, f"stethos_short_dot_{form}", x, taps) == x @ taps


@pytest.mark.parametrize("form", builds.FORMS)
def test_a_dense_layer_adds_its_exact_sums(form):
    core, rng = builds.processor(form), np.random.default_rng(0)
    for rows, columns in [(1, 8), (4, 8), (5, 48), (7, 16), (13, 32), (56, 56)]:
        weights = rng.integers(-128, 128, (rows, columns), np.int8)
        x, biases = rng.integers(-(2**18), 2**18, columns, np.int32), rng.integers(-(2**25), 2**25, rows, np.int32)
        sums = core.put(biases.tobytes())
        core.call(f"stethos_dense_{form}", core.put(weights.tobytes()), core.put(x.tobytes()), columns, sums, rows)
        assert np.array_equal(np.frombuffer(core.read(sums, 4 * rows), "<i4"), biases + weights.astype(np.int64) @ x)

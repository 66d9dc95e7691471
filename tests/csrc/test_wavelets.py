import warnings

import numpy as np
import pytest
import pywt

from stethos import InputError, kernels
from stethos._types import to_int16
from stethos.merit import snr_db
from tests.support import chest

ONE = 2**kernels.FRACTION_BITS
NOISE = to_int16(np.random.default_rng(0).uniform(-16384, 16384, 2048))


def expected(x, wavelet, level):
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        return pywt.wavedec(x.astype(float), wavelet, "periodization", level)


@pytest.mark.parametrize("wavelet", kernels.WAVELETS)
@pytest.mark.parametrize(("length", "level"), [(2, 1), (6, 1), (96, 5), (2048, 5), (2048, 11)])
def test_dwt_matches_pywavelets_and_inverts(wavelet, length, level):
    x = NOISE[:length]
    bands = kernels.wavedec(x, wavelet, level)
    assert snr_db(np.concatenate(expected(x, wavelet, level)), np.concatenate(bands) / ONE) >= 75
    assert np.abs(kernels.waverec(bands, wavelet).astype(int) - x).max() <= 1


@pytest.mark.parametrize("wavelet", kernels.WAVELETS)
def test_every_wavelet_is_within_the_split_sums_limit(wavelet):
    taps = np.array(pywt.Wavelet(wavelet).rec_lo)
    assert (np.abs(taps).sum() + np.sqrt(2)) / 2 < 1.99


def test_full_scale_does_not_wrap():
    x = np.full(2048, -32768, np.int16)
    assert kernels.wavedec(x, "db10", 11)[0][0] / ONE == pytest.approx(-32768 * 2048**0.5, rel=1e-4)
    with pytest.raises(InputError, match="25 bits"):
        kernels.wavedec(np.tile(x, 32), "db4", 14)
    with pytest.raises(InputError, match="25 bits"):
        kernels.waverec([np.full(4, 2**31 - 1, np.int32)] * 2, "db4")


def test_batches_and_strided_input():
    x = NOISE.reshape(2, 4, 256)[:, ::-1, ::2]
    bands = kernels.wavedec(x, "coif2", 3)
    assert np.array_equal(bands[2][1, 3], kernels.wavedec(x[1, 3].copy(), "coif2", 3)[2])
    assert np.array_equal(kernels.waverec([band[::-1] for band in bands], "coif2"), x[::-1])


def test_the_inverse_saturates_and_says_so():
    with pytest.warns(RuntimeWarning, match="8 samples saturated"):
        x = kernels.waverec([np.full(4, 2**21, np.int32), np.zeros(4, np.int32)], "db2")
    assert (x == 32767).all()


def test_packets_match_pywavelets():
    tree = pywt.WaveletPacket(NOISE.astype(float), "db8", "periodization")
    basis = kernels.packetdec(NOISE, "db8", 5)
    assert len(basis) == 32
    assert all(snr_db(tree[path].data, node / ONE) >= 75 for path, node in basis.items())
    assert np.array_equal(kernels.packetrec(basis, "db8"), NOISE)


def test_the_best_basis_has_the_least_entropy():
    x = chest(2, 5000)[5200:6224]
    tree, energy = pywt.WaveletPacket(x.astype(float), "db8", "periodization"), np.sum(x.astype(float) ** 2)

    def entropy(path):
        p = tree[path].data ** 2 / energy
        return -np.sum(p * np.log2(p))

    def least(path):
        return entropy(path) if len(path) == 5 else min(entropy(path), least(path + "a") + least(path + "d"))

    basis = kernels.packetdec(x, "db8", 5, best=True)
    assert len(set(map(len, basis))) > 1
    assert sum(map(entropy, basis)) == pytest.approx(least("a") + least("d"), abs=0.002)
    assert np.array_equal(kernels.packetrec(basis, "db8"), x)


@pytest.mark.parametrize("count", [2, 31, 33, 2048])
@pytest.mark.parametrize("offset", [0, -30_000_000])
def test_deviation(count, offset):
    band = NOISE[:count].astype(np.int32) * 64 + offset
    assert kernels.deviation(band) == pytest.approx(band.std(ddof=1), abs=1)


@pytest.mark.parametrize("mode", ["hard", "soft"])
def test_thresholds_match_pywavelets(mode):
    band = np.array([-9, -5, -4, 1, 4, 5, 6], np.int32)
    assert np.array_equal(kernels.threshold(band, 5, mode), np.rint(pywt.threshold(band, 5, mode)))
    assert not kernels.threshold(np.zeros(3, np.int32), 0, mode).any()


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: kernels.wavedec(NOISE / 1, "db4", 1), "int16, not float64"),
        (lambda: kernels.wavedec([1, 2], "db4", 1), "not list"),
        (lambda: kernels.wavedec(NOISE[:33], "db4", 1), "multiple of 2"),
        (lambda: kernels.wavedec(NOISE[:0], "db4", 1), "positive multiple"),
        (lambda: kernels.wavedec(NOISE, "bior2.2", 1), "no wavelet"),
        (lambda: kernels.wavedec(NOISE, "db4", 0), "level"),
        (lambda: kernels.waverec([np.zeros(4, np.int32), np.zeros(5, np.int32)], "db4"), "shapes"),
        (lambda: kernels.packetrec({"a": np.zeros(4, np.int32)}, "db4"), "cover"),
        (lambda: kernels.threshold(np.array([-(2**31)], np.int32), 1), "magnitude"),
    ],
)
def test_bad_arguments(call, words):
    with pytest.raises(InputError, match=words):
        call()


@pytest.mark.parametrize(("length", "wavelet", "level"), [(2048, "haar", 11), (2048, "sym8", 7), (2000, "db2", 4)])
def test_the_default_level(length, wavelet, level):
    assert len(kernels.wavedec(NOISE[:length], wavelet)) == level + 1


def test_floats_are_told_how_to_convert():
    with pytest.raises(InputError, match=r"np.rint\(x \* 32767\).astype\(np.int16\)"):
        kernels.wavedec(NOISE / 32768, "db4")

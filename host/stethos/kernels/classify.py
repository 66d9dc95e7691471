"""The RBF support vector machine."""

import math

import numpy as np
from numpy.typing import ArrayLike

from stethos._types import Floats
from stethos.core.native import ffi, lib, pointer
from stethos.errors import InputError
from stethos.kernels.checks import quantised, whole

LARGEST_FEATURE = 7.99


def svm_score(x: ArrayLike, vectors: ArrayLike, weights: ArrayLike, bias: float, gamma: float) -> Floats:
    """scikit-learn's SVC.decision_function for each row of `x`, computed in integers.

    The rest are its support_vectors_, dual_coef_[0], intercept_[0] and gamma. Features are under 8.
    """
    rows = quantised(x, 14, LARGEST_FEATURE, "x", 2)
    vectors_q12 = quantised(vectors, 12, LARGEST_FEATURE, "vectors", 2).astype(np.int16)
    weights_q16 = quantised(weights, 16, 10_000, "weights", 1)
    count, features = vectors_q12.shape
    if rows.shape[1] != whole(features, 1, 64, "the number of features") or len(weights_q16) != whole(
        count, 1, 65535, "the number of vectors"
    ):
        raise InputError("x and vectors must have the same features, and each vector one weight")
    if not gamma > 0:
        raise InputError(f"gamma must be positive, not {gamma!r}")
    scalars = int(quantised(gamma / math.log(2), 16, 10_000, "gamma", 0)), int(quantised(bias, 16, 10_000, "bias", 0))
    svm = ffi.new("stethos_svm *", (pointer(vectors_q12), pointer(weights_q16), count, features, *scalars))
    return np.array([lib.stethos_svm_score(svm, pointer(row)) / 65536 for row in rows])

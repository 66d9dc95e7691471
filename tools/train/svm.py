"""Fits the classifier of `noise-detect`'s paper preset."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from sklearn.cluster import KMeans
from sklearn.linear_model import Ridge
from sklearn.metrics.pairwise import rbf_kernel
from sklearn.svm import SVC

from stethos._types import Floats
from stethos.reference.noise_detect import SCORE_ONE, VECTOR_ONE
from stethos.reference.noise_features import imbalance
from stethos.reference.referee import Referee
from tools import noisy_frames
from tools.corpus import Record
from tools.signals import Rng

GAMMA, PENALTY, VECTORS = 1.0, 3.0, 64


def imbalances(frames: Sequence[noisy_frames.Frame]) -> Floats:
    return np.array([imbalance(f.samples.astype(float), Referee()) for f in frames])


def _of(records: Sequence[Record], kind: str, *labels: str) -> list[Record]:
    return [r for r in records if r.kind == kind and (not labels or r.label in labels)]


def fit_and_reduce(rng: Rng, records: Sequence[Record], each: int) -> tuple[SVC, dict[str, Any]]:
    """Train an SVM on added noises, then refit its decision function on fewer vectors to fit the board."""
    frames = list(noisy_frames.added(rng, _of(records, "heart"), _of(records, "noise"), each))
    x = imbalances(frames)
    machine = SVC(gamma=GAMMA, C=PENALTY).fit(x, [f.noisy for f in frames])
    clusters = KMeans(min(VECTORS, len(machine.support_)), n_init=3, random_state=int(rng.integers(1 << 30)))
    vectors = np.rint(clusters.fit(machine.support_vectors_).cluster_centers_ * VECTOR_ONE)
    reduced = Ridge(alpha=0.05).fit(rbf_kernel(x, vectors / VECTOR_ONE, gamma=GAMMA), machine.decision_function(x))
    return machine, {
        "gamma": round(GAMMA / np.log(2) * SCORE_ONE),
        "bias": round(reduced.intercept_ * SCORE_ONE),
        "vectors": vectors.astype(int).tolist(),
        "weights": np.rint(reduced.coef_ * SCORE_ONE).astype(int).tolist(),
    }

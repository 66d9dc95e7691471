"""Fits the two classifiers of `noise-detect`."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from scipy import special
from sklearn.cluster import KMeans
from sklearn.linear_model import Ridge
from sklearn.metrics.pairwise import rbf_kernel
from sklearn.svm import SVC

from stethos._types import Floats
from stethos.reference.models import ACTIVATION_LIMIT, WEIGHT_SCALE
from stethos.reference.noise_detect import SCORE_ONE, VECTOR_ONE
from stethos.reference.noise_features import imbalance, texture
from stethos.reference.referee import Referee
from tools.corpus import Record
from tools.signals import Rng
from tools.train import noisy_frames
from tools.train.adam import Adam, initial

GAMMA, PENALTY, VECTORS = 1.0, 3.0, 64
HIDDEN, BATCH, STEPS = 24, 256, 6000
ADDED_SNRS_DB = (-10, -5, -2, 0, 2)


def imbalances(frames: Sequence[noisy_frames.Frame]) -> Floats:
    return np.array([imbalance(f.samples.astype(float), Referee()) for f in frames])


def _of(records: Sequence[Record], kind: str, *labels: str) -> list[Record]:
    return [r for r in records if r.kind == kind and (not labels or r.label in labels)]


def fit_svm(rng: Rng, records: Sequence[Record], each: int) -> dict[str, Any]:
    return fit_and_reduce(rng, records, each)[1]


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


def fit_network(rng: Rng, records: Sequence[Record], each: int) -> dict[str, Any]:
    """Train on added noises, on frames with no heart in them, and on noise that people marked."""
    hearts, good = (
        list(noisy_frames.added(rng, clean, _of(records, "noise"), 2 * each, ADDED_SNRS_DB, vary=True))
        for clean in (_of(records, "heart"), _of(records, "quality", "good"))
    )
    count = len(hearts) + len(good)
    # What a false alarm and a miss cost in each group. Added noises are plentiful and easy to hear.
    groups: list[tuple[Iterable[noisy_frames.Frame], float, float]] = [
        (hearts, 4, 0.3),
        (good, 1, 0.3),
        (noisy_frames.marked_and_varied(rng, _of(records, "quality", "good", "partly_noisy"), 4 * each), 1, 1),
        (noisy_frames.spoilt(rng, _of(records, "quality", "poor"), 4 * each), 0, 0.5),
        (noisy_frames.heartless(rng, count // 20), 1, 4),
        (noisy_frames.synthetic_hearts(rng, count // 30), 1, 4),
    ]
    weighted = [(f, miss if f.noisy else alarm) for frames, alarm, miss in groups for f in frames]
    x = np.array([texture(f.samples.astype(float)) for f, _ in weighted])
    return _fit_layers(rng, x, np.array([float(f.noisy) for f, _ in weighted]), np.array([w for _, w in weighted]))


def _fit_layers(rng: Rng, x: Floats, target: Floats, weight: Floats) -> dict[str, Any]:
    centre = np.rint(x.mean(axis=0) * WEIGHT_SCALE)
    x = x - centre / WEIGHT_SCALE
    shapes = {"hidden": (HIDDEN, x.shape[1]), "hidden_bias": (HIDDEN,), "score": (1, HIDDEN), "score_bias": (1,)}
    adam = Adam(initial(rng, shapes), STEPS, rate=5e-3, decay=0.3)
    for _ in range(STEPS):
        at, w = rng.integers(len(x), size=BATCH), adam.layers
        inputs = x[at] + rng.normal(0, 0.1, (BATCH, x.shape[1]))  # jitter: few recordings, many weights
        hidden = np.clip(inputs @ w["hidden"].T + w["hidden_bias"], 0, ACTIVATION_LIMIT)
        d_score = weight[at, None] * (special.expit(hidden @ w["score"].T + w["score_bias"]) - target[at, None])
        d_hidden = d_score * w["score"] * (hidden > 0)
        adam.step(
            {
                "score": d_score.T @ hidden,
                "score_bias": d_score.sum(0),
                "hidden": d_hidden.T @ inputs,
                "hidden_bias": d_hidden.sum(0),
            }
        )
    return {"layers": {"centre": centre.astype(int).tolist(), **adam.integers()}}

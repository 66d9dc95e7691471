"""Generate the weights of the `network` methods, in csrc/legacy/."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from stethos.reference.legacy.weights import load
from tools.build.c_source import Weights

MASKS = ("pcg-denoise", "heart-lung", "crackles", "lung-denoise")
MASK_LAYERS = {
    "context": 16 * 72,
    "context_bias": 16,
    "spread": 24 * 16,
    "local": 24 * 24,
    "band_bias": 24 * 24,
    "narrow": 8 * 24,
    "narrow_bias": 8,
    "gain": 8,
    "gain_bias": 8,
}


def check_sums(name: str, *matrices: ArrayLike) -> None:
    """Activations are at most 2**18, so a row's weights and bias must sum to under 2**13."""
    if np.abs(np.hstack([np.asarray(m) for m in matrices])).sum(axis=1).max() + 8 >= 2**13:
        raise ValueError(f"{name}: a layer's sums could overflow; retrain with more weight decay")


def mask_members(name: str) -> list[NDArray[Any]]:
    """The members of a stethos_mask_model, each at its full length."""
    layout, layers = load(name)["layout"], load(name)["layers"]
    size, ahead, bands = layout["size"], layout["lags"][-1], len(layout["edges"]) - 1
    if size > 512 or ahead > 7 or (ahead + 1) * size > 2560 or bands > 24 or bands % 8:
        raise ValueError(f"{name}: the layout exceeds the limits in csrc/pipelines/spectra.h")
    for group in (["context"], ["spread", "local"], ["narrow"], ["gain"]):
        check_sums(name, *(layers[key] for key in group))
    shape = [bands, layout["slow_shift"], layout["lags"], layout["edges"] + [0] * (24 - bands)]
    weights = [np.pad(np.ravel(layers[key]), (0, length - np.size(layers[key]))) for key, length in MASK_LAYERS.items()]
    return [np.array(size, "<u4")] + [np.array(value, "<u2") for value in shape] + [w.astype(np.int8) for w in weights]


def noise_network_members() -> list[NDArray[Any]]:
    """The members of a stethos_noise_network."""
    layers = load("noise-network")["layers"]
    for key in ("hidden", "score"):
        check_sums("noise-network", layers[key])
    weights = [np.ravel(layers[key]) for key in ("hidden", "hidden_bias", "score")] + [
        np.pad(layers["score_bias"], (0, 7))
    ]
    return [np.array(layers["centre"], "<i4"), *(w.astype(np.int8) for w in weights)]


def weights() -> Weights:
    unit = Weights("legacy/networks", ['"legacy/layouts.h"'])
    for pipeline in MASKS:
        unit.add(f"{pipeline.replace('-', '_')}_network", "stethos_mask_model", mask_members(pipeline))
    unit.add("noise_detect_network", "stethos_noise_network", noise_network_members())
    return unit

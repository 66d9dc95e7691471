"""The models of the `network` methods. tools/build/legacy.py turns the same files into C."""

import json
from functools import cache
from importlib.resources import files
from typing import Any

import numpy as np

from stethos._types import Floats

WEIGHT_SCALE = 64  # weights are int8 in Q6
ACTIVATION_LIMIT = 16.0


@cache
def load(name: str) -> dict[str, Any]:
    model: dict[str, Any] = json.loads((files("stethos") / "models" / "legacy" / f"{name}.json").read_bytes())
    return model


def weights(name: str) -> dict[str, Floats]:
    """A network's layers as real numbers."""
    return {key: np.array(value) / WEIGHT_SCALE for key, value in load(name)["layers"].items()}


def rectify(x: Floats) -> Floats:
    return np.minimum(np.maximum(x, 0), ACTIVATION_LIMIT)

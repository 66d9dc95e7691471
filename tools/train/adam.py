"""Gradient descent that ends on weights the core can hold."""

import numpy as np
from numpy.typing import NDArray

from stethos.reference.models import WEIGHT_SCALE

Array = NDArray[np.float32]
Layers = dict[str, Array]
LARGEST = 127 / WEIGHT_SCALE


def initial(rng: np.random.Generator, shapes: dict[str, tuple[int, ...]]) -> Layers:
    """Small random matrices, and zeros for every name ending in `bias`."""
    return {
        name: (rng.standard_normal(shape) * (0 if name.endswith("bias") else 0.7 / np.sqrt(shape[-1]))).astype("f4")
        for name, shape in shapes.items()
    }


class Adam:
    """Adam with weight decay and a cosine schedule. The last third sees rounded weights."""

    def __init__(self, layers: Layers, steps: int, rate: float, decay: float) -> None:
        self.exact, self.steps, self.rate, self.decay = layers, steps, rate, decay
        self.first = {name: np.zeros_like(w) for name, w in layers.items()}
        self.second = {name: np.zeros_like(w) for name, w in layers.items()}
        self.done = 0

    @property
    def layers(self) -> Layers:
        if self.done < self.steps * 2 / 3:
            return self.exact
        return {name: (np.rint(w * WEIGHT_SCALE) / WEIGHT_SCALE).astype("f4") for name, w in self.exact.items()}

    def step(self, gradients: Layers) -> None:
        self.done += 1
        rate = float(self.rate * min(self.done / 200, 1) * (1 + np.cos(np.pi * self.done / self.steps)) / 2)
        for name, gradient in gradients.items():
            self.first[name] += 0.1 * (gradient - self.first[name])
            self.second[name] += 0.005 * (gradient**2 - self.second[name])
            spread = np.sqrt(self.second[name] / (1 - 0.995**self.done)) + 1e-12
            w = self.exact[name]
            w -= rate * (self.first[name] / spread + self.decay * w)
            np.clip(w, -LARGEST, LARGEST, out=w)

    def integers(self) -> dict[str, object]:
        return {name: np.rint(w * WEIGHT_SCALE).astype(int).tolist() for name, w in self.exact.items()}

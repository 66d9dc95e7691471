"""The core's network in PyTorch. Its weights are rounded as the core holds them in every forward pass."""

import torch
from torch import Tensor, nn
from torch.nn import functional

from stethos.models.file import BIAS_ONE, MOST_ROW_SUM, WEIGHT_ONE, Layer
from stethos.models.shapes import Shape
from stethos.reference.dilated import LIMIT


def _rounded(x: Tensor, one: int) -> Tensor:
    """Rounds on the way forward, and lets the gradient pass as if it had not."""
    return x + (torch.round(x * one) / one - x).detach()


class Network(nn.Module):
    def __init__(self, shape: Shape) -> None:
        super().__init__()
        self.shape = shape
        self.weights = nn.ParameterList(
            torch.randn(rows, columns) * 0.5 / columns**0.5 for rows, columns in shape.layers
        )
        self.biases = nn.ParameterList(torch.zeros(rows) for rows, _ in shape.layers)

    def _sums(self, layer: int, x: Tensor) -> Tensor:
        return functional.linear(x, _rounded(self.weights[layer], WEIGHT_ONE), _rounded(self.biases[layer], BIAS_ONE))

    def forward(self, levels: Tensor) -> Tensor:
        """(example, frame, level) to (example, frame, output), less the last frames, whose future is missing."""
        x = functional.hardtanh(self._sums(0, levels), -LIMIT, LIMIT)
        for i, dilation in enumerate(self.shape.dilations):
            older = functional.pad(x, (0, 0, dilation, -dilation))
            present = older if i < self.shape.leading else x
            x = functional.hardtanh(present + self._sums(i + 1, torch.cat([older, x], 2)).relu(), -LIMIT, LIMIT)
        return self._sums(-1, x[:, self.shape.ahead :]).float()

    @torch.no_grad()
    def keep_in_range(self) -> None:
        """Holds every weight to what the file can store, and every row to what cannot overflow."""
        for weights, biases in zip(self.weights, self.biases, strict=True):
            weights.clamp_(-127 / WEIGHT_ONE, 127 / WEIGHT_ONE)
            most = (MOST_ROW_SUM - weights.shape[1]) / WEIGHT_ONE  # rounding may add a little to each
            weights.mul_((most / weights.abs().sum(1, keepdim=True)).clamp(max=1))
            biases.clamp_(-31, 31)

    def layers(self) -> list[Layer]:
        return [
            (_rounded(w, WEIGHT_ONE).detach().double().numpy(), _rounded(b, BIAS_ONE).detach().double().numpy())
            for w, b in zip(self.weights, self.biases, strict=True)
        ]

    @torch.no_grad()
    def take(self, layers: list[Layer]) -> None:
        for weights, biases, (given_weights, given_biases) in zip(self.weights, self.biases, layers, strict=True):
            weights.copy_(torch.from_numpy(given_weights))
            biases.copy_(torch.from_numpy(given_biases))

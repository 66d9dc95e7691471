"""The core's network in PyTorch. Its weights are rounded as the core holds them in every forward pass."""

from typing import Any

import torch
from torch import Tensor, nn
from torch.nn import functional

from stethos.models.file import BIAS_ONE, MOST_ROW_SUM, WEIGHT_ONE, Layer
from stethos.models.shapes import Shape
from stethos.reference.dilated import LIMIT


def _rounded(x: Tensor, one: int) -> Tensor:
    """Rounds on the way forward, and lets the gradient pass as if it had not."""
    return x + (torch.round(x * one) / one - x).detach()


class _DilatedLayer(torch.autograd.Function):
    """One layer, on rows that run through the examples frame by frame, so that `lag` rows back is the older tap.

    Its gradient is written out, as PyTorch's own spends most of its time on copies.
    """

    @staticmethod
    def forward(saved: Any, x: Tensor, weights: Tensor, biases: Tensor, lag: int, leads: bool) -> Tensor:
        older, newer = (half.contiguous() for half in weights.chunk(2, 1))
        added = torch.addmm(biases, x, newer.T)
        added[lag:].addmm_(x[:-lag], older.T)
        out = added.relu_().clone()
        out[lag if leads else 0 :].add_(x[:-lag] if leads else x)
        saved.save_for_backward(x, older, newer, added, LIMIT - out)
        saved.lag, saved.leads = lag, leads
        return out.clamp_(max=LIMIT)

    @staticmethod
    def backward(saved: Any, of_out: Tensor) -> tuple[Tensor | None, ...]:
        (x, older, newer, added, room), lag = saved.saved_tensors, saved.lag
        of_out = torch.ops.aten.threshold_backward(of_out, room, 0)
        of_sums = torch.ops.aten.threshold_backward(of_out, added, 0)
        of_x = of_sums @ newer
        of_x[:-lag].addmm_(of_sums[lag:], older)
        of_x[: -lag if saved.leads else None].add_(of_out[lag:] if saved.leads else of_out)
        of_weights = torch.cat([of_sums[lag:].T @ x[:-lag], of_sums.T @ x], 1)
        return of_x, of_weights, of_sums.sum(0), None, None


class Network(nn.Module):
    def __init__(self, shape: Shape) -> None:
        super().__init__()
        self.shape = shape
        self.weights = nn.ParameterList(
            torch.randn(rows, columns) * 0.5 / columns**0.5 for rows, columns in shape.layers
        )
        self.biases = nn.ParameterList(torch.zeros(rows) for rows, _ in shape.layers)

    def _layer(self, layer: int, like: Tensor) -> tuple[Tensor, Tensor]:
        return _rounded(self.weights[layer], WEIGHT_ONE).to(like), _rounded(self.biases[layer], BIAS_ONE).to(like)

    def forward(self, levels: Tensor) -> Tensor:
        """(example, frame, level) to (example, frame, output), less the last frames, whose future is missing."""
        examples, x = len(levels), levels.transpose(0, 1).flatten(0, 1)
        x = functional.linear(x, *self._layer(0, x)).clamp(-LIMIT, LIMIT)
        for i, dilation in enumerate(self.shape.dilations):
            x = _DilatedLayer.apply(x, *self._layer(i + 1, x), dilation * examples, i < self.shape.leading)
        outputs = functional.linear(x[self.shape.ahead * examples :], *self._layer(-1, x))
        return outputs.unflatten(0, (-1, examples)).transpose(0, 1).contiguous().float()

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

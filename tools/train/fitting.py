"""The training loop. Making an example costs more than learning from it, so a pool of them is slowly renewed."""

import sys
from collections.abc import Callable

import numpy as np
import torch
from torch import Tensor

from tools.signals import Rng
from tools.train.dilated import Network
from tools.train.examples import Example

BATCH, POOL, RENEWED = 24, 4000, 2
RATE, DECAY = 8e-3, 0.03
REPORT_EVERY = 500

Batch = dict[str, Tensor]
Loss = Callable[[Tensor, Batch], Tensor]  # from the network's outputs


def batch_of(examples: list[Example]) -> Batch:
    return {key: torch.from_numpy(np.stack([example[key] for example in examples])).float() for key in examples[0]}


def fit(
    rng: Rng,
    network: Network,
    loss: Loss,
    draw: Callable[[], Example],
    steps: int,
    checkpoint: Callable[[], object],
    bfloat16: bool = False,
) -> None:
    *inner, head = network.weights
    optimisers = [
        torch.optim.Muon(inner, RATE, DECAY, adjust_lr_fn="match_rms_adamw"),
        torch.optim.AdamW([head, *network.biases], RATE / 2, weight_decay=0),
    ]
    # A short warm-up, then a straight line down to nothing, which lets the rounded weights settle.
    schedules = [
        torch.optim.lr_scheduler.LambdaLR(optimiser, lambda step: min((step + 1) / 100, 1 - step / steps))
        for optimiser in optimisers
    ]
    pool, recent = [draw() for _ in range(min(steps, 400))], []
    for step in range(1, steps + 1):
        pool = [*pool[-POOL:], *(draw() for _ in range(RENEWED))]
        batch = batch_of([pool[i] for i in rng.integers(len(pool), size=BATCH)])
        outputs = network(batch["levels"].bfloat16() if bfloat16 else batch["levels"])
        value = loss(outputs, batch)
        network.zero_grad()
        value.backward()
        torch.nn.utils.clip_grad_norm_(network.parameters(), 1)
        for optimiser, schedule in zip(optimisers, schedules, strict=True):
            optimiser.step()
            schedule.step()
        network.keep_in_range()
        recent.append(value.item())
        if step % REPORT_EVERY == 0 or step == steps:
            print(f"step {step} of {steps}: loss {np.mean(recent):.4f}", file=sys.stderr, flush=True)
            recent.clear()
            checkpoint()

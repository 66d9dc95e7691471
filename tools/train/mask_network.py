"""Fits the network of stethos.reference.masker to minimise each mixture's error in decibels."""

from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy import signal, special

from stethos.reference.mask_features import OVERLAP, Features, Layout
from stethos.reference.models import ACTIVATION_LIMIT
from tools.signals import Rng, gain_to_peak
from tools.train.adam import Adam, Array, Layers, initial
from tools.train.mixtures import Mixture

CONTEXT, HIDDEN, NARROW = 16, 24, 8
BATCH = 192


@dataclass
class Examples:
    """Axes are (mixture, frame, band). A gain g leaves the error power * (g - best)**2 + beyond."""

    local: NDArray[np.float16]
    shared: NDArray[np.float16]
    power: Array
    best: Array
    beyond: Array  # per mixture: what no gain can mend, plus what does not matter

    @staticmethod
    def join(parts: "list[Examples]") -> "Examples":
        return Examples(*(np.concatenate([getattr(p, f.name) for p in parts]) for f in fields(Examples)))


def examples(rng: Rng, mixtures: list[Mixture], layout: Layout, keep_every: int) -> Examples:
    size, hop, ahead = layout.size, layout.size // OVERLAP, layout.lags[-1]

    def framed(x: NDArray[np.float64]) -> NDArray[np.float64]:
        return sliding_window_view(np.pad(x, ((0, 0), (size - hop, 0))), size, axis=1)[:, ::hop]

    gains = np.array([[gain_to_peak(m.wanted + m.rest, rng.uniform(-36, 0))] for m in mixtures])
    window = signal.get_window("hann", size)
    mixed = np.fft.rfft(framed(np.rint(gains * [m.wanted + m.rest for m in mixtures])) * window)
    powers = np.abs(mixed) ** 2
    features, seen, kept = Features(layout), [], []
    for t in range(mixed.shape[1]):
        features.update(powers[:, t])
        if t >= ahead and t % keep_every == 0:
            seen.append([part.astype(np.float16) for part in features.of_middle_frame()])
            kept.append(t - ahead)

    wanted = np.fft.rfft(framed(gains * [m.wanted for m in mixtures])[:, kept] * window)
    emphasis = np.array([np.ones(len(m.rest)) if m.emphasis is None else m.emphasis for m in mixtures])
    weight = framed(emphasis)[:, kept, size // 2, None]
    power, cross, truth = (
        np.add.reduceat(x, layout.edges[:-1], axis=-1) * weight
        for x in (powers[:, kept], (mixed[:, kept] * wanted.conj()).real, np.abs(wanted) ** 2)
    )
    best, total = cross / (power + 1e-20), power.sum(axis=(1, 2))
    beyond = (truth - best * cross).sum(axis=(1, 2)) / total + [10 ** (-m.enough_db / 10) for m in mixtures]
    local, shared = (np.stack(part, axis=1) for part in zip(*seen, strict=True))
    return Examples(local, shared, (power / total[:, None, None]).astype("f4"), best.astype("f4"), beyond.astype("f4"))


def _forward(w: Layers, local: Array, shared: Array) -> tuple[NDArray[Any], ...]:
    frames, bands, inputs = local.shape
    context = np.clip(shared @ w["context"].T + w["context_bias"], 0, ACTIVATION_LIMIT)
    sums = (local.reshape(-1, inputs) @ w["local"].T).reshape(frames, bands, -1)
    sums += (context @ w["spread"].T)[:, None]
    sums += w["band_bias"]
    hidden = np.clip(sums, 0, ACTIVATION_LIMIT, out=sums).reshape(frames * bands, -1)
    narrow = np.clip(hidden @ w["narrow"].T + w["narrow_bias"], 0, ACTIVATION_LIMIT)
    gain = special.expit(narrow @ w["gain"].T + w["gain_bias"]).reshape(frames, bands)
    return context, hidden, narrow, gain


def _gradients(w: Layers, local: Array, shared: Array, weight: Array, best: Array) -> tuple[Layers, Array]:
    context, hidden, narrow, gain = _forward(w, local, shared)
    d_gain = (weight * (gain - best) * gain * (1 - gain)).reshape(-1, 1)
    d_narrow = d_gain * w["gain"] * (narrow > 0)
    d_hidden = (d_narrow @ w["narrow"]) * (hidden > 0)
    by_band = d_hidden.reshape(*gain.shape, -1)
    d_spread = np.einsum("fbh->fh", by_band)
    d_context = (d_spread @ w["spread"]) * (context > 0)
    gradients = {
        "gain": d_gain.T @ narrow,
        "gain_bias": d_gain.sum(0),
        "narrow": d_narrow.T @ hidden,
        "narrow_bias": np.einsum("fn->n", d_narrow),
        "local": d_hidden.T @ local.reshape(len(d_hidden), -1),
        "band_bias": by_band.sum(0),
        "spread": d_spread.T @ context,
        "context": d_context.T @ shared,
        "context_bias": d_context.sum(0),
    }
    return gradients, gain


def fit(rng: Rng, data: Examples, epochs: int) -> dict[str, object]:
    count, frames, bands, inputs = data.local.shape
    shapes: dict[str, tuple[int, ...]] = {
        "context": (CONTEXT, 3 * bands),
        "context_bias": (CONTEXT,),
        "spread": (HIDDEN, CONTEXT),
        "local": (HIDDEN, inputs),
        "band_bias": (bands, HIDDEN),
        "narrow": (NARROW, HIDDEN),
        "narrow_bias": (NARROW,),
        "gain": (1, NARROW),
        "gain_bias": (1,),
    }
    batches = count * frames // BATCH
    adam = Adam(initial(rng, shapes), epochs * batches, rate=4e-3, decay=0.02)
    errors = (data.power * (0.7 - data.best) ** 2).sum(axis=2)
    for epoch in range(epochs):
        # The slope of log(error) is 1 / error: each mixture is weighed by how well it goes so far.
        totals = errors.sum(axis=1) + data.beyond
        print(f"epoch {epoch}: error {10 * np.log10(totals).mean():.2f} dB", flush=True)
        for batch in rng.permutation(count * frames)[: batches * BATCH].reshape(batches, BATCH):
            at = np.divmod(batch, frames)
            weight = data.power[at] / totals[at[0], None]
            local, shared = data.local[at].astype("f4"), data.shared[at].astype("f4")
            gradients, gain = _gradients(adam.layers, local, shared, weight, data.best[at])
            errors[at] = (data.power[at] * (gain - data.best[at]) ** 2).sum(axis=1)
            adam.step(gradients)
    return adam.integers()

"""Train the mask network behind one audio pipeline's default preset."""

import argparse
import json
from collections.abc import Callable
from dataclasses import asdict, dataclass
from pathlib import Path

import numpy as np

from stethos.reference.mask_features import Layout
from tools.corpus import PARTS, Corpus
from tools.paths import MODELS
from tools.signals import Rng
from tools.train import mask_network, mixtures

AT_ONCE = 50


@dataclass(frozen=True)
class Recipe:
    rate: int
    layout: Layout
    mixture: Callable[[Rng, Corpus, int], mixtures.Mixture]
    keep_every: int  # neighbouring frames are alike: more mixtures teach more than more frames


# Band counts are multiples of 8, the step of the core's dense layer.
RECIPES = {
    "pcg-denoise": Recipe(
        8000,
        Layout(512, (*range(13), 14, 16, 18, 21, 24, 28, 33, 40, 50, 66, 128, 257), (1, 2, 4), 7),
        mixtures.noisy_heart,
        3,
    ),
    "heart-lung": Recipe(
        2500,
        Layout(128, (*range(15), 16, 18, 20, 23, 26, 30, 35, 42, 51, 65), (1, 3, 6), 7),
        mixtures.heart_in_lung,
        3,
    ),
    "lung-denoise": Recipe(
        6000,
        Layout(256, (*range(15), 16, 18, 20, 23, 26, 30, 36, 46, 70, 129), (1, 3, 7), 7),
        mixtures.noisy_lung,
        4,
    ),
    "crackles": Recipe(5000, Layout(64, (0, 2, 3, 4, 6, 8, 11, 16, 33), (1, 3, 7), 6), mixtures.crackly_breath, 3),
}


def main(argv: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("pipeline", choices=RECIPES)
    parser.add_argument("data", type=Path)
    parser.add_argument("--part", choices=PARTS, default="train")
    parser.add_argument("--mixtures", type=int, default=4000)
    parser.add_argument("--epochs", type=int, default=25)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--out", type=Path, default=MODELS, help="folder for the model file")
    args = parser.parse_args(argv)

    recipe, corpus, rng = RECIPES[args.pipeline], Corpus(args.data, args.part), np.random.default_rng(args.seed)
    parts = []
    for done in range(0, args.mixtures, AT_ONCE):
        made = [recipe.mixture(rng, corpus, recipe.rate) for _ in range(min(AT_ONCE, args.mixtures - done))]
        parts.append(mask_network.examples(rng, made, recipe.layout, recipe.keep_every))
    layers = mask_network.fit(rng, mask_network.Examples.join(parts), args.epochs)
    model = {"layout": asdict(recipe.layout), "layers": layers}
    (args.out / f"{args.pipeline}.json").write_text(json.dumps(model, separators=(",", ":")) + "\n")

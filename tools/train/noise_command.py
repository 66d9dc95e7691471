"""Train the classifiers of `noise-detect` on a folder of labelled recordings."""

import argparse
import json
from pathlib import Path

import numpy as np

from tools.corpus import PARTS, Corpus
from tools.paths import MODELS
from tools.train import noise_models

FITTERS = {"svm": noise_models.fit_svm, "network": noise_models.fit_network}


def main(argv: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("model", choices=FITTERS, help="svm is the paper preset's, network the default's")
    parser.add_argument("data", type=Path)
    parser.add_argument("--part", choices=PARTS, default="train")
    parser.add_argument("--each", type=int, default=30, help="frames drawn from each recording")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--out", type=Path, default=MODELS, help="folder for the model file")
    args = parser.parse_args(argv)

    corpus = Corpus(args.data, args.part)
    if not corpus.select("heart") or not corpus.select("noise"):
        raise SystemExit(f"part '{args.part}' of {args.data} needs recordings of kind 'heart' and of kind 'noise'")
    model = FITTERS[args.model](np.random.default_rng(args.seed), corpus.records, args.each)
    (args.out / f"noise-{args.model}.json").write_text(json.dumps(model, separators=(",", ":")) + "\n")

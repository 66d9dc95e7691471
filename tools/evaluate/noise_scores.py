"""How well noisy frames are told from clean ones."""

from collections.abc import Sequence

import numpy as np

import stethos
from stethos import kernels
from stethos._types import Bools, to_int16
from stethos.merit import sensitivity_specificity
from stethos.reference.noise_detect import SCORE_ONE, VECTOR_ONE
from tools import noisy_frames
from tools.corpus import Corpus, deal
from tools.evaluate import cases
from tools.noisy_frames import Frame

EACH = 10
SNRS_DB = (-10, -5, 0, 5, 10, 20)


def verdicts(frames: Sequence[Frame], preset: str, gain_db: float = 0) -> Bools:
    settings = cases.default("noise-detect") if preset == "default" else stethos.Settings("noise-detect", preset)
    quieter = (to_int16(f.samples.astype(float) * 10 ** (gain_db / 20)) for f in frames)
    return np.array([stethos.process(x, settings).findings[0]["noisy"] for x in quieter])


def scores(frames: Sequence[Frame], preset: str, gain_db: float = 0) -> tuple[float, float]:
    return sensitivity_specificity([f.noisy for f in frames], verdicts(frames, preset, gain_db))


def added(corpus: Corpus) -> list[Frame]:
    return list(noisy_frames.added(np.random.default_rng(14), corpus.select("heart"), corpus.select("noise"), EACH))


def marked(corpus: Corpus) -> list[Frame]:
    return list(noisy_frames.marked(corpus.select("quality", "good", "partly_noisy")))


def against_snr(corpus: Corpus, preset: str) -> list[list[object]]:
    rows = []
    for kind in sorted({r.label.split(":")[0] for r in corpus.select("noise")}):
        noises = [r for r in corpus.select("noise") if r.label.startswith(kind)]
        row: list[object] = [f"{kind} ({len(noises)} clips)"]
        for snr in SNRS_DB:
            frames = noisy_frames.added(np.random.default_rng(15), corpus.select("heart"), noises, 4, [snr])
            row.append(100 * float(verdicts([f for f in frames if f.noisy], preset).mean()))
        rows.append(row)
    return rows


def cross_validate(corpus: Corpus, folds: int = 10) -> tuple[list[Frame], Bools, Bools]:
    """The paper's method, trained afresh for each fold without that fold's recordings or noise clips.

    Returns the frames, the verdicts of the reduced model that a board runs, and those of the SVM itself.
    """
    from tools.train import svm  # needs scikit-learn

    records = corpus.select("heart") + corpus.select("noise")
    fold_of, rng = deal(records, folds), np.random.default_rng(16)
    frames, said, unreduced = list[Frame](), list[bool](), list[bool]()
    for fold in range(folds):
        machine, model = svm.fit_and_reduce(rng, [r for r in records if fold_of[r.group] != fold], EACH)
        hearts, noises = ([r for r in corpus.select(kind) if fold_of[r.group] == fold] for kind in ("heart", "noise"))
        tested = list(noisy_frames.added(rng, hearts, noises, EACH))
        vectors, weights = np.array(model["vectors"]) / VECTOR_ONE, np.array(model["weights"]) / SCORE_ONE
        score = kernels.svm_score(svm.imbalances(tested), vectors, weights, model["bias"] / SCORE_ONE, svm.GAMMA)
        frames += tested
        said += list(score >= 0)
        unreduced += list(machine.predict(svm.imbalances(tested)))
    return frames, np.array(said), np.array(unreduced)

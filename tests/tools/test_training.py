"""The trainers and the evaluation, on a small folder of synthetic recordings."""

import json

import numpy as np
import pytest
import soundfile

import stethos
from stethos.reference import masker, models
from stethos.reference.noise_detect import network_score, svm_score
from stethos.reference.noise_features import texture
from tools.corpus import Corpus
from tools.evaluate import __main__ as evaluate
from tools.train import mask_command, mask_network, noise_command, noise_models, noisy_frames


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    root, rows = tmp_path_factory.mktemp("data"), ["path,kind,label,subject,labels_path"]
    for i in range(6):
        made = stethos.synthetic_chest(7, 4000, seed=i, bpm=60 + 9 * i)
        bark = np.random.default_rng(i).normal(0, 3000, 6000) * np.hanning(6000)
        for kind, x in (
            ("heart", made.heart + made.parts["noise"]),
            ("lung", made.parts["breathing"]),
            ("noise", bark),
        ):
            soundfile.write(root / f"{kind}{i}.wav", x / 32768, 4000)
            rows.append(f"{kind}{i}.wav,{kind},normal,{'p' * (kind != 'noise')}{i},")
    (root / "manifest.csv").write_text("\n".join(rows))
    return root


def test_no_subject_is_on_both_sides(folder):
    train, held_out = ({r.group for r in Corpus(folder, part).records} for part in ("train", "held-out"))
    assert (len(train), len(held_out), train & held_out) == (8, 4, set())


@pytest.mark.parametrize("model", ["svm", "network"])
def test_noise_training_is_seeded_and_learns(folder, tmp_path, monkeypatch, model):
    monkeypatch.setattr(noise_models, "STEPS", 600)
    texts = []
    for _ in range(2):
        noise_command.main([model, str(folder), "--each", "8", "--out", str(tmp_path)])
        texts.append((tmp_path / f"noise-{model}.json").read_text())
    assert texts[0] == texts[1]
    corpus, trained = Corpus(folder, "held-out"), json.loads(texts[0])
    frames = list(noisy_frames.added(np.random.default_rng(0), corpus.select("heart"), corpus.select("noise"), 10))
    if model == "svm":
        scores = svm_score(trained, noise_models.imbalances(frames))
    else:
        weights = {name: np.array(w) / models.WEIGHT_SCALE for name, w in trained["layers"].items()}
        scores = network_score(weights, np.array([texture(f.samples / 1) for f in frames]))
    assert np.mean((scores > 0) == [f.noisy for f in frames]) >= 0.9


@pytest.mark.parametrize("pipeline", mask_command.RECIPES)
def test_mask_training_gives_a_model_of_the_shipped_shape(folder, tmp_path, pipeline):
    mask_command.main([pipeline, str(folder), "--mixtures", "6", "--epochs", "2", "--out", str(tmp_path)])
    trained, shipped = json.loads((tmp_path / f"{pipeline}.json").read_text()), models.load(pipeline)
    assert trained["layout"] == shipped["layout"]
    assert {k: np.shape(w) for k, w in trained["layers"].items()} == {
        k: np.shape(w) for k, w in shipped["layers"].items()
    }


def test_the_trainers_gradients_are_those_of_the_twins_network():
    rng, w = np.random.default_rng(0), models.weights("crackles")
    local, shared, best = rng.normal(0, 0.3, (1, 8, 24)), rng.normal(0, 0.3, (1, 24)), rng.random((1, 8))
    gradients, _ = mask_network._gradients(w, local, shared, np.ones((1, 8)), best)

    def loss(weights):
        return np.sum((masker.band_gains(weights, local[0], shared[0], 0) - best) ** 2) / 2

    for name, gradient in gradients.items():
        nudge = 1e-7 * rng.normal(size=gradient.shape)
        assert loss(w | {name: w[name] + nudge}) - loss(w) == pytest.approx(
            np.sum(gradient * nudge), rel=1e-3, abs=1e-15
        )


def test_the_evaluation_prints_its_table(folder, capsys):
    evaluate.main([str(folder), "agrawal"])
    row = next(line for line in capsys.readouterr().out.splitlines() if line.startswith("| 0.4, 0.5, 0.8, 0.9"))
    assert float(row.split("|")[2]) > 20

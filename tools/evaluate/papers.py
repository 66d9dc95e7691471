"""Each paper preset by its paper's own measure."""

import time
from collections.abc import Iterator, Sequence

import numpy as np
from scipy import signal

import stethos
from stethos import Settings, merit
from stethos._types import Floats
from stethos.reference.lung_denoise import wavelet_stage
from stethos.reference.noise_features import imbalance
from stethos.reference.pcg_denoise import denoise
from stethos.reference.referee import Referee
from stethos.reference.wavelets import decompose, reconstruct, soft
from tools.corpus import Corpus
from tools.evaluate import cases, crackle_scores, noise_scores
from tools.evaluate.cases import Case, Estimator, core
from tools.markdown import markdown

# k and m of the approximation, then of the details, in thousandths: the paper's choice, then its tables' rows.
SWEEP = (
    *((400, 500, 800, 900), (100, 100, 800, 900), (100, 100, 600, 700), (200, 100, 900, 900), (200, 200, 900, 900)),
    *((300, 300, 500, 500), (300, 400, 900, 900), (300, 400, 800, 800), (300, 400, 600, 600)),
)
NOISE_DB = (-30, -25, -20, -15, -10, -5)


def _milliseconds(settings: Settings, count: int) -> float:
    x, best = stethos.synthetic_chest(12, 5000).samples[:count], np.inf
    for _ in range(20):
        began = time.perf_counter()
        stethos.process(x, settings)
        best = min(best, time.perf_counter() - began)
    return float(1000 * best)


def _by_signal_length(x: Floats) -> Floats:
    """Agrawal et al.'s chosen row, reading their n as the length of the signal and not of the band."""
    universal, factors = np.sqrt(2 * np.log(len(x))), (0.4 * 0.5, *[0.8 * 0.9] * 5)
    bands = zip(factors, decompose(x, "coif5", 5), strict=True)
    return reconstruct([soft(band, km * float(band.std(ddof=1)) * universal) for km, band in bands], "coif5")[: len(x)]


def agrawal(corpus: Corpus) -> Iterator[str]:
    sets = [list(cases.noisy_hearts(corpus.select("heart"), snr)) for snr in NOISE_DB]

    def falls(estimator: Estimator) -> list[float]:
        ratios = ([merit.mse(c.wanted, c.mixture) / merit.mse(c.wanted, estimator(c)) for c in made] for made in sets)
        return [float(np.median(row)) for row in ratios]

    rows: list[list[object]] = []
    for values in SWEEP:
        settings = Settings(
            "pcg-denoise", "paper", **dict(zip(("approx_k", "approx_m", "detail_k", "detail_m"), values, strict=True))
        )
        rows.append([", ".join(f"{v / 1000:g}" for v in values), *falls(core(settings, "clean"))])
    whole = Settings("pcg-denoise", "paper").parameters
    rows.append(["the first, in float on whole recordings", *falls(lambda case: denoise(case.mixture, whole))])
    rows.append(["the same, with n the recording's length", *falls(lambda case: _by_signal_length(case.mixture))])
    yield markdown(
        "MSE before over MSE after", ["k, m of approximation; of details", *(f"{db} dB" for db in NOISE_DB)], rows
    )


def _removed(made: Sequence[Case], estimator: Estimator, states: Sequence[str], rate: int) -> float:
    where = (cases.during(c.heart, states, rate, len(c.rest)) for c in made if c.heart)
    return float(np.median([merit.l_hnrp(c.mixture, estimator(c), w) for c, w in zip(made, where, strict=True)]))


def hadjileontiadis(corpus: Corpus) -> Iterator[str]:
    hard, softly = (core(Settings("heart-lung", "paper", mode=mode), "lung") for mode in ("hard", "soft"))
    estimators, rows = (hard, softly, cases.butterworth(75, None, 2500)), []
    for name, db in (("breath held (heart at +60 dB)", 60), ("heart at +10 dB", 10), ("heart at 0 dB", 0)):
        made = list(cases.lungs_with_hearts(corpus, db, 2500))
        rows.append([name, *(_removed(made, e, ("S1", "S2"), 2500) for e in estimators)])
    yield markdown("L-HNRP, %", ["", "hard", "soft", "75 Hz high-pass"], rows)


def bahoura(corpus: Corpus) -> Iterator[str]:
    variants = {
        "WPST-NST, best basis": (Settings("crackles", "paper"), "crackles"),
        "WPST-NST, level 5": (Settings("crackles", "paper", basis="level5"), "crackles"),
        "WPST-NST, level 5, unaligned": (Settings("crackles", "paper", basis="level5", align="off"), "crackles"),
        "WTST-NST, db8": (Settings("heart-lung", "paper", wavelet="db8"), "heart"),
    }
    rows = [
        [name, *crackle_scores.four_figures(corpus, core(settings, output)), _milliseconds(settings, 50_000)]
        for name, (settings, output) in variants.items()
    ]
    yield markdown("Separation at 5 kHz", ["", *crackle_scores.ROWS, "ms for 10 s"], rows)
    rows = []
    for label in ("normal", "wheez"):
        breaths = [lung.samples(5000) for _, lung in Corpus(*corpus.roots).manikin if label in lung.label.lower()]
        taken = (core(settings, output) for settings, output in variants.values())
        kept = ([merit.stationary_snr_db(x, separate(Case(0 * x, x))) for x in breaths] for separate in taken)
        rows.append([label, len(breaths), *(float(np.median(figures)) for figures in kept)])
    yield markdown("dB of the manikin's breath kept", ["", "takes", *variants], rows)


def meng(corpus: Corpus) -> Iterator[str]:
    made, rows = list(cases.lungs_with_hearts(corpus, 5, 6000, -5)), []
    variants = {"paper": {}, "without the LMS": {"step": 0}, "step 0.01": {"step": 10000}}
    for name, changes in (
        variants | {f"standard_rms={n}": {"standard_rms": n} for n in (10, 20, 50, 100, 200)}
    ).items():
        estimator = core(Settings("lung-denoise", "paper", **changes), "clean")
        lower = 100 * (1 - np.sqrt(1 - _removed(made, estimator, ["S1"], 6000) / 100))
        alone = [Case(x := cases.opening(r, 6000), 0 * x) for r in corpus.select("lung", "normal", "wheeze")]
        rows.append(
            [name, float(lower), cases.median_snr(made, estimator, as_gain=True), cases.median_snr(alone, estimator)]
        )
    yield markdown(
        "Heart sounds in lung sounds", ["", "S1 amplitude down, %", "dB gained", "dB SNR of a lung sound alone"], rows
    )

    p, lungs = Settings("lung-denoise", "paper").parameters, corpus.select("lung", "normal", "wheeze")
    phases = [
        [
            name,
            float(
                np.median([merit.snr_db(x := cases.opening(r, 6000), wavelet_stage(x, p, 6000, both)) for r in lungs])
            ),
        ]
        for name, both in (("causal, as shipped", False), ("zero phase", True))
    ]
    yield markdown("Before the LMS, in float", ["Filters", "dB SNR of a lung sound alone"], phases)

    def closeness(x: Floats) -> float:
        literal = signal.resample_poly(wavelet_stage(signal.resample_poly(x, 8, 1), p, 48000), 1, 8)
        spectra = (np.abs(signal.stft(y, nperseg=256)[2]) for y in (literal, wavelet_stage(x, p, 6000)))
        return merit.snr_db(*spectra)

    agreement = float(np.median([closeness(case.mixture) for case in made[:: cases.PAIRINGS]]))
    yield f"Spectrograms of the 6 kHz and 48 kHz forms, before the LMS, agree to {agreement:.1f} dB.\n"


def ramos(corpus: Corpus) -> Iterator[str]:
    frames, said, unreduced = noise_scores.cross_validate(Corpus(*corpus.roots))
    truth, ours = (
        np.array([f.noisy for f in frames]),
        np.isin([f.group for f in frames], [r.group for r in corpus.records]),
    )
    rows = [
        ["10-fold, all recordings", len(frames), *merit.sensitivity_specificity(truth, said)],
        ["the same, by the SVM itself", len(frames), *merit.sensitivity_specificity(truth, unreduced)],
        ["10-fold, this part's frames only", int(ours.sum()), *merit.sensitivity_specificity(truth[ours], said[ours])],
    ]
    yield markdown("Added noises", ["", "frames", "sensitivity, %", "specificity, %"], rows)
    header = ["Noise", *(f"{snr} dB" for snr in noise_scores.SNRS_DB)]
    yield markdown("The shipped model's % sensitivity against SNR", header, noise_scores.against_snr(corpus, "paper"))
    sample = [f.samples.astype(float) for f in frames[:200]]
    at_2000, at_11025 = zip(
        *(
            (imbalance(x, Referee())[1], imbalance(signal.resample_poly(x, 441, 80), Referee(), 11025)[1])
            for x in sample
        ),
        strict=True,
    )
    alike = np.corrcoef(at_2000, at_11025)[0, 1]
    yield f"The imbalance over thirds at 2000 Hz and at 11025 Hz correlates at {alike:.2f}.\n"
    yield f"A frame takes {_milliseconds(Settings('noise-detect', 'paper'), 6000):.1f} ms.\n"


TOPICS = (agrawal, hadjileontiadis, bahoura, meng, ramos)

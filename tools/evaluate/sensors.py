"""The pipelines on other people's sensors: site by site, under hum, and under the faults of home-made ones."""

from collections.abc import Iterator

import numpy as np

from stethos import Settings
from stethos.merit import snr_db
from tools.corpus import Corpus
from tools.evaluate import cases, rhythm, rooms
from tools.evaluate.cases import Case, core
from tools.markdown import markdown
from tools.signals import at_level, buzz
from tools.train import faults

LOCK_S, HUM_LEVELS_DB = 2, (-15, 0, 10)


def sites(corpus: Corpus) -> Iterator[str]:
    rows = []
    for site in sorted({r.site for r in corpus.select("heart")}):
        hearts = [r for r in corpus.select("heart") if r.site == site]
        frames = [f for r in hearts for f in cases.run(r.samples(2000), cases.default("noise-detect"))[0].findings]
        left = rooms.left_alone(rooms.some(hearts), core(cases.default("pcg-denoise"), "clean"), 8000)
        rows.append([site, len(hearts), 100 * float(np.mean([not f["noisy"] for f in frames])), left])
    yield markdown("Ordinary hearts", ["Site", "Recordings", "Frames passed as clean, %", "dB left"], rows)


def faulty_sensors(corpus: Corpus) -> Iterator[str]:
    rng, records = np.random.default_rng(31), rhythm.labelled(corpus)
    heard = [(r, faults.faulty(rng, at_level(r.samples(rhythm.RATE), 0), rhythm.RATE, 0)) for r in records]
    yield markdown("beats, through a random fault", rhythm.COLUMNS, [rhythm.scores(heard)])


def mains_hum(corpus: Corpus) -> Iterator[str]:
    rows = []
    for name, kind in (("pcg-denoise", "heart"), ("lung-denoise", "lung")):
        rate = Settings(name).pipeline.rate
        for mains in ("auto", "off"):
            estimate = core(Settings(name, model=cases.MODELS.get(name), mains=mains), "clean")
            row: list[object] = [name, mains]
            for level in HUM_LEVELS_DB:
                rng, sounds = np.random.default_rng(32), (rooms.sound(r, rate) for r in rooms.some(corpus.select(kind)))
                made = [Case(x, at_level(buzz(rng, len(x), rate), -level)) for x in sounds if len(x) > 4 * rate]
                row.append(
                    float(np.mean([snr_db(c.wanted[LOCK_S * rate :], estimate(c)[LOCK_S * rate :]) for c in made]))
                )
            rows.append(row)
    yield markdown("dB out under hum", ["Pipeline", "mains", *(f"{level} dB in" for level in HUM_LEVELS_DB)], rows)


TOPICS = (sites, faulty_sensors, mains_hum)

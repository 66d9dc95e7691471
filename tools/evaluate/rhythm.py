"""`beats` and the heart rate, against the states that a set's publishers labelled."""

from collections.abc import Iterator, Sequence

import numpy as np

from stethos import heart_rate
from tools.corpus import Corpus, Record
from tools.evaluate import cases
from tools.markdown import markdown

RATE, TOLERANCE_S, EDGE_S = 2000, 0.06, 0.5


def _f1(records: Sequence[Record]) -> float:
    """A mark is right if its middle is within the tolerance of a label's. The edges of a take are left out."""
    right = total = 0
    for record in records:
        x = record.samples(RATE)
        beats = cases.run(x, cases.default("beats"))[0].findings
        for sound in ("S1", "S2"):
            true = np.array([(start + end) / 2 for start, end in record.spans(sound)])
            said = np.array([(float(b["start_s"]) + float(b["end_s"])) / 2 for b in beats if b["sound"] == sound])
            for times, others in ((true, said), (said, true)):
                inner = times[(times > EDGE_S) & (times < len(x) / RATE - EDGE_S)]
                right += int((np.abs(inner[:, None] - others) <= TOLERANCE_S).any(axis=1).sum())
                total += len(inner)
    return 100 * right / total


def beats(corpus: Corpus) -> Iterator[str]:
    labelled = [r for r in corpus.select("heart") if r.spans("S1")]
    sites = {site: [r for r in labelled if r.site == site] for site in sorted({r.site for r in labelled})}
    yield markdown(
        "beats", ["Site", "Recordings", "F1, %"], ([s, len(found), _f1(found)] for s, found in sites.items())
    )


def pulse(corpus: Corpus) -> Iterator[str]:
    counts = dict.fromkeys(["Within 5 a minute", "Within 15", "Wrong", "too short", "no heart sound", "irregular"], 0)
    for record in (r for r in corpus.select("heart") if len(r.spans("S1")) > 2):
        intervals, found = (
            np.diff([start for start, _ in record.spans("S1")][1:]),
            heart_rate(record.samples(RATE), RATE),
        )
        error = min(abs((found.bpm or 0) - 60 / float(middle)) for middle in (np.median(intervals), np.mean(intervals)))
        counts[found.reason or ("Within 5 a minute" if error <= 5 else "Within 15" if error <= 15 else "Wrong")] += 1
    yield markdown("Heart rate against the S1 labels", list(counts), [list(counts.values())])
    if noises := [np.resize(r.samples(RATE), 8 * RATE) for r in corpus.select("noise")]:
        marked = sum(bool(cases.run(x, cases.default("beats"))[0].findings) for x in noises)
        rated = sum(heart_rate(x, RATE).bpm is not None for x in noises)
        yield f"Of {len(noises)} noises repeated to 8 s, {marked} get any mark, and {rated} a heart rate.\n"


TOPICS = (beats, pulse)

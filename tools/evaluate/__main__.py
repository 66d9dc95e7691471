"""Measure the pipelines on a folder of labelled recordings, and print Markdown tables."""

import argparse
from pathlib import Path

from tools.corpus import PARTS, Corpus
from tools.evaluate import agreement, defaults, papers

GROUPS = {"defaults": defaults.TOPICS, "papers": papers.TOPICS, "agreement": agreement.TOPICS}
TOPICS = {topic.__name__.replace("_", "-"): topic for group in GROUPS.values() for topic in group}


def main(argv: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument(
        "topics", nargs="+", choices=[*GROUPS, *TOPICS], metavar="TOPIC", help=", ".join([*GROUPS, *TOPICS])
    )
    parser.add_argument("--part", choices=PARTS, default="held-out")
    args = parser.parse_args(argv)
    corpus = Corpus(args.data, args.part)
    for name in args.topics:
        for topic in GROUPS.get(name) or [TOPICS[name]]:
            for text in topic(corpus):
                print(text, flush=True)


if __name__ == "__main__":
    main()

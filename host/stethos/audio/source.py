"""What every reader returns, and the limits they share."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from stethos._types import Floats
from stethos.errors import InputError

LOWEST_RATE, HIGHEST_RATE = 100, 1_000_000
MOST_CHANNELS = 256
SOUND_NAME = re.compile(r"pcg|phono|sound|steth|audio|mic(?!ro[sv])", re.I)


@dataclass(frozen=True)
class ReadOptions:
    channel: int | str | None = None  # a number from 1, or a name; default: one named like a sound, or the first
    rate: float | None = None  # of text files; other formats carry their own
    decimal: str | None = None  # "." or ",", for text that could be read either way

    def __post_init__(self) -> None:
        if self.rate is not None:
            check_rate(self.rate)
        if self.decimal not in (None, ".", ","):
            raise InputError(f"the decimal mark must be '.' or ',', not {self.decimal!r}")


@dataclass
class Source:
    """One channel of a file, in blocks whose full scale is 1."""

    rate: float
    channel: int  # from 1
    channels: int
    blocks: Iterator[Floats]
    notes: list[str] = field(default_factory=list)
    name: str = ""  # of the channel
    surely_int16: bool = False  # spares checking every sample


def check_rate(rate: float) -> None:
    if not LOWEST_RATE <= rate <= HIGHEST_RATE:
        raise InputError(f"a rate of {rate:g} Hz is outside the limits of {LOWEST_RATE} to {HIGHEST_RATE} Hz")


def check_channels(count: int) -> None:
    if not 1 <= count <= MOST_CHANNELS:
        raise InputError(f"{count} channels is outside the limits of 1 to {MOST_CHANNELS}")


def pick_channel(wanted: int | str | None, names: Sequence[str]) -> int:
    """The index of the channel asked for. Unnamed channels have empty names."""
    check_channels(len(names))
    if wanted is None:
        return next((i for i, name in enumerate(names) if SOUND_NAME.search(name)), 0)
    text, known = str(wanted).strip().casefold(), [name.casefold() for name in names]
    if text.isdecimal() and 1 <= int(text) <= len(names):
        return int(text) - 1
    if text and text in known:
        return known.index(text)
    listed = ", ".join(f"{i} {name}".strip() for i, name in enumerate(names, 1))
    raise InputError(f"there is no channel {wanted}: give --channel one of {listed}")

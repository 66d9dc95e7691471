"""Text in whatever encoding an editor, a terminal or a spreadsheet chose."""

import codecs
import re
import unicodedata
from collections.abc import Iterator
from pathlib import Path

from stethos.errors import InputError

LONGEST_LINE, BLOCK = 1 << 26, 1 << 18
MOST_TITLES = 2000
# A quoted note with line breaks in it, and the rest of its row.
BROKEN_CELL = re.compile(r'(?<![^\n,;\t])"[^\W\d][^"\n]{0,500}\n[^"]{0,500}"(?![^\n,;\t])[^\n]*')
MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
TIDY = str.maketrans({"\u2212": "-", "\u2013": "-", "\u03bc": "u", "\ufeff": "", "\u200b": "", "\x1a": "", "\0": ""})


class LeftOut:
    count = first = 0

    def add(self, number: int) -> None:
        self.count, self.first = self.count + 1, self.first or number

    def notes(self) -> list[str]:
        return [f"{self.count} line(s) that are not samples were left out, from line {self.first}"] * bool(self.count)


def encoding_of(head: bytes) -> str:
    for mark, name in MARKS:
        if head.startswith(mark):
            return name
    for name, high_bytes in (("utf-16-le", head[1::2]), ("utf-16-be", head[0::2])):
        if high_bytes.count(0) > 0.4 * len(head):
            return name
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head)
    except UnicodeDecodeError:
        return "cp1252"  # digits are the same in every legacy code page; only titles could come out wrong
    return "utf-8"


def is_text(head: bytes) -> bool:
    """Whether a file of no telling name begins as lines of numbers do."""
    text = head.decode(encoding_of(head), "replace").replace("\ufeff", "")
    plain = sum(" " <= c <= "~" or c in "\t\r\n" for c in text) > 0.97 * len(text)
    return plain and sum(map(str.isdigit, text)) > 0.05 * len(text) and any(mark in text for mark in "\n\r, ")


def blocks_of(path: Path, skip: int = 0) -> Iterator[tuple[int, str]]:
    """Runs of whole lines after the first `skip`, each with the number of its first line."""
    with path.open("rb") as probe:
        encoding = encoding_of(probe.read(1 << 16))
    with path.open(encoding=encoding, errors="replace") as file:
        number = 1
        while block := file.read(BLOCK):
            block += file.readline(LONGEST_LINE - BLOCK)
            first, number = number, number + block.count("\n")
            if len(block) == LONGEST_LINE:
                raise InputError(
                    f"line {number} is over the limit of {LONGEST_LINE} characters: put one sample on a line"
                )
            if not block.isascii() or "\0" in block or "\x1a" in block:
                block = unicodedata.normalize("NFKC", block).translate(TIDY)
            if first > skip:
                yield first, block
            elif number > skip:
                yield skip + 1, block.split("\n", skip + 1 - first)[-1]


def lines_in(first: int, block: str) -> Iterator[tuple[int, str]]:
    """Lines that are not blank, with their numbers."""
    if '"' in block:  # the rest of a broken cell moves up, and leaves blank lines
        block = BROKEN_CELL.sub(lambda cell: cell[0].replace("\n", " ") + "\n" * cell[0].count("\n"), block)
    return ((number, bare) for number, line in enumerate(block.split("\n"), first) if (bare := line.strip(" ")))


def lines_of(path: Path, skip: int = 0) -> Iterator[tuple[int, str]]:
    return (line for block in blocks_of(path, skip) for line in lines_in(*block))

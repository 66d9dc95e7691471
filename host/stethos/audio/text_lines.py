"""Text in whatever encoding an editor, a terminal or a spreadsheet chose."""

import codecs
import unicodedata
from collections.abc import Iterator
from pathlib import Path

from stethos.errors import InputError

LONGEST_LINE = 1 << 26
MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
TIDY = str.maketrans({"\u2212": "-", "\u2013": "-", "\u03bc": "u", "\ufeff": "", "\u200b": "", "\x1a": "", "\0": ""})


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


def lines_of(path: Path) -> Iterator[tuple[int, str]]:
    """Lines that are not blank, with their numbers."""
    with path.open("rb") as probe:
        encoding = encoding_of(probe.read(1 << 16))
    with path.open(encoding=encoding, errors="replace") as file:
        for number, line in enumerate(iter(lambda: file.readline(LONGEST_LINE), ""), 1):
            if len(line) == LONGEST_LINE:
                raise InputError(
                    f"line {number} is over the limit of {LONGEST_LINE} characters: put one sample on a line"
                )
            if line := unicodedata.normalize("NFKC", line).translate(TIDY).strip(" \r\n"):
                yield number, line

"""Printing. Results go to standard output; status, progress and errors to standard error."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TextIO

from stethos.files import printable


def _write(stream: TextIO, line: str) -> None:
    encoding = stream.encoding or "utf-8"  # which may lack some characters
    print(printable(line).encode(encoding, "backslashreplace").decode(encoding), file=stream, flush=True)


def say(line: str = "") -> None:
    _write(sys.stdout, line)


def mention(line: str) -> None:
    _write(sys.stderr, line)


def complain(message: str) -> None:
    mention(f"stethos: {message}")


@contextmanager
def progress_bar(doing: str) -> Iterator[Callable[[float], None]]:
    """On a terminal only, and gone when done."""
    if not sys.stderr.isatty():
        yield lambda share: None
        return
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True, redirect_stdout=sys.stdout.isatty()) as bar:
        task = bar.add_task(doing, total=1)
        yield lambda share: bar.update(task, completed=share)

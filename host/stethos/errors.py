"""Errors whose message is one line: the cause, then the remedy."""

import traceback
from collections.abc import Iterator
from contextlib import contextmanager


class StethosError(Exception):
    exit_status = 2


class InputError(StethosError, ValueError):
    """A file, folder, array or setting cannot be used."""


class DeviceError(StethosError):
    """The board cannot be found, reached or used."""

    exit_status = 3


@contextmanager
def blaming_the_file(cause: str, remedy: str) -> Iterator[None]:
    """For a library that parses a file, and raises many kinds of error if it is damaged.

    An error that arises in our own code, such as a call that this version of the library lacks, is not the file's.
    """
    try:
        yield
    except (MemoryError, ImportError, NotImplementedError):
        raise
    except Exception as error:
        *_, (innermost, _) = traceback.walk_tb(error.__traceback__)
        if innermost.f_globals["__name__"].startswith("stethos."):
            raise
        raise InputError(f"{cause} ({error!s:.80}): {remedy}") from None


def not_as_expected(what: object, error: Exception) -> InputError:
    """Where stored values pass through so much of our code that the fault may be either's."""
    return InputError(
        f"{what} is not as expected ({error!r:.60}): if it was edited or damaged, restore it from a copy; "
        "if not, please report this fault of Stethos"
    )

"""Single key presses from a terminal."""

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager


@contextmanager
def keyboard() -> Iterator[Callable[[], str] | None]:
    """Yields a function that returns the keys pressed since it was last called, or None with no terminal."""
    if not sys.stdin or not sys.stdin.isatty():
        yield None
    elif sys.platform == "win32":
        import msvcrt

        yield lambda: "".join(iter(lambda: msvcrt.getwch() if msvcrt.kbhit() else "", ""))
    else:
        import select
        import termios
        import tty

        terminal = sys.stdin.fileno()
        try:
            in_background = os.tcgetpgrp(terminal) != os.getpgrp()
        except OSError:  # it is not our controlling terminal, so using it cannot stop us
            in_background = False
        if in_background:
            yield None
            return
        before = termios.tcgetattr(terminal)
        try:
            tty.setcbreak(terminal)
            yield (
                lambda: os.read(terminal, 64).decode(errors="ignore") if select.select([terminal], [], [], 0)[0] else ""
            )
        finally:
            termios.tcsetattr(terminal, termios.TCSAFLUSH, before)

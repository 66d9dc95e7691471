"""Shows a stream while another thread stores it, so that a slow display cannot cost a sample."""

import signal
import sys
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager

from stethos.cli.keys import keyboard
from stethos.cli.output import mention
from stethos.display.live import Live, Status
from stethos.errors import InputError

METER_CELLS, METER_DB = 15, 60


def _meter(status: Status) -> tuple[str, str]:
    lit = round(METER_CELLS * max(1 + status.peak_dbfs / METER_DB, 0))
    return "#" * lit + "." * (METER_CELLS - lit), "red" if status.clipping else "green"


@contextmanager
def _terminal(live: Live) -> Iterator[Callable[[], None]]:
    """Yields the function that brings the display up to date."""

    def messages() -> None:
        while live.messages:
            mention(live.messages.popleft())

    if sys.stderr.isatty():
        from rich.console import Console
        from rich.live import Live as Line
        from rich.text import Text

        with Line(console=Console(stderr=True), auto_refresh=False, redirect_stdout=False) as line:

            def redraw() -> None:
                messages()
                status = live.status()
                text = Text.assemble(status.clock(), " ", _meter(status), " ", status.words())
                text.highlight_words(["CLIPPING", "HUM", "NOISY", "NO SIGNAL", "NO SPEAKER"], "bold red")
                line.update(text, refresh=True)

            yield redraw
            redraw()
        return

    printed = time.monotonic()

    def each_second() -> None:
        nonlocal printed
        messages()
        if time.monotonic() - printed >= 1 and (status := live.status()).seconds:
            printed = time.monotonic()
            mention(f"{status.clock()}  {status.words()}")

    yield each_second
    messages()


def _window(live: Live) -> Callable[[Callable[[], bool]], None]:
    try:
        from stethos.display.window import Window
    except ImportError as error:
        missing = str(error).splitlines()[0]
        raise InputError(f"--view cannot start ({missing}): install the extra with `pip install '.[view]'`") from None
    return Window(live).run


def watch(live: Live, record: Callable[[], None], view: bool) -> None:
    """Ctrl-C, or closing the window, ends the recording in good order."""
    show, stop = _window(live) if view else None, live.stop
    handlers = {number: signal.signal(number, lambda *_: stop.set()) for number in (signal.SIGINT, signal.SIGTERM)}
    try:
        with ThreadPoolExecutor(1) as pool, keyboard() as pressed, _terminal(live) as update:
            if pressed:
                mention(live.key_help())
            future = pool.submit(record)

            def running() -> bool:
                for key in pressed() if pressed else "":
                    live.press(key)
                update()
                return not future.done()

            try:
                if show:
                    show(running)
                while not show and running():
                    wait([future], 0.1)
            finally:
                stop.set()
            wait([future])
        future.result()
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)

"""What the recorder asks of anything that samples come from."""

import threading
from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import Any, Protocol

from stethos.core.table import Settings
from stethos.streaming.timeline import Timeline

Pump = Callable[[Timeline], int]  # fills a timeline until it ends or is stopped; returns its length


@dataclass(frozen=True)
class Request:
    settings: Settings
    limit: int | None = None  # samples
    monitor: bool = False


class Source(Protocol):
    def open(self, request: Request, stop: threading.Event) -> AbstractContextManager[tuple[dict[str, Any], Pump]]:
        """Gives what `recording.json` says of the source, its `device` at least, and the function that runs it."""

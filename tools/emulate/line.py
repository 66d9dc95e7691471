"""A serial line on a local socket, which sends given bytes at given times."""

import socket
import threading
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress

Timed = tuple[float, bytes]  # seconds after the port was opened


@contextmanager
def line(pieces: Iterable[Timed]) -> Iterator[str]:
    """Gives its URL. It is unplugged after the last piece."""
    done = threading.Event()
    with socket.create_server(("127.0.0.1", 0)) as server:
        server.settimeout(0.1)

        def serve() -> None:
            while not done.is_set():
                with suppress(OSError), server.accept()[0] as host:
                    host.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                    opened = time.monotonic() + 0.1  # pyserial throws away what comes at once
                    for due, data in pieces:
                        if done.wait(max(opened + due - time.monotonic(), 0)):
                            return
                        host.sendall(data)

        thread = threading.Thread(target=serve, daemon=True)
        thread.start()
        try:
            yield f"socket://127.0.0.1:{server.getsockname()[1]}"
        finally:
            done.set()
            thread.join()


def paced(samples: list[bytes], rate: float, start_s: float = 0, burst_s: float = 0.016) -> list[Timed]:
    """In bursts, as a USB bridge hands them over."""
    step = max(round(rate * burst_s), 1)
    return [(start_s + (i + step) / rate, b"".join(samples[i : i + step])) for i in range(0, len(samples), step)]

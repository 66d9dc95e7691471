"""Release 1's client, with what release 2's docs/wire.md adds: it sends a model of its own."""

import json
import socket
import struct

from tests.release1.client import (
    ALIVE,
    AUDIO,
    END,
    ERROR,
    HELLO,
    INFO,
    SAMPLES,
    START,
    STATUS,
    TAIL,
    Heard,
    command,
    frames,
    take_audio,
)

MODEL, WANTED = 7, 8
UPLOAD, MONITOR, OWN_MODEL = 1, 2, 4


def record(address, pipeline, parameters, model, count, upload=None):
    """Streams `count` samples through `model`, with the noise monitor on: the device's own, or those in `upload`."""
    with socket.create_connection(address, timeout=60) as port:
        port.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        incoming = frames(port)
        port.sendall(b" " * 340 + command(HELLO))
        heard = Heard(next(json.loads(payload) for kind, _, payload in incoming if kind == INFO))
        flags = MONITOR | OWN_MODEL | (UPLOAD if upload else 0)
        body = struct.pack(f"<BBI16s{len(parameters)}i", flags, 255, count, pipeline.encode(), *parameters)
        port.sendall(command(START, 0, body))
        sent = 0
        for kind, index, payload in incoming:
            assert kind != ERROR, payload
            if kind == END:
                return heard
            if kind == WANTED:
                port.sendall(command(MODEL, index, model[index : index + 320]))
                continue
            if kind == STATUS:
                heard.status = struct.unpack_from("<7I2iI", payload)
            elif kind in (AUDIO, TAIL):
                take_audio(heard, kind, payload)
            if upload and sent == len(heard.raw) < count:
                piece = upload[sent : sent + 160]
                port.sendall(command(SAMPLES, sent, struct.pack(f"<{len(piece)}h", *piece)))
                sent += len(piece)
            elif kind == AUDIO and len(heard.raw) < count:
                port.sendall(command(ALIVE, len(heard.raw)))

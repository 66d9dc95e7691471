"""A client for wire 1, written from release 1's docs/wire.md alone."""

import base64
import json
import socket
import struct
import zlib
from dataclasses import dataclass, field

HELLO, START, ALIVE, SAMPLES = 1, 2, 3, 6
INFO, AUDIO, TAIL, STATUS, END, ERROR = 1, 2, 3, 4, 5, 7
STREAM = 77


@dataclass
class Heard:
    info: dict
    raw: list = field(default_factory=list)
    outputs: list = field(default_factory=list)
    findings: tuple = field(default_factory=lambda: ([], []))  # by origin
    status: tuple = ()


def command(kind, index=0, body=b""):
    plain = struct.pack("<BHHI", kind, len(body), STREAM, index) + body
    return b"$" + base64.b64encode(plain + struct.pack("<I", zlib.crc32(plain))) + b"\n"


def frames(port):
    held = b""
    while True:
        while len(held) >= 12:
            kind, check, length, _, index = struct.unpack_from("<BBHHI", held, 2)
            plausible = (
                held[:2] == b"\xa5\x5e" and check == 0xFF ^ kind ^ length & 0xFF ^ length >> 8 and length <= 1792
            )
            if plausible and len(held) < 16 + length:
                break
            if plausible and struct.pack("<I", zlib.crc32(held[: 12 + length])) == held[12 + length : 16 + length]:
                yield kind, index, held[12 : 12 + length]
                held = held[16 + length :]
            else:
                held = held[1:]
        data = port.recv(4096)
        assert data, "the device hung up"
        held += data


def take_audio(heard, kind, payload):
    _, count, channels, findings = struct.unpack_from("<IHBB", payload)
    rows = [list(struct.unpack_from(f"<{count}h", payload, 8 + 2 * count * i)) for i in range(channels)]
    if kind == AUDIO:
        heard.raw += rows.pop(0)
    heard.outputs = heard.outputs or [[] for _ in rows]
    for output, row in zip(heard.outputs, rows, strict=True):
        output += row
    for i in range(findings):
        start, length, origin, *values = struct.unpack_from("<IHH3i", payload, 8 + 2 * count * channels + 20 * i)
        heard.findings[origin].append((start, length, *values))


def record(address, pipeline, parameters, count, upload=None):
    """Streams `count` samples with the noise monitor on: the device's own, or those in `upload`."""
    with socket.create_connection(address, timeout=60) as port:
        port.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        incoming = frames(port)
        port.sendall(b" " * 340 + command(HELLO))
        heard = Heard(next(json.loads(payload) for kind, _, payload in incoming if kind == INFO))
        body = struct.pack(f"<BBI16s{len(parameters)}i", 2 | bool(upload), 255, count, pipeline.encode(), *parameters)
        port.sendall(command(START, 0, body))
        sent = 0
        for kind, _, payload in incoming:
            assert kind != ERROR, payload
            if kind == END:
                return heard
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

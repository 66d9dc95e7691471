"""Model files: integer weights with their sizes and a checksum. docs/models.md is the specification."""

import hashlib
import json
import struct
import zlib
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cache
from importlib.resources import files
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from stethos._types import Floats
from stethos.errors import InputError
from stethos.models.shapes import SHAPES

MAGIC, SUFFIX = b"STM1", ".stm"
HEADER = struct.Struct("<4s16s")
WEIGHT_ONE, BIAS_ONE = 64, 1024
MOST_ROW_SUM = 8000  # of a row's integer weights: with activations of up to 2**18, its sum then fits 32 bits
MOST_BYTES = 1 << 20

Layer = tuple[Floats, Floats]  # weights as (row, column), and biases


@dataclass(frozen=True)
class Model:
    pipeline: str
    data: bytes = field(repr=False)  # the whole file
    layers: list[Layer] = field(repr=False, compare=False)

    @property
    def sha256(self) -> str:
        return hashlib.sha256(self.data).hexdigest()


def pack(pipeline: str, layers: Sequence[Layer]) -> bytes:
    """The file of a network whose weights are already whole numbers of steps."""
    data = HEADER.pack(MAGIC, pipeline.encode())
    for weights, biases in layers:
        data += struct.pack("<2H", *weights.shape)
        data += np.rint(np.pad(biases, (0, len(biases) % 2)) * BIAS_ONE).astype("<i2").tobytes()
        data += np.rint(weights * WEIGHT_ONE).astype(np.int8).tobytes()
    return data + struct.pack("<I", zlib.crc32(data))


def parse(data: bytes, name: object) -> Model:
    """Checks everything that the core relies on. `name` says in an error where the bytes came from."""
    if len(data) < HEADER.size + 4 or not data.startswith(MAGIC[:3]):
        raise InputError(f"{name} is not a Stethos model: give a {SUFFIX} file that `python -m tools.train` wrote")
    magic, stored = HEADER.unpack_from(data)
    pipeline = stored.rstrip(b"\0").decode(errors="replace")
    if zlib.crc32(data[:-4]) != int.from_bytes(data[-4:], "little"):
        raise InputError(f"{name} is damaged or cut short (its checksum is wrong): copy it again")
    if magic != MAGIC or pipeline not in SHAPES:
        raise InputError(f"{name} is a kind of model that this release does not know: upgrade Stethos")
    misshapen = InputError(f"{name} does not have the layers of a {pipeline} model: train it again")
    layers, at = list[Layer](), HEADER.size
    for rows, columns in SHAPES[pipeline].layers:
        weights_at = at + 4 + 2 * (rows + rows % 2)
        if data[at : at + 4] != struct.pack("<2H", rows, columns) or weights_at + rows * columns > len(data):
            raise misshapen
        weights = np.frombuffer(data, np.int8, rows * columns, weights_at).reshape(rows, columns).astype(np.float64)
        if np.abs(weights).sum(axis=1).max() > MOST_ROW_SUM:
            raise InputError(f"{name} has weights so large that layer {len(layers) + 1} could overflow: train it again")
        layers.append((weights / WEIGHT_ONE, np.frombuffer(data, "<i2", rows, at + 4) / BIAS_ONE))
        at = weights_at + rows * columns
    if at + 4 != len(data):
        raise misshapen
    return Model(pipeline, data, layers)


def load(path: str | PathLike[str]) -> Model:
    try:
        with Path(path).open("rb") as file:
            return parse(file.read(MOST_BYTES), path)
    except OSError as error:
        raise InputError(f"the model {path} cannot be read: {error.strerror or error}") from None


@cache
def shipped_svm() -> dict[str, Any]:
    return dict(json.loads((files("stethos.models") / "noise-svm.json").read_bytes()))


@cache
def shipped(pipeline: str) -> Model:
    """The model that is compiled into the core."""
    return parse((files("stethos.models") / f"{pipeline}{SUFFIX}").read_bytes(), f"the shipped {pipeline} model")

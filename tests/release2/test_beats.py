"""The search for beats gives release 2's marks where a good model and a long sound seldom take it."""

import struct
import zlib

import numpy as np

import stethos
from tests.release2 import sounds
from tests.release2.released import digest, model, released_digests, released_fields

STATES, WIDTH = 5, 48  # the rows and columns of the model's last layer


def marks(samples, model_file):
    return released_fields("beats", stethos.process(samples, stethos.Settings("beats", model=model_file)).findings)


def of_many_starts():
    """Each piece begins in the middle of something."""
    pieces = sounds.restless("beats", 500_000).reshape(200, -1)[:, :600]
    return digest(findings=[marks(piece, model("beats")) for piece in pieces])


def doubtful_model(folder, divisor):
    """Release 2's, with its last layer weakened or reversed: paths tie, sounds linger, and the heart comes and goes."""
    data = model("beats").read_bytes()[:-4]
    weights = np.frombuffer(data[-STATES * WIDTH :], np.int8) // divisor
    data = data[: -STATES * WIDTH] + weights.tobytes()
    (folder / "doubtful.stm").write_bytes(data + struct.pack("<I", zlib.crc32(data)))
    return folder / "doubtful.stm"


def of_doubtful_models(folder):
    samples = sounds.restless("beats", 500_000)
    return digest(findings=[marks(samples, doubtful_model(folder, divisor)) for divisor in (8, -1)])


def test_the_first_frames():
    assert of_many_starts() == released_digests("many starts")["python"]


def test_close_calls(tmp_path):
    assert of_doubtful_models(tmp_path) == released_digests("doubtful models")["python"]

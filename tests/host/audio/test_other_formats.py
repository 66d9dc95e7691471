"""Arrays, dumps, EDF and what phones record."""

import pickle
import tempfile

import av
import edfio
import numpy as np
import pytest
import scipy.io
import soundfile

from stethos import InputError, ReadOptions, read
from stethos.merit import snr_db
from tests.support import chest

X = chest(2, 8000)
GIVEN = ReadOptions(rate=8000)
TIME = np.arange(len(X)) / 8000


@pytest.mark.parametrize(
    "array", [X, X / 32768, X.astype(">i4"), X[None], np.column_stack([TIME, X]), np.stack([0 * X, X])]
)
def test_numpy_arrays(tmp_path, array):
    np.save(tmp_path / "a.npy", array)
    assert np.array_equal(read(tmp_path / "a.npy", 8000, GIVEN).samples, X)


@pytest.mark.parametrize(
    "variables",
    [
        {"pcg": X[None] / 32768, "Fs": 8000},
        {"ecg": X[::-1], "pcg": X[:, None], "sample_rate": 8000.0},
        {"t": TIME, "y": X},
    ],
)
@pytest.mark.parametrize("kind", ["mat", "npz", "structure"])
def test_named_variables(tmp_path, variables, kind):
    path = tmp_path / ("a.npz" if kind == "npz" else "a.mat")
    if kind == "npz":
        np.savez(path, **variables)
    else:
        scipy.io.savemat(path, variables if kind == "mat" else {"take": variables})
    assert np.array_equal(read(path, 8000).samples, X)


def test_no_rate_is_invented(tmp_path):
    scipy.io.savemat(tmp_path / "a.mat", {"pcg": X[None]})
    with pytest.raises(InputError, match="--rate"):
        read(tmp_path / "a.mat", 8000)


def test_nothing_is_unpickled(tmp_path):
    class Trap:
        def __reduce__(self):
            return (tmp_path / "ran").touch, ()

    np.save(tmp_path / "a.npy", np.array([Trap()]))
    np.savez(tmp_path / "b.npz", x=np.array([Trap()]))
    (tmp_path / "c.npy").write_bytes(pickle.dumps(Trap()))
    for name in ("a.npy", "b.npz", "c.npy"):
        with pytest.raises(InputError, match="not plain numbers"):
            read(tmp_path / name, 8000, GIVEN)
    assert not (tmp_path / "ran").exists()


WIDE = X.astype("<i4")
DUMPS = {
    None: X,
    "s16be": X.astype(">i2"),
    "int32": WIDE << 16,
    "s24le": (WIDE << 8).view("u1").reshape(-1, 4)[:, :3],
    "s24be": (WIDE << 8).view("u1").reshape(-1, 4)[:, 2::-1],
    "f32le": (X / 32768).astype("<f4"),
    "s32lex2": np.column_stack([0 * WIDE, WIDE << 16]),
}


@pytest.mark.parametrize("name", DUMPS)
def test_dumps(tmp_path, name):
    (tmp_path / "a.bin").write_bytes(DUMPS[name].tobytes())
    assert np.array_equal(read(tmp_path / "a.bin", 8000, ReadOptions(rate=8000, sample_format=name)).samples, X)
    if name in ("s16be", "int32", "s24le", "f32le"):
        with pytest.raises(InputError, match="--sample-format"):
            read(tmp_path / "a.bin", 8000, GIVEN)


@pytest.mark.parametrize(("kind", "signal"), [(edfio.Edf, edfio.EdfSignal), (edfio.Bdf, edfio.BdfSignal)])
def test_edf(tmp_path, kind, signal):
    slow = signal(np.sin(np.arange(500)), 250, label="ECG")
    kind([slow, signal(X / 1e4, 8000, label="Heart sound", physical_range=(-3, 4))]).write(tmp_path / "a.edf")
    got = read(tmp_path / "a.edf", 8000).samples / 1
    assert snr_db(X, got * X.std() / got.std()) > 60
    (tmp_path / "a.edf").write_bytes((tmp_path / "a.edf").read_bytes()[:300])
    with pytest.raises(InputError, match="damaged EDF"):
        read(tmp_path / "a.edf", 8000)


class Pipe:
    """It cannot seek, so a writer cannot go back to fill in the length."""

    def __init__(self, file):
        self.write = file.write


def encode(path, container, codec, piped=False):
    with path.open("wb") as file, av.open(Pipe(file) if piped else file, "w", format=container) as out:
        stream, frame = out.add_stream(codec, 8000, layout="mono"), av.AudioFrame.from_ndarray(X[None], "s16", "mono")
        frame.sample_rate, frame.pts = 8000, 0
        out.mux([*stream.encode(frame), *stream.encode(None)])
    return path


@pytest.mark.parametrize(
    ("name", "container", "codec"),
    [
        ("a.m4a", "ipod", "aac"),
        ("a.wav", "3gp", "aac"),
        ("a.webm", "webm", "libopus"),
        ("a.caf", "caf", "adpcm_ima_qt"),
    ],
)
def test_phone_recordings(tmp_path, name, container, codec):
    audio = read(encode(tmp_path / name, container, codec), 8000)
    assert abs(len(audio.samples) - len(X)) < 1024
    assert np.corrcoef(X[:15000], audio.samples[:15000])[0, 1] > 0.8


def test_flac_from_a_pipe(tmp_path):
    assert np.array_equal(read(encode(tmp_path / "a.flac", "flac", "flac", piped=True), 8000).samples, X)


def test_a_playlist_opens_no_other_file(tmp_path):
    soundfile.write(tmp_path / "b.wav", X, 8000)
    (tmp_path / "a.m4a").write_text("ffconcat version 1.0\nfile b.wav\n")
    with pytest.raises(InputError, match="not audio"):
        read(tmp_path / "a.m4a", 8000)


def test_a_rate_that_disagrees_with_a_header(tmp_path):
    soundfile.write(tmp_path / "a.wav", X, 4000)
    assert "--force-rate" in read(tmp_path / "a.wav", 8000, GIVEN).notes[0]
    assert np.array_equal(read(tmp_path / "a.wav", 8000, ReadOptions(rate=8000, force_rate=True)).samples, X)


def test_a_dead_channel_is_passed_over(tmp_path):
    both = np.column_stack([np.random.default_rng(0).integers(-9, 9, len(X), np.int16), X])
    soundfile.write(tmp_path / "a.wav", both, 8000)
    (tmp_path / "a.hea").write_text("a 2 8000\na.wav 16+44\na.wav 16+44\n")
    for name in ("a.wav", "a.hea"):
        assert np.array_equal(read(tmp_path / name, 8000).samples, X)


@pytest.mark.parametrize(
    "header",
    ["a 999999999999 8000", "a 1 8000 -5\na.dat 16", "a 1 1\na.dat 16x99999999", f"a 1 8000\na.dat 16+{10**30}",
     f"a 1 8000\na.dat 16 1({10**400})", "a 1 nan\na.dat 16", "a 1 8000\npointer.dat 16", "#" * 2_000_000],
    ids=lambda text: repr(text[:24]),
)  # fmt: skip
def test_absurd_wfdb_headers(tmp_path, header):
    (tmp_path / "a.dat").write_bytes(X.tobytes())
    (tmp_path / "pointer.dat").write_text("version https://git-lfs.github.com/spec/v1\n")
    (tmp_path / "a.hea").write_text(header)
    with pytest.raises(InputError, match=r"^[^\n]{,400}$"):
        read(tmp_path / "a.hea", 8000)


def test_a_full_temporary_disk_is_named(tmp_path, monkeypatch):
    def full(self, data):
        raise OSError(28, "No space left on device")

    soundfile.write(tmp_path / "a.wav", X, 8000)
    monkeypatch.setattr(tempfile.SpooledTemporaryFile, "write", full)
    with pytest.raises(InputError, match=r"no room in the temporary folder.*TMPDIR"):
        read(tmp_path / "a.wav", 8000)

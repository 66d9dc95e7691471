import csv
import struct
import warnings

import numpy as np
import pytest
import soundfile
from scipy.io import wavfile

from stethos import InputError, ReadOptions, read
from stethos.audio import writer
from stethos.batch.inputs import expand
from stethos.merit import snr_db
from tests.support import chest

X = chest(1, 8000)


def wav(tmp_path, x=X, name="a.wav", rate=8000, **options):
    soundfile.write(tmp_path / name, x, rate, **options)
    return tmp_path / name


def patched(path, marker, offset, data):
    content = bytearray(path.read_bytes())
    at = content.index(marker) + offset
    content[at : at + len(data)] = data
    path.write_bytes(content)
    return path


@pytest.mark.parametrize(
    ("container", "subtype", "endian"),
    [(c, s, "FILE") for c in ("WAV", "WAVEX", "RF64") for s in ("PCM_16", "PCM_24", "PCM_32", "FLOAT", "DOUBLE")]
    + [("WAV", "PCM_24", "BIG"), ("WAV", "FLOAT", "BIG"), ("FLAC", "PCM_16", "FILE"), ("FLAC", "PCM_24", "FILE")],
)
def test_lossless_formats_give_the_same_samples(tmp_path, container, subtype, endian):
    x = X / 32768 if subtype in ("FLOAT", "DOUBLE") else X
    audio = read(wav(tmp_path, x, "né à 2.WAV", format=container, subtype=subtype, endian=endian), 8000)
    assert np.array_equal(audio.samples, X)
    assert (audio.gain, audio.notes) == (1, ())


@pytest.mark.parametrize(
    ("name", "subtype"),
    [("a.wav", "PCM_U8"), ("a.wav", "ULAW"), ("a.wav", "IMA_ADPCM"), ("a.ogg", None), ("a.mp3", None)],
)
def test_lossy_formats(tmp_path, name, subtype):
    audio = read(wav(tmp_path, name=name, subtype=subtype), 8000)
    assert snr_db(X, audio.samples[: len(X)] / audio.gain) > 15


@pytest.mark.parametrize("rate", [2000, 11025, 44100, 192000])
def test_resampling_keeps_time_and_level(tmp_path, rate):
    def tone(at):
        t = np.arange(at) / at
        return 0.5 * np.sin(2 * np.pi * 300 * t) * np.sin(np.pi * t) ** 2

    assert snr_db(tone(5000) * 32768, read(wav(tmp_path, tone(rate), rate=rate), 5000).samples) > 75


@pytest.mark.parametrize(("scale", "subtype"), [(40, "FLOAT"), (1e-6, "FLOAT"), (1 / 200, "PCM_24")])
def test_loud_and_quiet_files_keep_their_detail(tmp_path, scale, subtype):
    audio = read(wav(tmp_path, X / 32768 * scale, subtype=subtype), 8000)
    assert snr_db(X * float(scale), audio.samples / audio.gain) > 70


def test_overshoot_from_resampling_is_not_clipped(tmp_path):
    audio = read(wav(tmp_path, np.tile(np.repeat(np.int16([32767, -32768]), 50), 20), rate=2000), 8000)
    assert audio.gain == 0.5
    assert 16384 < audio.samples.max() < 32767


def test_channels(tmp_path):
    path = wav(tmp_path, np.column_stack([0 * X, X]))
    assert read(path, 8000, ReadOptions(1)).notes == ("used channel 1 of 2", "it is silent: try another --channel")
    for options in (None, ReadOptions(channel=2)):
        assert np.array_equal(read(path, 8000, options).samples, X)
    with pytest.raises(InputError, match="no channel 3"):
        read(path, 8000, ReadOptions(channel=3))


@pytest.mark.parametrize(
    ("marker", "offset", "data"),
    [
        (b"fmt ", 20, struct.pack("<H", 4)),
        (b"fmt ", 20, struct.pack("<H", 0)),
        (b"fmt ", 16, struct.pack("<I", 1)),
        *((marker, 4, struct.pack("<I", size)) for marker in (b"RIFF", b"data") for size in (0, 36, 4096, 2**32 - 1)),
    ],
)
def test_headers_that_are_wrong_in_ordinary_ways(tmp_path, marker, offset, data):
    assert np.array_equal(read(patched(wav(tmp_path), marker, offset, data), 8000).samples, X)


@pytest.mark.parametrize("trailer", [b"LIST\4\0\0\0INFO", b"id3 \2\0\0\0ab", b"ID3\3" + bytes(20), b"TAG" + bytes(125)])
def test_metadata_after_the_samples_is_not_sound(tmp_path, trailer):
    path = wav(tmp_path)
    path.write_bytes(path.read_bytes() + trailer)
    assert np.array_equal(read(path, 8000).samples, X)


def test_a_cut_file_gives_what_it_has_and_says_so(tmp_path):
    path = wav(tmp_path)
    path.write_bytes(path.read_bytes()[:-1001])
    audio = read(path, 8000)
    assert np.array_equal(audio.samples, X[:-501])
    assert "declares" in audio.notes[0]


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda p: p.write_bytes(b""), "empty"),
        (lambda p: None, "cannot be read"),
        (lambda p: p.mkdir(), "folder"),
        (lambda p: p.write_bytes(b"%PDF-1.4 " * 99), "not audio"),
        (lambda p: p.write_bytes(b"RIFF\0\0\0\0WAVEfmt "), "cut short"),
        (lambda p: wav(p.parent, X[:0]), "too short"),
        (lambda p: wav(p.parent, np.array([0, 0, np.nan]), subtype="FLOAT"), "sample 2 is NaN"),
        (lambda p: wav(p.parent, rate=50), "limits"),
        (lambda p: wav(p.parent, rate=2_000_000), "limits"),
        (lambda p: patched(wav(p.parent), b"fmt ", 10, b"\xff\xff"), "65535 channels"),
        (lambda p: patched(wav(p.parent), b"fmt ", 22, b"\x40\0"), "64-bit integer"),
    ],
)
def test_bad_files_get_one_clear_line(tmp_path, make, words):
    make(tmp_path / "a.wav")
    with pytest.raises(InputError, match=f"^[^\n]*a.wav: [^\n]*{words}[^\n]*$"):
        read(tmp_path / "a.wav", 8000)


def test_folders_give_their_recordings_and_not_their_labels(tmp_path):
    (tmp_path / "sub").mkdir()
    for name in ("a.WAV", "a.csv", "a.hea", "._a.wav", "sub/b.flac", "sub/c.hea", "sub/c.dat", "notes.txt"):
        (tmp_path / name).touch()
    assert [p.name for p in expand([tmp_path, tmp_path / "a.WAV"])] == ["a.WAV", "b.flac", "c.hea"]


def test_a_recording_past_4_gb_becomes_rf64(tmp_path, monkeypatch):
    monkeypatch.setattr(writer, "RIFF_LIMIT", 9000)
    out = writer.WavWriter(tmp_path / "a.wav", 8000)
    out.write(X[:4000])
    out.write(X[4000:])
    out.close()
    assert soundfile.info(tmp_path / "a.wav").format == "RF64"
    assert np.array_equal(soundfile.read(tmp_path / "a.wav", dtype="int16")[0], X)
    assert np.array_equal(read(tmp_path / "a.wav", 8000).samples, X)


def test_every_real_file_is_read_correctly(data):
    with (data / "manifest.csv").open() as file:
        rows = list(csv.DictReader(file))
    for row in rows:
        path, rate = data / row["path"], int(row["rate_hz"])
        if "64bit.wav" in path.name:
            with pytest.raises(InputError, match="64-bit integer"):
                read(path, rate)
            continue
        if row["kind"] == "format" and "ulaw" not in path.name and "rf64" not in path.name:  # old SciPy lacks it
            with warnings.catch_warnings(action="ignore"):
                stored = wavfile.read(path)[1]
            size = 2.0 ** (8 * stored.itemsize - 1) if stored.dtype.kind in "iu" else 1
            truth = (stored.reshape(len(stored), -1) / size - (stored.dtype.kind == "u")).T
        else:
            truth = soundfile.read(path, always_2d=True)[0].T
        assert truth.shape[1] == round(float(row["seconds"]) * rate) or row["kind"] != "format"
        for channel, expected in enumerate(truth, 1):
            audio = read(path, rate, ReadOptions(channel))
            assert abs(len(audio.samples) / rate - float(row["seconds"])) < 1e-3, path
            taken = expected * 32768 * audio.gain - audio.samples
            if np.abs(taken).max() > 0.51:  # only an offset may go, and only one that matters
                assert abs(expected.mean()) > 0.3 * expected.std(), path
                assert np.ptp(taken) <= 1.02, path
                assert abs(audio.samples.mean()) <= 0.51 * audio.gain + 0.5, path

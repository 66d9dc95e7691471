import re

import numpy as np
import pytest
import soundfile

from stethos import InputError, ReadOptions, read
from stethos.merit import snr_db
from tests.support import chest

X = chest(0.5, 2000)
RATE = ReadOptions(rate=2000)


def rows(form, header=""):
    return header + "".join(
        form.format(n=n, t=n / 2000, ms=n / 2, us=n * 500, x=x, f=x / 32768) + "\n" for n, x in enumerate(X)
    )


def read_text(tmp_path, text, options=None, encoding="utf-8"):
    (tmp_path / "a.csv").write_bytes(text.encode(encoding))
    return read(tmp_path / "a.csv", 2000, options)


@pytest.mark.parametrize(
    "text",
    [
        rows("{t},{x}", "time,value\n"),
        rows("{t},{f}"),
        rows("{t:.4f}, {f:.10e}", "Stethoscope test 3\nRecorded 2024\n\nTime (s), Amplitude\n"),
        rows("{ms};{f:.15f}", "sep=;\nZeit [ms];Wert\n").replace(".", ","),
        rows("{t}\t{f}", "t\tx\n").replace(".", ","),
        rows('"{t}","{f}"', '"time","x"\n').replace(".", ","),
        rows("{us} {x}", "# micros adc\n"),
        rows("{n},{t},{x},", ",time_s,mic,\n"),
        rows("{x}|{ms}", "mic|millis\n"),
        rows("{t},{x}", "time,mic\n").replace("-", "\u2212").replace("\n", "\r\n\r\n"),
        rows("{t},{x}", "time,mic\n").replace("\n", "\r") + ",\r",
        rows("10:00:{t:07.4f},{x}"),
        rows("{ms},{x}", "time,value\nms,counts\n"),
        rows("{t},,{x},", "time,note,value,remark\n"),
        rows("{t},7,{x}", "time,ecg,pcg\n"),
        rows("time_us:{us},mic:{x}"),
        rows("{ms} ms,{x} mV", "time,x\n"),
        re.sub(r"-(\d+)", r"(\1)", rows("{t},{x}", "time,x\n")),
        re.sub(r"-(\d+)", r"\1-", rows("{t};{x}", "time;x\n")),
        rows('{t},"left\nbase, 18 °C",{x}', "time,site,x\n"),
        rows("apex,{t},{x}", "site,time,x\n") + "Total,250,17\n",
    ],
    ids=lambda text: repr(text[:24]),
)
def test_files_with_times(tmp_path, text):
    assert np.array_equal(read_text(tmp_path, text).samples, X)


@pytest.mark.parametrize(
    "text",
    [
        rows("{x}"),
        rows("{f}", "amplitude\n").replace(".", ","),
        rows("{n},{x}"),
        rows("12:34:56.789 -> {x}", "Booting v2\n"),
        rows("mic:{x}"),
        rows("({x},)"),
        str(X.tolist()),
    ],
    ids=lambda text: repr(text[:24]),
)
def test_files_that_need_a_rate(tmp_path, text):
    assert np.array_equal(read_text(tmp_path, text, RATE).samples, X)
    with pytest.raises(InputError, match="--rate"):
        read_text(tmp_path, text)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
def test_encodings(tmp_path, encoding):
    assert np.array_equal(read_text(tmp_path, rows("{us};{x}", "Mesuré\nTemps (µs);Son\n"), None, encoding).samples, X)


def test_unsigned_counts_are_centred(tmp_path):
    audio = read_text(tmp_path, "\n".join(map(str, 2048 + X // 16)), RATE)
    assert np.array_equal(audio.samples, X // 16 - round((X // 16).mean()))
    assert "unsigned" in audio.notes[0]


def test_times_rounded_more_coarsely_than_the_samples(tmp_path):
    text = "ms,x\n" + "".join(f"{n // 2},{x}\n" for n, x in enumerate(X))
    assert snr_db(X, read_text(tmp_path, text).samples) > 60


def test_columns_by_name_or_number(tmp_path):
    text = rows("{t},7,{x}", "time,ecg,pcg\n")
    for channel in ("PCG", 2):
        assert np.array_equal(read_text(tmp_path, text, ReadOptions(channel)).samples, X)


def test_a_cut_last_line_is_left_out_and_named(tmp_path):
    audio = read_text(tmp_path, rows("{t},{x}") + "0.5")
    assert np.array_equal(audio.samples, X)
    assert "line 1001" in audio.notes[0]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (rows("{t},{x}", "t,x\n").replace("0.25,", "0.25,oops"), "line 502 is not a row"),
        ("t,x\n0,1\n0.001,nan\n0.002,3\n", "line 3 holds NaN"),
        ("t,x\n0,1\n0.001,\n0.002,3\n0.003,4\n", "line 3"),
        (
            "t,x\n" + "".join(f"{n / 2000 + 9999 * (n > 19)},{n % 7}\n" for n in range(50)),
            "time jumps by 9999 s at line 22",
        ),
        (rows("{ms},{x}", "time,x\n"), "name their unit"),
        ("12,5\n7,25\n9,75\n", "--decimal"),
        ("512\n1.023\n998\n", "--decimal"),
        (rows("{t},{x}", "time,x\n0,N/A\n"), "line 2 is not a row"),
        (rows("{t},{x} mV", "time,x\n").replace("0 mV", "0 V"), "unit after a number"),
        (rows("{t}", "time\n"), "only rises"),
        (rows("{t},{x}", "t,x\n").replace("0.25,", "#DIV/0!,"), "line 502 is not a row"),
        ("dear diary\n", "no numbers"),
    ],
    ids=lambda text: repr(text[:24]),
)
def test_what_is_ambiguous_or_broken_is_named(tmp_path, text, words):
    with pytest.raises(InputError, match=words):
        read_text(tmp_path, text)


def test_the_decimal_option_settles_it(tmp_path):
    assert read_text(tmp_path, "512\n-1.023\n998\n", ReadOptions(rate=2000, decimal=",")).samples.tolist() == [
        512,
        -1023,
        998,
    ]


def packed_212(values):
    a, b = (values & 0xFFF).reshape(-1, 2).T
    return np.column_stack([a & 255, a >> 8 | b >> 8 << 4, b & 255]).astype(np.uint8).tobytes()


@pytest.mark.parametrize(
    ("code", "shift", "encode"),
    [
        (16, 0, lambda v: v.astype("<i2").tobytes()),
        (61, 0, lambda v: v.astype(">i2").tobytes()),
        (160, 0, lambda v: (v + 32768).astype("<u2").tobytes()),
        (80, 8, lambda v: (v + 128).astype("u1").tobytes()),
        (212, 4, packed_212),
        (24, -8, lambda v: v.astype("<i4").view("u1").reshape(-1, 4)[:, :3].tobytes()),
        (32, -16, lambda v: v.astype("<i4").tobytes()),
    ],
)
def test_wfdb_formats(tmp_path, code, shift, encode):
    stored = (X // 2.0**shift).astype(int)
    (tmp_path / "r.dat").write_bytes(encode(np.column_stack([0 * stored, stored + 5]).ravel()))
    lines = [
        "# a comment",
        "r 2 2000 1000",
        f"r.dat {code} 200/mV 0 0 0 0 0 ECG",
        f"r.dat {code} 1(5)/NU 0 0 0 0 0 PCG",
    ]
    (tmp_path / "r.hea").write_text("\r\n".join(lines))
    audio = read(tmp_path / "r.hea", 2000)
    assert np.array_equal(audio.samples, stored * 2.0**shift)
    assert audio.notes == ("used channel 2 of 2 (PCG)",)


def test_wfdb_header_over_a_wav_file(tmp_path):
    (tmp_path / "a.hea").write_text(
        "a 2 2000 1000\na.wav 16+44 1 16 0 0 0 0 PCG\na.dat 16 1000 16 0 0 0 0 ECG\n# Normal\n"
    )
    soundfile.write(tmp_path / "a.wav", X, 2000)
    assert np.array_equal(read(tmp_path / "a.hea", 2000).samples, X)
    with pytest.raises(InputError, match=r"a\.dat is missing"):
        read(tmp_path / "a.hea", 2000, ReadOptions("ECG"))

"""Text as loggers and instruments write it: the right samples, or a message that names the doubt."""

import json

import numpy as np
import pytest

from stethos import InputError, ReadOptions, read
from stethos.audio import reading
from stethos.audio.text import lines
from tests.support import chest

X = chest(2, 2000)
GIVEN = ReadOptions(rate=2000)


def rows(form, header=""):
    def row(n, x):
        clock = f"10:00:{n / 2000:07.4f}"
        return form.format(
            n=n, t=n / 2000, x=x, f=x / 32768, clock=clock, wrap=n % 16, ecg=(n * n) % 900, hiss=n * n % 3
        )

    return header + "".join(row(n, x) + "\n" for n, x in enumerate(X))


def buffers(size, form):
    return "".join(form(X[at : at + size].tolist(), at) + "\n" for at in range(0, len(X), size))


def joined(mark):
    return lambda part, at: mark.join(map(str, part))


def inserted(text, line, every):
    return "".join(row + "\n" + (line + "\n") * (n % every == 5) for n, row in enumerate(text.splitlines()))


@pytest.fixture
def load(tmp_path):
    def load(text, options=None, name="a.txt"):
        (tmp_path / name).write_text(text)
        return read(tmp_path / name, 2000, options)

    return load


SIGNALS = {"dev": {"column": ["nSeq", "DI", "A1"], "sampling rate": 2000}}
SIDE = {0: "Record Length,4000,", 1: "Sample Interval,5e-4,", 5: "Source,CH2,"}
WITH_A_RATE = {
    "pandas": rows("{n},2025-03-01 {clock},{x}", ",when,mic\n"),
    "zoned": rows("2025-03-01T{clock}+01:00,{x}"),
    "spaced date": rows("01.03.2025 {clock} {x}"),
    "elapsed": rows("0 days {clock},{x}", "time,mic\n"),
    "physionet": rows("'0:{t:07.4f}',{x}", "'Elapsed time','PCG'\n'm:ss.mmm','mV'\n"),
    "since 1970": "timestamp,x\n" + "".join(f"{1.74e12 + n / 2},{x}\n" for n, x in enumerate(X)),
    "notes": rows("{t},{x},second space 2", "time,mic,site\n"),
    "first note": rows("{t},{x}", "time,mic,note\n").replace(f",{X[0]}\n", f",{X[0]},begin\n", 1),
    "long note": rows("{t},{x},", "time,mic,note\n").replace(",\n", ',"' + "so, " * 50_000 + '"\n', 1),
    "marker": inserted(rows("{t},{x},", "time,mic,marker\n"), "", 99).replace(",\n\n", ",1\n"),
    "minutes": "Time (min),x\n" + "".join(f"{n / 120000},{x}\n" for n, x in enumerate(X)),
    "hours": "t [h],x\n" + "".join(f"{n / 7.2e6},{x}\n" for n, x in enumerate(X)),
    "midnight": rows("{clock},{x}").replace("10:00:00", "23:59:59").replace("10:00:01", "00:00:00"),
    "comment": rows("{x}", "# fs = 2 kHz, gain 24 dB\n"),
    "grouped rate": rows("{x}", "Baud rate: 115200\nSampling frequency (Hz): 2,000\n"),
    "labelled rate": rows("{x}", "rate=2000\ngain:24\n"),
    "stacked rate": rows("{x}", "fs,bits\n2000,16\n"),
    "interval": rows("{x}", "Sample interval: 500 us\n"),
    "stamped on arrival": "".join(f"10:00:{n // 16 / 125:06.3f} -> {x}\n" for n, x in enumerate(X)),
    "json": rows('{{"t": {t}, "ecg": {ecg}, "mic": {x}}}'),
    "rdsamp": rows("'0:{t:07.4f}',{ecg},{x}", "'Elapsed time','ECG','PCG'\n'hh:mm:ss.mmm','mV','mV'\n"),
    "messages under a header": inserted(rows("{t},{x}", "time,mic\n"), "WiFi lost, retrying", 700),
    "rigol": rows("{n},{f},", "X,CH1,Start,Increment,\nSequence,Volt,-1.0e+00,5.0e-04,\n"),
    "tektronix": "".join(f"{SIDE.get(n, ',,')},{n / 2000},{x},\n" for n, x in enumerate(X)),
    "keysight": rows("{t:+.6E},{f:+.9E}", "x-axis,1\nsecond,Volt\n"),
    "labchart": rows("{t}\t{ecg}\t{x}", "Interval=\t0.5 ms\nChannelTitle=\tLead\tPCG\nRange=\t2 V\t2 V\n"),
    "labchart untimed": rows("{ecg}\t{x}", "Interval=\t0.0005 s\nChannelTitle=\tLead\tPCG\nTopValue=\t2\t2\n"),
    "biopac": rows(
        "{t}\t{ecg}\t{x}\t",
        "a.acq\n0.5 msec/sample\n2 channels\nLead\nmV\nStethoscope\nmV\nsec\tCH1\tCH2\t\n\t4000\t4000\t\n",
    ),
    "opensignals": rows("{wrap}\t0\t{x}\t", f"# OpenSignals\n# {json.dumps(SIGNALS)}\n# EndOfHeader\n"),
    "channel column": rows("{t},1,0\n{t},2,{x}", "Time [s],Channel,Value\n"),
    "unnamed channel column": rows("{t},0,2048\n{t},1,{x}"),
    "channel words": rows("{t},ecg,{ecg}\n{t},pcg,{x}", "time,kind,value\n"),
    "time above samples": ",".join(str(n / 2000) for n in range(len(X))) + "\n" + ",".join(map(str, X)),
    "audacity stereo": rows("0.0\n{f}", "Sample Rate: 2000 Hz.\nLeft channel then Right channel on alternate lines\n"),
}
WITHOUT = {
    "platformio": rows("10:00:00.123 > {x}"),
    "tera term": rows("[Sat Mar 01 10:00:00.123 2025] {x}"),
    "serial studio": rows("2025/03/01/ 10:00:00::123,{x}"),
    "plot limits": rows("-9000 9000 {x}"),
    "wrapping counter": rows("{wrap},{x}"),
    "second counter": rows("7,{n},{x}"),
    "dead column": rows("{hiss};{x}"),
    "empty column": rows("nan,{x}"),
    "units": rows("{ecg},{x}", "ECG,PCG\nmV,mV\n"),
    "two labels": rows(">ecg:{ecg}\n>mic:{x}"),
    "two words": rows("ecg {ecg}\nmic {x}"),
    "status lines": inserted(rows("{x}"), "BPM: 72", 500),
    "status among labels": inserted(rows("mic:{x}"), "battery:87", 50),
    "teleplot": rows(">mic:{n}:{x}"),
    "colours": inserted(rows("\x1b[0;32mI ({n}) adc: mic={x}\x1b[0m"), "\x1b[0;33mW (7) wifi: lost 3 packets", 900),
    "padded": rows("ch0 = {x:7}  mV", "rst:0x1 (POWERON_RESET),boot:0x13\nload:0x3fff0030,len:1344\n"),
    "bytes": rows("b'{x}\\r\\n'"),
    "quoted": rows('"{x}"'),
    "banners": inserted(rows("{x}"), "ets Jun  8 2016 00:22:57\n2025-03-01\nReady.", 1000),
    "date on top": rows("{f}", "2021\n3\n14\n15\n48\n27.5\n"),
    "rate on top": rows("{x}", "2000\n"),
    "count on top": rows("{f}", "4000\n"),
    "counts on top": rows("{f} 0", "4000 4000\n"),
    "start and rate on top": rows("{x}", "1740823200.0\n"),
    "lists": buffers(500, lambda part, at: str(part)),
    "short lists": buffers(32, lambda part, at: str(part)),
    "ragged lists": buffers(300, joined(",")),
    "arrays": buffers(64, lambda part, at: f"10:00:00.123 -> array('h', {part})"),
    "stamped lists": buffers(400, lambda part, at: f"{at + 90000} " + " ".join(map(str, part))),
    "rows of 16": buffers(16, joined(",")),
    "rows of 100": buffers(100, joined(" ")),
    "quoted list": f'id,samples\n1,"{X.tolist()}"\n',
}


@pytest.mark.parametrize("name", WITH_A_RATE)
def test_files_that_give_their_rate(load, name):
    assert np.array_equal(load(WITH_A_RATE[name]).samples, X)


@pytest.mark.parametrize("name", WITHOUT)
def test_files_that_need_one(load, name):
    assert np.array_equal(load(WITHOUT[name], GIVEN).samples, X)
    with pytest.raises(InputError, match="--rate"):
        load(WITHOUT[name])


@pytest.mark.parametrize("name", ["pandas", "tektronix", "biopac", "marker", "channel words"])
def test_where_blocks_end_changes_nothing(load, name, monkeypatch):
    monkeypatch.setattr(lines, "BLOCK", 97)
    assert np.array_equal(load(WITH_A_RATE[name]).samples, X)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (WITHOUT["plot limits"], "1 (constant), 2 (constant): --channel"),
        (WITHOUT["count on top"], "--skip-lines"),
        (WITHOUT["status lines"], "8 line(s) that are not samples were left out, from line 7"),
        (WITHOUT["rows of 16"], "give --channel"),
        (rows("{x},{x}1"), "channel 2 could as well be the sound: --channel"),
        (rows("{t},{x}").replace("\n1.5,", "1.5,"), "from line 3000"),
        (rows("{x},").replace(",\n", ",", 1000).replace(",", ",\n", 999), "from line 1000"),
        (inserted(rows("mic:{x}"), "ic:12", 3000), "2 line(s) that are not samples were left out, from line 7"),
        (rows("{wrap}"), "a counter"),
        (rows("{t},,{x}", "time,pcg,other\n"), "column pcg is empty"),
        (rows("{x}", "fs: 1000\n"), "it states 1000 Hz"),
    ],
    ids=lambda text: repr(text[:24]),
)
def test_a_doubt_is_named(load, text, words):
    assert words in " ".join(load(text, GIVEN).notes)


LEVELS = "".join(f"{20 * np.log10(max(abs(int(x)), 1) / 32768):.4f}\n" for x in X)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (LEVELS, "dB"),
        ("Level (dBFS)\n" + LEVELS, "dB"),
        (rows("{t},{x}", "t,x\n").replace("\n1.5,", "1.5,"), "line 3001 is not a row"),
        ("version https://git-lfs.github.com/spec/v1\noid sha256:12\nsize 80044\n", "git lfs pull"),
        (str([X.tolist(), X.tolist()]), "several lists"),
        ("t;" + "122" * 30_000 + "x;5\n", "one sample on each line"),
        (rows("{n},{x}").replace("\n7,", "\ninf,").replace(f",{X[9]}\n", ",nan\n"), "NaN"),
    ],
    ids=lambda text: repr(text[:24]),
)
def test_what_is_not_a_waveform_is_refused(load, text, words):
    with pytest.raises(InputError, match=words):
        load(text, GIVEN)


def test_the_flags_settle_the_guesses(load):
    assert len(load(WITHOUT["count on top"], ReadOptions(rate=2000, skip_lines=0)).samples) == len(X) + 1
    assert np.array_equal(load(rows("{x}", "3\n7\n"), ReadOptions(rate=2000, skip_lines=2)).samples, X)
    assert np.array_equal(load(WITHOUT["rows of 16"], ReadOptions(2, 2000)).samples, X[1::16])
    assert np.array_equal(load(buffers(2, joined(";")), ReadOptions("joined", 2000)).samples, X)
    assert np.array_equal(load(WITHOUT["lists"], ReadOptions(2, 2000)).samples, X[500:1000])


def test_like_channels_are_not_taken_for_buffers(load):
    text = "".join(",".join(str(x + 3 * i) for i in range(8)) + "\n" for x in X)
    assert np.array_equal(load(text, GIVEN).samples, X)


@pytest.mark.parametrize("name", ["a.dat", "a.lvm", "capture"])
def test_text_is_known_by_what_it_holds(load, name):
    assert np.array_equal(load(rows("{x}"), GIVEN, name).samples, X)


def test_limits(load, monkeypatch):
    monkeypatch.setattr(reading, "MOST_VALUES", 1000)
    for text in (rows("{x}"), WITHOUT["lists"]):
        with pytest.raises(InputError, match="limit of 1000 numbers"):
            load(text, GIVEN)
    monkeypatch.setattr(lines, "BLOCK", 100)
    monkeypatch.setattr(lines, "LONGEST_LINE", 1000)
    with pytest.raises(InputError, match="line 1 is over the limit"):
        load(WITHOUT["lists"], GIVEN)

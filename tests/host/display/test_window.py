import time

import numpy as np
import pytest

import stethos
from stethos.display.live import Live
from tests.support import chest, missing


@pytest.fixture
def view(monkeypatch):
    monkeypatch.setenv("QT_QPA_PLATFORM", "offscreen")
    try:
        from stethos.display import window
    except ImportError as error:
        missing(f"Qt ({error})")
    return window


def test_a_slow_window_costs_no_sample(view, cli, tmp_path, monkeypatch):
    """One redraw outlasts the 5 s after which the device would give up on a silent host."""
    refresh, shown = view.Window.refresh, []

    def slow(window):
        refresh(window)
        shown.append(window.curves["raw"].yData)
        time.sleep(6 if len(shown) == 5 else 0)

    monkeypatch.setattr(view.Window, "refresh", slow)
    assert cli("stream", "--port", "sim", "--pipeline", "heart-lung", "--seconds", 8, "--view", "-o", tmp_path)[0] == 0
    x = chest(60, 2500)[:20000]
    assert np.array_equal(stethos.Recording(tmp_path).samples(), x)
    assert len(shown[-1]) > 10000
    assert np.array_equal(shown[-1] * 32768, x[: len(shown[-1])])


def test_closing_the_window_ends_the_recording(view, cli, tmp_path, monkeypatch):
    monkeypatch.setattr(view.Window, "refresh", lambda window: window.live.status().seconds and window.widget.close())
    assert cli("stream", "--port", "sim", "--pipeline", "noise-detect", "--view", "-o", tmp_path)[0] == 0
    assert stethos.verify_recording(tmp_path).passed


def test_keys_work_in_the_window(view):
    from PySide6.QtTest import QTest

    live = Live(stethos.Settings("heart-lung").pipeline)
    window = view.Window(live)
    QTest.keyClicks(window.widget, "mq")
    window.widget.close()
    assert (list(live.inbox), live.stop.is_set()) == ([{"type": "mark", "sample": 0}], True)


def test_the_status_warns_of_a_bad_take():
    live = Live(stethos.Settings("heart-lung").pipeline)
    live.on_samples("raw", 0, np.full(100, 32767, np.int16))
    live.on_event({"type": "gap", "track": "raw", "start": 100, "length": 50, "cause": "link"})
    live.on_event({"type": "finding", "origin": 1, "segment": 0, "start": 0, "length": 6000, "values": [1, 9, 0]})
    assert live.status().words().strip() == "0 dBFS CLIPPING  -- bpm  NOISY  lost 50  load --"
    assert list(live.messages) == ["Lost 50 samples at 0.04 s (link)"]

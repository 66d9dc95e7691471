import json
import os

import numpy as np
import pytest
import soundfile
from selenium import webdriver

import stethos
from stethos.board.virtual.device import VirtualDevice
from stethos.display.report import page
from tests.host.faulty_link import FaultyLink
from tests.support import change_sample, chest, need

HOSTILE = '<img src=x onerror=alert(1)> & $title "é"'
DECODE = """
const done = arguments[0], context = new OfflineAudioContext(1, 1, 8000);
Promise.all([...document.querySelectorAll("audio")].map(async (player) => {
  while (player.readyState < 1 && !player.error) await new Promise((wake) => setTimeout(wake, 20));
  const bytes = Uint8Array.from(atob(player.src.split(",")[1]), (c) => c.charCodeAt(0));
  const samples = (await context.decodeAudioData(bytes.buffer)).getChannelData(0);
  return [player.duration, samples.reduce((peak, x) => Math.max(peak, Math.abs(x)), 0)];
})).then(done);
"""


@pytest.fixture(scope="module")
def browser():
    options = webdriver.ChromeOptions()
    options.binary_location = need("chromium")
    quiet = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--no-first-run"]
    for flag in ["--headless", "--disable-gpu", "--disable-quic", *quiet, *["--no-sandbox"] * (os.geteuid() == 0)]:
        options.add_argument(flag)
    options.set_capability("goog:loggingPrefs", {"browser": "ALL", "performance": "ALL"})
    with webdriver.Chrome(options, webdriver.ChromeService(need("chromedriver"))) as driver:
        yield driver


def open_cleanly(browser, path, players, seconds):
    """Returns the page's text."""
    browser.get("about:blank")
    browser.get_log("performance")
    browser.get(path.as_uri())
    sounds = browser.execute_async_script(DECODE)
    assert [duration for duration, _ in sounds] == pytest.approx([seconds] * players, abs=0.3)
    assert all(peak > 0.5 for _, peak in sounds)
    assert browser.execute_script("return [...document.images].every((image) => image.naturalWidth > 1000)")
    browser.find_element("css selector", ".plot").click()
    assert browser.execute_script("return document.querySelector('audio').currentTime") > seconds / 3
    assert browser.get_log("browser") == []
    events = [json.loads(entry["message"])["message"] for entry in browser.get_log("performance")]
    urls = {e["params"]["request"]["url"] for e in events if e["method"] == "Network.requestWillBeSent"}
    assert {url for url in urls if not url.startswith("data:")} == {path.as_uri()}
    return browser.find_element("tag name", "body").text


def test_a_recording_with_a_gap_and_hostile_words(browser, tmp_path):
    folder = tmp_path / HOSTILE
    with (
        VirtualDevice([chest(8, 5000) // 30], fast=True) as device,
        FaultyLink(device, lambda n, f: f * (n != 70)) as link,
    ):
        stethos.stream("crackles", folder, port=link.url, note=f"</dd><script>x()</script>{HOSTILE}")
    text = open_cleanly(browser, stethos.report(folder), 3, 8)
    assert text.count(HOSTILE) == 2
    assert all(
        words in text for words in ("Passed", "the virtual device", "256 samples lost", "beats a minute", "Not checked")
    )


def test_a_process_folder_with_compressed_audio(browser, tmp_path, monkeypatch):
    monkeypatch.setattr(page, "LOSSLESS_S", 10)
    paths = [tmp_path / f"{HOSTILE}.wav", tmp_path / "recording.wav"]
    for path in paths:
        soundfile.write(path, chest(45, 4000), 4000)
    stethos.process_files(paths, "heart-lung", tmp_path / "out")
    soundfile.write(paths[1], chest(45, 4000, seed=1), 4000)
    path = stethos.report(tmp_path / "out", tmp_path / "page.html")
    text = open_cleanly(browser, path, 5, 45)
    assert all(words in text for words in (HOSTILE, "Passed", "Not verified", "moved or changed", "The first 10 s"))
    assert "audio/mpeg" in path.read_text()


def test_a_failure_shows_and_only_our_own_report_is_replaced(tmp_path):
    stethos.stream("pcg-denoise", tmp_path, port="sim", seconds=1, fast=True)
    stethos.report(tmp_path)
    change_sample(tmp_path / "clean.wav", 77)
    assert "clean first differs at sample 77 " in stethos.report(tmp_path).read_text()
    (tmp_path / "report.html").write_text("mine")
    for out in (None, tmp_path / "report.html"):
        with pytest.raises(stethos.InputError, match="--overwrite"):
            stethos.report(tmp_path, out)


@pytest.mark.parametrize(("name", "count"), [("noise-detect", 6000), ("pcg-denoise", 3)])
def test_silence_and_scraps(tmp_path, name, count):
    soundfile.write(tmp_path / "a.wav", np.zeros(count), 2000)
    stethos.process_files([tmp_path / "a.wav"], name, tmp_path / "out")
    assert "withheld" in stethos.report(tmp_path / "out").read_text()

"""Streams from the C loop on another processor, with the real host, and verifies every bit."""

import os
import signal
import threading
from pathlib import Path

import stethos
from stethos.streaming import wire
from tools.emulate import c_loop
from tools.emulate.faulty_link import FaultyLink


def _say(processor: str, what: str, verdict: stethos.Verdict, as_planned: bool = True) -> bool:
    good = verdict.passed and verdict.bit_exact is True and as_planned
    print(f"{processor:11}{what:38}{verdict.checked_percent:4.0f} % checked, {'bit-exact' if good else 'FAILS'}")
    return good


def _every_method(processor: str, loop: c_loop.CLoop, folder: Path) -> list[bool]:
    results: list[bool] = []
    for number, pipeline in enumerate(stethos.pipelines()):
        for method in pipeline.parameters[0].labels:
            settings = stethos.Settings(pipeline.name, "paper" if method == "paper" else "default", method=method)
            x, source = stethos.synthetic_chest(4, pipeline.rate).samples, ("adc", "i2s")[(number + len(results)) % 2]
            with loop.device([x], source, repeat=True, fast=True) as device:
                stethos.stream(settings, folder, port=device.url, seconds=4, overwrite=True)
                what = f"{pipeline.name}, {method}"
                results.append(_say(processor, f"{what}: stream from {source}", stethos.verify_recording(folder)))
                results.append(_say(processor, f"{what}: verify", stethos.verify_samples(x, settings, port=device.url)))
    return results


def _through_faults(processor: str, loop: c_loop.CLoop, folder: Path) -> bool:
    def spoil(number: int, frame: bytes) -> bytes:
        if number == 90 and frame[2] == wire.Kind.AUDIO:  # the board stalls for longer than its ring lasts
            os.kill(device.pid, signal.SIGSTOP)
            threading.Timer(0.4, os.kill, [device.pid, signal.SIGCONT]).start()
        return {20: b"", 50: frame[:30] + frame[31:]}.get(number, frame)

    x = stethos.synthetic_chest(8, 20000).samples
    with loop.device([x], "adc", 230400, repeat=True) as device, FaultyLink(device, spoil) as cable:
        take = stethos.stream("heart-lung", folder, port=cable.url, seconds=6, overwrite=True)
    causes = {gap["cause"] for gap in take.events("gap")}
    return _say(
        processor, "link faults and an overrun", stethos.verify_recording(folder), causes == {"link", "overrun"}
    )


def check(processor: str, folder: Path) -> bool:
    loop = c_loop.build(processor, folder)
    return all([*_every_method(processor, loop, folder / "take"), _through_faults(processor, loop, folder / "take")])

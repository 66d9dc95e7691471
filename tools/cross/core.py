"""Builds the core for another system, and compares its digests with the host's for every pipeline and method."""

import os
import subprocess
import zlib
from dataclasses import dataclass
from pathlib import Path

import numpy as np

import stethos
from stethos._types import Int16s
from stethos.core.engines import FixedEngine
from tools.build.sources import WARNINGS, core_sources
from tools.evaluate.agreement import awkward_signals
from tools.paths import CSRC

MINGW = "x86_64-w64-mingw32-gcc"


@dataclass(frozen=True)
class Target:
    compiler: tuple[str, ...]
    linker: str
    runner: str


TARGETS = {
    "windows-gcc": Target((MINGW, "-std=c99", "-O2"), MINGW, "wine"),
    # As MSVC sees the code: its ABI, and no __GNUC__. Its stack probe is not in MinGW's library.
    "windows-msvc-mode": Target(
        ("clang", "--target=x86_64-pc-windows-msvc", "-std=c11", "-O2", "-ffreestanding", "-mno-stack-arg-probe"),
        MINGW,
        "wine",
    ),
    "aarch64": Target(("aarch64-linux-gnu-gcc", "-std=c99", "-O3"), "aarch64-linux-gnu-gcc", "qemu-aarch64"),
}


def _build(target: Target, folder: Path) -> Path:
    program = folder / "digest.exe"
    subprocess.run([*target.compiler, *WARNINGS, f"-I{CSRC}", "-c", *core_sources()], cwd=folder, check=True)
    parts = [Path(__file__).with_name("digest.c"), *folder.glob("*.o")]
    subprocess.run([target.linker, "-static", f"-I{CSRC}", *parts, "-o", program], check=True)
    return program


def _hosts_digests(settings: stethos.Settings, x: Int16s) -> list[str]:
    engine = FixedEngine(settings)
    outputs = engine.push(x)
    findings = np.array([(f.start, f.length, *f.values) for f in engine.take_findings()], np.int64).astype("<i4")
    return [f"{zlib.crc32(part.tobytes()):08x}" for part in (*outputs, findings)]


def compare(name: str, folder: Path) -> bool:
    program, same = _build(TARGETS[name], folder), True
    environment = os.environ | {"WINEDEBUG": "-all", "WINEPREFIX": str(folder.parent / "wine")}
    for pipeline in stethos.pipelines():
        awkward = (signal[: pipeline.rate] for signal in awkward_signals(pipeline.rate).values())
        x = np.concatenate([stethos.synthetic_chest(10, pipeline.rate).samples, *awkward])
        x.tofile(folder / "input.raw")
        for number, method in enumerate(pipeline.parameters[0].labels):
            settings = stethos.Settings(pipeline.name, "default" if number else "paper", method=method)
            command = [TARGETS[name].runner, str(program), pipeline.name, str(number), "input.raw"]
            with (folder / "printed").open("w") as out:  # Wine's server would hold a pipe open
                subprocess.run(command, cwd=folder, env=environment, stdout=out, stderr=subprocess.DEVNULL, check=True)
            theirs = (folder / "printed").read_text().split()
            same &= (agrees := theirs == _hosts_digests(settings, x))
            print(f"{name:18}{pipeline.name:14}{method:9}{' '.join(theirs):28}{'same' if agrees else 'DIFFERS'}")
    return same

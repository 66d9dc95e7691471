"""Runs the aarch64 wheel on Debian's Python under QEMU. Everything is unpacked into one folder."""

import os
import subprocess
import sys
from pathlib import Path

from tools.build import wheels
from tools.paths import ROOT

PYTHON = f"python{sys.version_info.major}.{sys.version_info.minor}"  # Debian's must be the same
TESTS = (
    "tests/release1/test_bits.py",
    "tests/csrc/test_wavelets.py",
    "tests/host/audio/test_text_files.py",
    "tests/host/audio/test_other_formats.py",
    "tests/host/batch/test_batches.py",
)


def _run(*command: object, cwd: Path = ROOT) -> None:
    subprocess.run([str(part) for part in command], check=True, cwd=cwd, stdout=subprocess.DEVNULL)


def _unpack_python(root: Path) -> None:
    """With package lists of its own, apt neither needs root nor changes this machine."""
    for folder in ("lists", "archives"):
        (root / folder / "partial").mkdir(parents=True)
    (root / "status").touch()
    places = {"State::Lists": root / "lists", "State::Status": root / "status", "Cache": root}
    apt = ["apt-get", "-qq", "-oAPT::Architecture=arm64", "-oAPT::Architectures=arm64", "-oDebug::NoLocking=1"]
    apt += [f"-oDir::{name}={path}" for name, path in places.items()]
    _run(*apt, "update")
    _run(*apt, "install", "-y", "--download-only", "--no-install-recommends", PYTHON, "libstdc++6")
    for package in (root / "archives").glob("*.deb"):
        _run("dpkg", "-x", package, root)


def _install(root: Path, site: Path) -> None:
    (wheel,) = wheels.build(root / "wheels", ["linux-aarch64"])
    platforms = [f"--platform=manylinux{tag}_aarch64" for tag in ("2014", "_2_27", "_2_28", "_2_34")]
    wanted = [wheel, "pytest", "pytest-timeout", "hypothesis"]
    _run(sys.executable, "-m", "pip", "install", "--only-binary=:all:", *platforms, "--target", site, *wanted)


def check(root: Path) -> bool:
    _unpack_python(root)
    _install(root, site := root / "site")
    # The virtual device starts sys.executable, so that has to be a program that this machine can run.
    python = root / "usr" / "bin" / "python"
    python.write_text(f'#!/bin/sh\nexec qemu-aarch64 -L "{root}" -0 "$0" "{root}/usr/bin/{PYTHON}" "$@"\n')
    python.chmod(0o755)
    environment = os.environ | {"PYTHONPATH": str(site), "PYTHONHOME": str(root / "usr"), "STETHOS_SIM": "cpython"}
    steps = (["stethos", "demo", "-o", str(root / "demo")], ["pytest", "-q", "-p", "no:cacheprovider", *TESTS])
    return all(subprocess.run([python, "-m", *step], cwd=ROOT, env=environment).returncode == 0 for step in steps)

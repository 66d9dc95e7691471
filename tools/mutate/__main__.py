"""Plant each fault in a copy of the host's core, and see whether `verify` or a test notices. Takes some minutes."""

import argparse
import os
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from pathlib import Path

import numpy as np
import soundfile

import stethos
from tools.build.ffi import GLUE, ffi
from tools.build.sources import core_sources, digest
from tools.evaluate.agreement import awkward_signals
from tools.mutate.faults import FAULTS, Fault
from tools.paths import CSRC, DEVICE, ROOT

# Tests that compare with the shipped native modules are left out: a real fault would be in those too.
TESTS = [
    "tests/release1/test_bits.py",
    "tests/release1/test_stored.py",
    "tests/csrc",
    "tests/host/models/test_own_models.py::test_a_bad_file_is_refused_in_one_line_and_by_the_core",
    "--ignore=tests/csrc/test_builds.py",
    "--ignore=tests/csrc/test_firmware_builds.py",
    "-k",
    "not shipped",
]
VERIFY = """
import sys, stethos
from stethos.cli import main
for p in stethos.pipelines():
    for preset in ("default", "paper"):
        if main(["verify", f"{p.rate}.wav", "--pipeline", p.name, "--preset", preset]):
            sys.exit(1)
"""


class Workshop:
    """A copy of the package whose core can be rebuilt one file at a time."""

    def __init__(self, folder: Path) -> None:
        self.folder, package = folder, shutil.copytree(Path(stethos.__file__).parent, folder / "stethos")
        shutil.copytree(DEVICE, package / "firmware", dirs_exist_ok=True)
        (self.module,) = package.glob("_core*.so")
        ffi.emit_c_code(str(folder / "_core.c"))
        sources = [*core_sources(), GLUE / "glue.c", folder / "_core.c"]
        self.objects = {source: self._compile(source, f"{i}.o") for i, source in enumerate(sources)}
        for rate in {p.rate for p in stethos.pipelines()}:
            sounds = [stethos.synthetic_chest(6, rate).samples, *awkward_signals(rate, 0.4).values()]
            soundfile.write(folder / f"{rate}.wav", np.concatenate(sounds), rate)

    def _compile(self, source: Path, name: str) -> Path:
        includes = (f"-I{path}" for path in (ROOT, CSRC, sysconfig.get_path("include")))
        flags = ["-O2", "-fPIC", f"-DSTETHOS_DIGEST_WORD=0x{digest()}", *includes]
        subprocess.run(["cc", *flags, "-c", source, "-o", self.folder / name], check=True)
        return self.folder / name

    def plant(self, fault: Fault | None) -> None:
        objects = dict(self.objects)
        if fault:
            (self.folder / "faulty.c").write_text((CSRC / fault.file).read_text().replace(fault.right, fault.wrong))
            objects[CSRC / fault.file] = self._compile(self.folder / "faulty.c", "faulty.o")
        subprocess.run(["cc", "-shared", *objects.values(), "-o", self.module], check=True)

    def _run(self, arguments: list[str], folder: Path) -> subprocess.CompletedProcess[str]:
        environment = os.environ | {"PYTHONPATH": str(self.folder), "STETHOS_SIM": "cpython"}
        return subprocess.run([sys.executable, *arguments], cwd=folder, env=environment, capture_output=True, text=True)

    def noticed_by(self) -> str | None:
        if (verified := self._run(["-c", VERIFY], self.folder)).returncode:
            return "CRASHED VERIFY" if "Traceback" in verified.stderr else "verify"
        tested = self._run(["-m", "pytest", "-xq", "-p", "no:cacheprovider", *TESTS], ROOT)
        failures = (line.split()[1] for line in tested.stdout.splitlines() if line.startswith(("FAILED", "ERROR")))
        return next(failures, "a test") if tested.returncode else None


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("numbers", nargs="*", type=int, help="only these faults (default: all)")
    numbers, bad = parser.parse_args().numbers, 0
    with tempfile.TemporaryDirectory(prefix="stethos-") as folder:
        workshop = Workshop(Path(folder))
        workshop.plant(None)
        if not numbers and (already := workshop.noticed_by()):
            raise SystemExit(f"{already} fails with no fault planted")
        for number, fault in enumerate(FAULTS):
            if number in numbers or not numbers:
                workshop.plant(fault)
                result = workshop.noticed_by() or (f"harmless: {fault.harmless}" if fault.harmless else "SURVIVED")
                bad += result.isupper()
                print(f"{number:2} {fault.file}, {fault.right[:40]!r}: {result}", flush=True)
    print(f"{bad} fault(s) survived, or crashed verify")
    return int(bad > 0)


if __name__ == "__main__":
    sys.exit(main())

"""Wheels for every system, from this one machine. They use Python's stable ABI, so each serves 3.11 and all later ones.

The package is built once for this machine, and then its one compiled file is replaced by each of Zig's.
"""

import re
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from tools.build.ffi import FLAGS, GLUE, ffi, macros
from tools.build.sources import core_sources
from tools.paths import CSRC, ROOT


@dataclass(frozen=True)
class System:
    zig: str  # its target, with the oldest version that the tag promises
    tag: str


SYSTEMS = {
    "windows": System("x86_64-windows-gnu", "win_amd64"),
    "macos-arm64": System("aarch64-macos.11.0", "macosx_11_0_arm64"),
    "macos-x86-64": System("x86_64-macos.11.0", "macosx_11_0_x86_64"),
    "linux-x86-64": System("x86_64-linux-gnu.2.17", "manylinux2014_x86_64"),
    "linux-aarch64": System("aarch64-linux-gnu.2.17", "manylinux2014_aarch64"),
}


def _run(module: str, *arguments: object) -> str:
    command = [sys.executable, "-m", module, *map(str, arguments)]
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout


def _import_library(folder: Path) -> Path:
    """Windows wants to know which library has each function. python3.dll has the stable ones, in any version."""
    headers = "".join(path.read_text("utf-8") for path in (folder / "include").glob("*.h"))
    names = sorted(set(re.findall(r"PyAPI_(?:FUNC|DATA)\([^)]*\)[\s*]*(?:_Py_NO_RETURN\s+)?(\w+)", headers)))
    (folder / "python3.def").write_text("\n".join(["LIBRARY python3.dll", "EXPORTS", *names, ""]))
    _run("ziglang", "dlltool", "-m", "i386:x86-64", "-d", folder / "python3.def", "-l", folder / "python3.lib")
    return folder / "python3.lib"


def _compile(name: str, folder: Path) -> Path:
    on_windows = name == "windows"
    module = folder / ("_core.pyd" if on_windows else "_core.abi3.so")
    options: list[object] = ["-target", SYSTEMS[name].zig, "-shared", "-s", *FLAGS, "-DPy_LIMITED_API=0x030b0000"]
    options += [f"-D{macro}={value}" for macro, value in macros(on_windows)]
    options += [f"-I{path}" for path in (folder / "include", ROOT, CSRC)]
    options += [_import_library(folder)] if on_windows else ["-fPIC"]
    options += ["-undefined", "dynamic_lookup"] * name.startswith("macos")
    _run("ziglang", "cc", *options, folder / "core.c", GLUE / "glue.c", *core_sources(), "-o", module)
    return module


def build(out: Path, names: Iterable[str] = SYSTEMS) -> list[Path]:
    """Leaves the source archive in `out` too. The wheels are made from it, so they hold no stray file."""
    out.mkdir(parents=True, exist_ok=True)
    wheels = []
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        _run("build", "--no-isolation", "--outdir", folder, ROOT)
        shutil.copy(next(folder.glob("*.tar.gz")), out)
        _run("wheel", "unpack", "--dest", folder / "unpacked", next(folder.glob("*.whl")))
        (package,) = (folder / "unpacked").iterdir()
        (about,) = package.glob("*.dist-info/WHEEL")
        shutil.copytree(sysconfig.get_path("include"), folder / "include")
        shutil.copy(Path(__file__).with_name("pyconfig.h"), folder / "include")
        ffi.emit_c_code(str(folder / "core.c"))
        for name in names:
            next(package.glob("stethos/_core*")).unlink()
            shutil.copy(_compile(name, folder), package / "stethos")
            about.write_text(re.sub(r"(?m)^Tag: .*", f"Tag: cp311-abi3-{SYSTEMS[name].tag}", about.read_text()))
            _run("wheel", "pack", "--dest-dir", out, package)
            wheels.append(out / f"{package.name}-cp311-abi3-{SYSTEMS[name].tag}.whl")
    return wheels

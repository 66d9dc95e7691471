"""Build the MicroPython native modules in device/native/. Needs gcc and arm-none-eabi-gcc."""

import re
import struct
import subprocess
import sys
import tempfile
import zlib
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from tools.build import archives
from tools.build.sources import WARNINGS, core_sources, digest
from tools.paths import CSRC, DEVICE

TARGETS = {
    "x64": ("", []),
    "armv6m": ("arm-none-eabi-", ["-mthumb", "-mcpu=cortex-m0plus"]),
    "armv7m": ("arm-none-eabi-", ["-mthumb", "-mcpu=cortex-m3"]),
}
# A native module links no libgcc or libc, so gcc must not invent calls to them.
FREESTANDING = [
    "-O2",
    "-ffreestanding",
    "-fno-tree-loop-distribute-patterns",
    "-fno-jump-tables",
    "-fno-stack-protector",
]
# Code loads into RAM, so what takes little of the time is built for size.
SMALL = {
    "binding",
    "orders",
    "stream",
    "answers",
    "command",
    "monitor",
    "table",
    "runner",
    "pcg_denoise",
    "heart_lung",
    "noise_detect",
    "svm",
}
SMALL |= {"noise_imbalance", "noise_texture", "beat_canceller", "crackle_list", "beats"}
BOARD = ["-DSTETHOS_NO_HELP", "-DSTETHOS_EXTERNAL_MODELS"]
SECTIONS = ["-ffunction-sections", "-fdata-sections"]
MODULE = ["-fpic", "-fno-common", "-U_FORTIFY_SOURCE", "-fcf-protection=none", "-fno-asynchronous-unwind-tables"]
SPLIT = "armv6m"  # its module has the default methods alone, and the board loads the others when it needs them
HEADER = struct.Struct("<16s3I")  # binding.c's older_header


def run(*command: str | Path) -> None:
    subprocess.run(command, check=True)


def compile_all(arch: str, sources: Iterable[Path], folder: Path, *flags: str) -> list[Path]:
    prefix, machine = TARGETS[arch]

    def one(source: Path) -> Path:
        target = folder / f"{source.parent.name}_{source.stem}.o"
        size = ["-Os"] if source.stem in SMALL else []
        options = ["-std=c99", *machine, *FREESTANDING, *size, *SECTIONS, *flags, f"-I{CSRC}"]
        run(f"{prefix}gcc", *options, "-c", source, "-o", target)
        return target

    with ThreadPoolExecutor() as pool:
        return list(pool.map(one, sources))


def older_methods() -> bytes:
    """Code to run from anywhere in RAM. It is linked at two addresses, and the words that differ are relocated."""
    prefix, images, elsewhere = TARGETS[SPLIT][0], [], 0x20000000
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        objects = compile_all(SPLIT, core_sources(), folder, *WARNINGS, *BOARD, "-DSTETHOS_ONLY_METHOD=older")
        script, elf, flat = (folder / file for file in ("script.ld", "older.elf", "older.bin"))
        for base in (0, elsewhere):
            contents = f". += {HEADER.size}; *(.text.stethos_pipeline_at) *(.text* .rodata*) . = ALIGN(4);"
            script.write_text(f"SECTIONS {{ .text {base} : {{ {contents} }} }}")
            run(f"{prefix}ld", "--gc-sections", "-e", "stethos_pipeline_at", "-T", script, *objects, "-o", elf)
            run(f"{prefix}objcopy", "-O", "binary", elf, flat)
            images.append(flat.read_bytes())
    pairs = enumerate(zip(*(struct.iter_unpack("<I", image) for image in images), strict=True))
    moved = {4 * i: second - first for i, ((first,), (second,)) in pairs if first != second}
    if set(moved.values()) != {elsewhere}:
        raise SystemExit("the older methods hold an address that is not a whole word")
    rest = struct.pack("<2I", HEADER.size | 1, len(images[0])) + images[0][HEADER.size :]  # the 1 is for Thumb
    rest += struct.pack(f"<{len(moved)}H", *moved)
    return struct.pack("<16sI", digest().encode(), zlib.crc32(rest)) + rest


def build(arch: str, target: Path) -> dict[str, range]:
    """Returns where in the module's code each function and table lies."""
    tree, binding = archives.micropython(), DEVICE / "binding.c"
    linker: list[str | Path] = [sys.executable, tree / "tools" / "mpy_ld.py", "--arch", arch]
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        config, whole = folder / "config.h", folder / "whole.o"
        run(*linker, "--preprocess", "-o", config, binding)
        runtime = [
            f"-isystem{tree}",
            "-DNDEBUG",
            "-DNO_QSTR",
            "-DMICROPY_ENABLE_DYNRUNTIME",
            f"-DMP_CONFIGFILE=<{config}>",
        ]
        # On armv6m the module's entry must lie in its first 2 kB, so the binding comes first.
        objects = compile_all(
            arch, [binding], folder, *MODULE, *runtime, "-Wall", "-Werror", f'-DSTETHOS_DIGEST="{digest()}"'
        )
        only = ["-DSTETHOS_ONLY_METHOD=dilated"] * (arch == SPLIT)
        objects += compile_all(arch, core_sources(), folder, *MODULE, *WARNINGS, *BOARD, *only)
        run(f"{TARGETS[arch][0]}ld", "-r", "--gc-sections", "-e", "mpy_init", *objects, "-o", whole)
        run(f"{TARGETS[arch][0]}objcopy", "--strip-unneeded", whole)
        target.parent.mkdir(parents=True, exist_ok=True)
        # The module records the name it is linked under.
        link = [*linker, "-vv", "--qstrs", config, "-o", target.name, whole]
        linked = subprocess.run(link, cwd=target.parent, capture_output=True, text=True)
        if linked.returncode:
            raise SystemExit(f"{arch}: {linked.stdout}{linked.stderr}")
    if arch == SPLIT:
        target.with_name("stethos_older.bin").write_bytes(older_methods())
    sections = re.findall(r"^  (\w{8}) \S*?\.(\w+)(?:\.\w+\.\d+)* size=(\d+)$", linked.stdout, re.M)
    return {f"{name}@{at}": range(int(at, 16), int(at, 16) + int(size)) for at, name, size in sections}

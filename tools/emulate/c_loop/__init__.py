"""The device loop in C, built as a Linux process for this processor, or for another under QEMU."""

import subprocess
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

from stethos._types import Int16s
from stethos.board.virtual.device import VirtualDevice
from tools.build.sources import WARNINGS, core_sources
from tools.paths import CSRC

HERE = Path(__file__).parent
BARE = ("-ffreestanding", "-nostdlib", "-static")


@dataclass(frozen=True)
class Processor:
    compiler: tuple[str, ...]
    runner: tuple[str, ...] = ()


PROCESSORS = {
    "host": Processor(("gcc",)),
    # QEMU runs a Linux process only on an A-profile processor, which has these Thumb instructions too.
    "cortex-m0": Processor(("arm-none-eabi-gcc", "-mthumb", "-mcpu=cortex-m0plus", *BARE), ("qemu-arm",)),
    "cortex-m4": Processor(("arm-none-eabi-gcc", "-mthumb", "-mcpu=cortex-m4", *BARE), ("qemu-arm",)),
    "rv32imc": Processor(
        ("riscv64-unknown-elf-gcc", "-march=rv32imc", "-mabi=ilp32", "-mno-relax", "-Wl,--no-warn-rwx-segments", *BARE),
        ("qemu-riscv32",),
    ),
    "xtensa": Processor(
        ("xtensa-lx106-elf-gcc", "-mtext-section-literals", *BARE), ("qemu-xtensa", "-xtensa-abi-call0")
    ),
}


def compile_core(processor: str, folder: Path, *flags: str, root: Path = CSRC) -> list[Path]:
    """`root` holds the core's sources, and is the only place where headers are looked for."""

    def one(source: Path) -> Path:
        target = folder / f"{source.parent.name}_{source.stem}.o"
        options: list[str | Path] = [
            "-std=c99",
            "-O2",
            *WARNINGS,
            *flags,
            f"-I{root}",
            "-c",
            root / source.relative_to(CSRC),
        ]
        subprocess.run([*PROCESSORS[processor].compiler, *options, "-o", target], check=True)
        return target

    with ThreadPoolExecutor(2) as pool:
        return list(pool.map(one, core_sources()))


@dataclass(frozen=True)
class CLoop:
    command: tuple[str, ...]

    def device(
        self,
        sound: Iterable[Int16s],
        source: str = "ready",
        baud: int = 0,
        memory: int = 0,
        repeat: bool = False,
        fast: bool = False,
    ) -> VirtualDevice:
        program = [*self.command, source, str(baud), str(memory)]
        return VirtualDevice(sound, repeat=repeat, fast=fast, program=program)


def link(processor: str, objects: list[Path], program: Path, *flags: str) -> CLoop:
    chosen, own = PROCESSORS[processor], [HERE / "process.c", HERE / "system.c"]
    options: list[str | Path] = ["-O2", *WARNINGS, *flags, f"-I{CSRC}", *own, *objects, "-lgcc", "-o", program]
    subprocess.run([*chosen.compiler, *options], check=True)
    return CLoop((*chosen.runner, str(program)))


def build(processor: str, folder: Path, *flags: str) -> CLoop:
    return link(processor, compile_core(processor, folder, *flags), folder / "loop", *flags)

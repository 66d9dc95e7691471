"""Instruction counts on 64-bit Arm, under Unicorn: plain C with and without vectors, and what we ship."""

import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import unicorn
from elftools.elf.elffile import ELFFile
from unicorn import arm64_const

from stethos import kernels
from tools.bench.pc import Rows
from tools.build.ffi import FLAGS
from tools.paths import CSRC

COMPILERS = {
    "gcc": ("aarch64-linux-gnu-gcc", "-static"),
    "clang": (sys.executable, "-m", "ziglang", "cc", "-target", "aarch64-linux-musl", "-g"),
}
BUILDS = {
    "no_vectors": ("-DSTETHOS_PORTABLE", "-fno-tree-vectorize", "-fno-tree-slp-vectorize"),
    "plain_c": ("-DSTETHOS_PORTABLE",),
    "shipped": (),
}
SOURCES = ("kernels/inner", "kernels/fft", "kernels/dwt", "kernels/intmath", "tables/tables", "tuned/neon")
MAIN = """#include "kernels/inner.h"
void dense(const int8_t *w, const int32_t *x, size_t columns, int32_t *sums, size_t rows) {
    stethos_dense(w, x, columns, sums, rows);
}
int main(void) { return 0; }
void *memcpy(void *to, const void *from, size_t n) { /* the C library's needs starting up */
    for (size_t i = 0; i < n; i += 4)
        *(volatile int32_t *)((char *)to + i) = *(const int32_t *)((const char *)from + i);
    return to;
}
"""
RETURN, DATA, TOP = 0x1000, 0x4000000, 0x4100000
A, B, C, D = (DATA + 0x4000 * i for i in range(4))


class Arm64:
    def __init__(self, program: Path) -> None:
        self.cpu: Any = unicorn.Uc(unicorn.UC_ARCH_ARM64, unicorn.UC_MODE_ARM)
        self.cpu.mem_map(0, TOP)
        self.cpu.hook_add(unicorn.UC_HOOK_BLOCK, self._entered)
        with program.open("rb") as file:
            elf: Any = ELFFile(file)
            for segment in elf.iter_segments("PT_LOAD"):
                self.cpu.mem_write(segment["p_vaddr"], segment.data())
            self.symbols = {s.name: s["st_value"] for s in elf.get_section_by_name(".symtab").iter_symbols()}

    def _entered(self, cpu: object, address: int, size: int, user: object) -> None:
        self.instructions += size // 4

    def count(self, function: str, *arguments: int) -> int:
        for name, value in {**{f"X{i}": v for i, v in enumerate(arguments)}, "SP": TOP, "LR": RETURN}.items():
            self.cpu.reg_write(getattr(arm64_const, f"UC_ARM64_REG_{name}"), value)
        self.instructions = 0
        self.cpu.emu_start(self.symbols[function], RETURN)
        return self.instructions


def _counts(compiler: str, build: str, folder: Path) -> dict[str, float]:
    (folder / "main.c").write_text(MAIN)
    flags = [*FLAGS, *BUILDS[build], "-fno-stack-protector", "-Wl,--no-gc-sections", f"-I{CSRC}"]
    sources = [folder / "main.c", *(CSRC / f"{name}.c" for name in SOURCES)]
    subprocess.run([*COMPILERS[compiler], *flags, *sources, "-o", folder / "program"], check=True)
    core = Arm64(folder / "program")
    core.count("stethos_bank_init", A, kernels.WAVELETS.index("db4"))
    return {
        "db4 level, a sample": core.count("stethos_dwt_split", A, B, 256, C, D) / 256,
        "real FFT of 512, a sample": core.count("stethos_fft_forward", B, 512) / 512,
        "layer of 56 by 112, a multiply": core.count("dense", A, B, 112, C, 56) / (56 * 112),
        "FIR of 68 taps, a tap": core.count("stethos_dot_portable", B, C, 68) / 68,
    }


def on_arm64() -> Rows:
    rows = []
    for compiler in COMPILERS:
        with tempfile.TemporaryDirectory() as folder:
            counts = {build: _counts(compiler, build, Path(folder)) for build in BUILDS}
        rows += [{"compiler": compiler, "work": w, **{b: counts[b][w] for b in BUILDS}} for w in counts["shipped"]]
    return rows

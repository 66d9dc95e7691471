"""The C loop's instructions on RV32IMC, the processor of an ESP32-C3, counted under Unicorn."""

import subprocess
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import unicorn
from elftools.elf.elffile import ELFFile
from unicorn import riscv_const

import stethos
from stethos.core.table import PRESETS
from stethos.streaming import wire
from tools.bench.pc import Rows
from tools.emulate import c_loop
from tools.paths import CSRC
from tools.signals import buzz

CLOCK_HZ, WARM_S, COUNTED_S = 160e6, 4, 3  # by then the hum is being cancelled
RETURN, DATA, TOP, AT_A_TIME = 0x1000, 0x200000, 0x400000, 10_000


class Rv32:
    def __init__(self, program: Path) -> None:
        self.cpu: Any = unicorn.Uc(unicorn.UC_ARCH_RISCV, unicorn.UC_MODE_RISCV32)
        self.cpu.mem_map(RETURN, TOP - RETURN)
        with program.open("rb") as file:
            elf: Any = ELFFile(file)
            for segment in elf.iter_segments("PT_LOAD"):
                self.cpu.mem_write(segment["p_vaddr"], segment.data())
            self.symbols = {s.name: s["st_value"] for s in elf.get_section_by_name(".symtab").iter_symbols()}

    def count(self, function: str, data: bytes, number: int = 0) -> int:
        """Calls it with the address of `data`, and `number`. The count is rounded up to AT_A_TIME."""
        self.cpu.mem_write(DATA, data)
        for name, value in {"A0": DATA, "A1": number, "SP": TOP, "RA": RETURN}.items():
            self.cpu.reg_write(getattr(riscv_const, f"UC_RISCV_REG_{name}"), value)
        at, count = self.symbols[function], 0
        while at != RETURN:
            self.cpu.emu_start(at, RETURN, count=AT_A_TIME)
            at, count = self.cpu.reg_read(riscv_const.UC_RISCV_REG_PC), count + AT_A_TIME
        return count


def _a_second(program: Path, settings: stethos.Settings) -> float:
    rate, core = settings.pipeline.rate, Rv32(program)
    hz = next(rate << shift for shift in range(4) if rate << shift >= 8000)
    x = stethos.synthetic_chest(WARM_S + COUNTED_S, hz).samples / 2
    words = (4096 * (x + 1600 * buzz(np.random.default_rng(0), len(x), hz))).astype("<i4")
    monitor = settings.pipeline.name != "noise-detect"
    body = wire.start_body(settings, upload=False, monitor=monitor, limit=0, gain_db=None)
    core.count("begin", wire.command(wire.Command.START, 1, 0, body) + b"\0")
    counts = [core.count("hear", part.tobytes(), len(part)) for part in np.split(words, [WARM_S * hz])]
    return counts[1] / COUNTED_S


def on_rv32() -> Rows:
    """With I2S capture, the monitor and framing, and built with -Os, as the Arduino IDE builds."""
    with tempfile.TemporaryDirectory() as name:
        program, compiler = Path(name, "port.elf"), c_loop.PROCESSORS["rv32imc"].compiler
        port = str(Path(__file__).with_name("port.c"))
        core = map(str, c_loop.compile_core("rv32imc", Path(name), "-Os"))
        linking = ["-Os", f"-I{CSRC}", port, *core, "-lgcc", "-Wl,-e,hear", "-o", str(program)]
        subprocess.run([*compiler, *linking], check=True)
        rows = []
        for pipeline in stethos.pipelines():
            shares = {
                f"{p}_percent": 100 * _a_second(program, stethos.Settings(pipeline.name, p)) / CLOCK_HZ for p in PRESETS
            }
            rows.append({"pipeline": pipeline.name, **shares})
    return rows

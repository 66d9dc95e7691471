"""A Cortex-M core under Unicorn: call functions, count instructions, measure the stack."""

import struct
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import Any

import unicorn
from elftools.elf.elffile import ELFFile
from unicorn import arm_const

CPUS = {"armv6m": arm_const.UC_CPU_ARM_CORTEX_M0, "armv7m": arm_const.UC_CPU_ARM_CORTEX_M4}
CODE, HEAP, STACK, TOP = 0x10000, 0x80000, 0x3F0000, 0x400000
RETURN, CALLBACKS = 0x1000, 0x2000
ARGUMENTS = (arm_const.UC_ARM_REG_R0, arm_const.UC_ARM_REG_R1, arm_const.UC_ARM_REG_R2, arm_const.UC_ARM_REG_R3)
PAINT = b"\xc5"


class Cortex:
    def __init__(self, arch: str) -> None:
        self.cpu: Any = unicorn.Uc(unicorn.UC_ARCH_ARM, unicorn.UC_MODE_THUMB | unicorn.UC_MODE_MCLASS, CPUS[arch])
        self.cpu.mem_map(RETURN, TOP - RETURN)
        self.write(STACK, PAINT * (TOP - STACK))
        self.symbols: dict[str, int] = {}
        self.blocks: Counter[tuple[int, int]] = Counter()
        self._free, self._callback = HEAP, CALLBACKS

    def load_elf(self, path: Path) -> None:
        with path.open("rb") as file:
            elf: Any = ELFFile(file)
            for segment in elf.iter_segments("PT_LOAD"):
                self.write(segment["p_vaddr"], segment.data())
            self.symbols = {s.name: s["st_value"] for s in elf.get_section_by_name(".symtab").iter_symbols()}

    def write(self, address: int, data: bytes) -> None:
        self.cpu.mem_write(address, data)

    def read(self, address: int, count: int) -> bytes:
        return bytes(self.cpu.mem_read(address, count))

    def word(self, address: int) -> int:
        return int.from_bytes(self.read(address, 4), "little")

    def put(self, data: bytes) -> int:
        """Allocates memory that holds `data`."""
        address, self._free = self._free, self._free + (len(data) + 23) // 16 * 16
        self.write(address, data)
        return address

    def callback(self, function: Callable[[int, int, int], int]) -> int:
        """A function pointer that leads to Python."""
        address, self._callback = self._callback, self._callback + 4
        self.write(address, b"\x70\x47")  # bx lr

        def hook(*_: object) -> None:
            self.cpu.reg_write(ARGUMENTS[0], function(*map(self.cpu.reg_read, ARGUMENTS[:3])) & 0xFFFFFFFF)

        self.cpu.hook_add(unicorn.UC_HOOK_CODE, hook, begin=address, end=address)
        return address | 1

    def trap_unaligned(self) -> None:
        """A Cortex-M0+ faults on these accesses, and Unicorn by itself lets them pass. This makes it much slower."""

        def check(cpu: object, access: int, address: int, size: int, *_: object) -> None:
            if address % size:
                raise MemoryError(f"an access of {size} bytes at {address:#x} is not aligned")

        self.cpu.hook_add(unicorn.UC_HOOK_MEM_READ | unicorn.UC_HOOK_MEM_WRITE, check)
        self.cpu.ctl_flush_tb()

    def call(self, function: int | str, *args: int) -> int:
        for register, value in zip(ARGUMENTS, args, strict=False):
            self.cpu.reg_write(register, value & 0xFFFFFFFF)
        self.write(TOP - 32, struct.pack(f"<{len(args[4:])}I", *args[4:]))
        self.cpu.reg_write(arm_const.UC_ARM_REG_SP, TOP - 32)
        self.cpu.reg_write(arm_const.UC_ARM_REG_LR, RETURN | 1)
        self.cpu.emu_start((self.symbols[function] if isinstance(function, str) else function) | 1, RETURN)
        return int(self.cpu.reg_read(ARGUMENTS[0]))

    def count(self, function: str, *args: int) -> int:
        """The instructions that a call executes."""
        self.blocks.clear()

        def entered(cpu: object, address: int, size: int, user: object) -> None:
            self.blocks[address, size] += 1

        hook = self.cpu.hook_add(unicorn.UC_HOOK_BLOCK, entered)
        self.cpu.ctl_flush_tb()  # code that has already run was translated without the hook
        self.call(function, *args)
        self.cpu.hook_del(hook)
        return sum(times * len(self.opcodes(*block)) for block, times in self.blocks.items())

    def opcodes(self, address: int, size: int) -> list[int]:
        """The first halfword of each instruction."""
        halfwords, found = iter(struct.unpack(f"<{size // 2}H", self.read(address, size))), []
        for first in halfwords:
            found.append(first)
            if first >= 0xE800:
                next(halfwords)
        return found

    def stack_depth(self) -> int:
        """The most bytes of stack that any call has used."""
        return len(self.read(STACK, TOP - 32 - STACK).lstrip(PAINT))

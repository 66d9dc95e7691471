"""The core's source files and their digest. Standard library only: the package build uses it."""

import hashlib
from pathlib import Path

from tools.paths import CSRC, DEVICE, ROOT

WARNINGS = ["-Wall", "-Wextra", "-Wconversion", "-Werror"]


def core_sources() -> list[Path]:
    return sorted(CSRC.rglob("*.c"))


def digest() -> str:
    """Identifies the arithmetic, the wire and the binding, whatever the checkout's line ends."""
    names = sorted(path.relative_to(ROOT).as_posix() for path in [*CSRC.rglob("*.[ch]"), DEVICE / "binding.c"])
    hashed = hashlib.sha256()
    for name in names:
        hashed.update(name.encode() + b"\0" + (ROOT / name).read_bytes().replace(b"\r\n", b"\n") + b"\0")
    return hashed.hexdigest()[:16]

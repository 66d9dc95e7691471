"""Builds an example of the Arduino library for this processor, on stand-ins for arduino-esp32 and ESP-IDF."""

import subprocess
from pathlib import Path

HERE = Path(__file__).parent


def build(library: Path, example: str, chip: str, core: list[Path], program: Path) -> list[str]:
    """`library` is the unpacked zip, and `core` its compiled C. Returns the `program` for a virtual device."""
    flags = ["-std=gnu++17", "-O1", "-Wall", "-Wextra", "-Werror", f"-DCONFIG_IDF_TARGET_{chip}=1"]
    includes = [f"-I{library / 'src'}", f"-I{HERE / 'stand_ins'}"]
    sketch = ["-x", "c++", str(library / "examples" / example / f"{example}.ino"), "-x", "none"]
    command = ["g++", *flags, *includes, *sketch, str(HERE / "board.cpp"), *map(str, core), "-o", str(program)]
    subprocess.run(command, check=True)
    return [str(program)]

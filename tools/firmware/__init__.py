"""Builds the example firmware beside this file, through CMake."""

import subprocess
from pathlib import Path

HERE = Path(__file__).parent


def build(pipeline: str, method: str, folder: Path) -> Path:
    options = {"CMAKE_TOOLCHAIN_FILE": HERE / "cortex-m0plus.cmake"}
    chosen = options | {"STETHOS_ONLY_PIPELINE": pipeline, "STETHOS_ONLY_METHOD": method}
    for step in (
        ["-S", HERE, "-B", folder, *(f"-D{k}={v}" for k, v in chosen.items())],
        ["--build", folder, "-j", "2"],
    ):
        subprocess.run(["cmake", *map(str, step)], check=True, stdout=subprocess.DEVNULL)
    return folder / "example.elf"

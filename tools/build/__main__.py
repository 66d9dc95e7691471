"""Generate the C tables, then build the MicroPython native modules. Needs gcc and arm-none-eabi-gcc."""

import argparse
from pathlib import Path

from tools.build import native, sources
from tools.paths import CSRC, DEVICE


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("only", nargs="?", choices=("tables", "native"), help="default: both")
    parser.add_argument("--arch", action="append", choices=native.TARGETS, help="default: all")
    parser.add_argument("--out", type=Path, default=DEVICE / "native", help="the folder for the native modules")
    args = parser.parse_args()
    if args.only != "native":
        from tools.build import tables  # it needs SciPy and PyWavelets, and the native modules do not

        for name, text in tables.generate().items():
            (CSRC / name).write_text(text, newline="\n")
    sources.DIGEST_HEADER.write_text(sources.digest_header(), newline="\n")
    for arch in () if args.only == "tables" else args.arch or native.TARGETS:
        target = args.out.resolve() / arch / "stethos_core.mpy"
        native.build(arch, target)
        print(f"{arch}: {target.stat().st_size} bytes")


if __name__ == "__main__":
    main()

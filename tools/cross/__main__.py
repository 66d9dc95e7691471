"""Run Stethos on other systems and processors. docs/development.md lists the Debian packages that this needs."""

import argparse
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

from tools.cross import aarch64, core, installs, loops, uno, windows
from tools.emulate.c_loop import PROCESSORS

Jobs = dict[str, Callable[[Path], bool]]
USUAL: Jobs = {
    **{name: partial(core.compare, name) for name in core.TARGETS},
    **{f"loop-{name}": partial(loops.check, name) for name in PROCESSORS},
    "uno": uno.check,
}
JOBS: Jobs = {
    **USUAL,
    "aarch64-host": aarch64.check,
    "windows-host": windows.check,
    "installs": installs.three_ways,
    "dependencies": installs.every_dependency_has_a_wheel,
    "lowest": installs.lowest_versions,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("jobs", nargs="*", metavar="JOB", help=f"{', '.join(JOBS)} (default: those up to uno)")
    jobs, failed = parser.parse_args().jobs or list(USUAL), []
    for unknown in set(jobs) - JOBS.keys():
        parser.error(f"there is no job {unknown!r}")
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        for name in jobs:
            (folder := Path(scratch, name)).mkdir()
            try:
                failed += [] if JOBS[name](folder) else [name]
            except FileNotFoundError as error:
                raise SystemExit(f"{name} needs {error.filename}: see docs/development.md") from None
    if failed:
        raise SystemExit(f"failed: {', '.join(failed)}")


if __name__ == "__main__":
    main()

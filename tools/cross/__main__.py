"""Run Stethos on other systems and processors. docs/development.md lists the Debian packages that this needs."""

import argparse
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

from tools.cross import core, host, loops, uno
from tools.emulate.c_loop import PROCESSORS

JOBS: dict[str, Callable[[Path], bool]] = {
    **{name: partial(core.compare, name) for name in core.TARGETS},
    **{f"loop-{name}": partial(loops.check, name) for name in PROCESSORS},
    "uno": uno.check,
    "aarch64-host": host.check,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("jobs", nargs="*", metavar="JOB", help=f"{', '.join(JOBS)} (default: all but the hosts)")
    jobs, failed = parser.parse_args().jobs or [name for name in JOBS if not name.endswith("-host")], []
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

"""Show that other systems give the host's bits. docs/development.md lists the Debian packages that this needs."""

import argparse
import tempfile
from pathlib import Path

from tools.cross import core

HOST = "aarch64-host"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    choices = [*core.TARGETS, HOST]
    parser.add_argument(
        "targets", nargs="*", metavar="TARGET", help=f"{', '.join(choices)} (default: all but the last)"
    )
    targets, passed = parser.parse_args().targets or list(core.TARGETS), True
    for unknown in set(targets) - set(choices):
        parser.error(f"there is no target {unknown!r}")
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        for name in targets:
            (folder := Path(scratch, name)).mkdir()
            try:
                if name == HOST:
                    from tools.cross import host

                    passed &= host.check(folder)
                else:
                    passed &= core.compare(name, folder)
            except FileNotFoundError as error:
                raise SystemExit(f"{name} needs {error.filename}: see docs/development.md") from None
    raise SystemExit(not passed)


if __name__ == "__main__":
    main()

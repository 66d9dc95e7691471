"""The `stethos` command. It parses and prints; the work is in the library."""

import os
import sys
from collections.abc import Sequence

from stethos.cli.arguments import parser
from stethos.cli.output import complain
from stethos.errors import StethosError

INTERRUPTED = 130


def main(argv: Sequence[str] | None = None) -> int:
    args = parser().parse_args(argv)
    try:
        from stethos.cli import commands  # after parsing: --help must not wait for NumPy

        status: int = getattr(commands, args.command)(args)
        sys.stdout.flush()
        return status
    except StethosError as error:
        complain(str(error))
        return error.exit_status
    except KeyboardInterrupt:
        complain("interrupted")
        return INTERRUPTED
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or Python complains again at exit
        return StethosError.exit_status
    except OSError as error:
        complain(f"{error.filename or 'a file'}: {error.strerror or error}")
        return StethosError.exit_status

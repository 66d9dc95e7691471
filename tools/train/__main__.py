"""Train a model: `python -m tools.train masks|noise ...`."""

import sys

from tools.train import mask_command, noise_command

COMMANDS = {"masks": mask_command.main, "noise": noise_command.main}

if __name__ == "__main__":
    if len(sys.argv) < 2 or sys.argv[1] not in COMMANDS:
        raise SystemExit(__doc__)
    COMMANDS[sys.argv[1]](sys.argv[2:])

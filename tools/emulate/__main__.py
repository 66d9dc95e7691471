"""Serve an emulated Pico, and print a URL for `--port`. Its ADC and an I2S microphone hear the synthetic chest."""

import argparse
import time
from contextlib import suppress
from pathlib import Path

from stethos._types import FULL_SCALE
from stethos.chest import synthetic_chest
from tools.emulate.pico import EmulatedPico

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("image", type=Path, help="a stock RPI_PICO image from micropython.org")
    with EmulatedPico(parser.parse_args().image) as pico, suppress(KeyboardInterrupt):
        pico.play(synthetic_chest(8, 8000).samples / FULL_SCALE, 8000)
        print(pico.url, flush=True)
        time.sleep(1e9)

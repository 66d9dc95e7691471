"""Putting a MicroPython image on a board in BOOTSEL mode."""

import glob
import os
import string
import struct
import sys
from dataclasses import dataclass
from pathlib import Path

from stethos.errors import DeviceError, InputError

BLOCK = struct.Struct("<8I476xI")
MAGIC = (0x0A324655, 0x9E5D5157, 0x0AB16F30)
HAS_FAMILY = 0x2000
FAMILIES = {0xE48BFF56: "RP2040", 0xE48BFF59: "RP2350", 0xE48BFF5A: "RP2350 (RISC-V)"}
ANY_CHIP = 0xE48BFF57  # an RP2350 image opens with one block of this family
BOARD_IDS = {"RPI-RP2": "RP2040", "RP2350": "RP2350"}
MOUNTS = (
    [f"{letter}:/" for letter in string.ascii_uppercase[2:]]
    if sys.platform == "win32"
    else ["/media/*", "/media/*/*", "/run/media/*/*", "/mnt/*", "/Volumes/*"]
)


@dataclass(frozen=True)
class BootDrive:
    path: Path
    chip: str


def boot_drives() -> list[BootDrive]:
    found = []
    for info in sorted(Path(name) for mount in MOUNTS for name in glob.glob(f"{mount}/INFO_UF2.TXT")):
        try:
            text = info.read_text("utf-8", errors="replace")
        except OSError:
            continue
        found += [BootDrive(info.parent, chip) for name, chip in BOARD_IDS.items() if f"Board-ID: {name}" in text]
    return found


def chip_of(image: bytes, name: object) -> str:
    blocks = list(BLOCK.iter_unpack(image)) if len(image) % BLOCK.size == 0 else []
    if not blocks or any((b[0], b[1], b[8]) != MAGIC for b in blocks):
        raise InputError(f"{name} is not a whole UF2 image: download it again from micropython.org")
    blocks = [b for b in blocks if b[7] != ANY_CHIP] or blocks
    if len(blocks) < blocks[-1][6]:
        raise InputError(f"{name} is cut short: download it again from micropython.org")
    family = blocks[0][7] if blocks[0][2] & HAS_FAMILY else 0
    return FAMILIES.get(family, f"another chip (family {family:#010x})")


def install(path: Path) -> None:
    try:
        image = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    chip, drives = chip_of(image, path), boot_drives()
    if chip not in BOARD_IDS.values():
        raise InputError(f"{path} is for {chip}: get your board's Arm image from micropython.org")
    if not drives:
        raise DeviceError("no board is in BOOTSEL mode: hold BOOTSEL while plugging it in, and let its drive mount")
    if len(drives) > 1:
        raise DeviceError("several boards are in BOOTSEL mode: unplug all but one")
    if chip != drives[0].chip:
        raise InputError(
            f"{path} is for {chip} but the board is an {drives[0].chip}: get its image from micropython.org"
        )
    try:
        with (drives[0].path / "firmware.uf2").open("wb") as file:
            file.write(image)
            file.flush()
            os.fsync(file.fileno())  # or the image may sit in the cache while we wait for the board
    except OSError as error:
        # The board restarts on the last block, which some systems report as a failed close.
        if (drives[0].path / "INFO_UF2.TXT").exists():
            raise DeviceError(f"cannot write to {drives[0].path} ({error.strerror}): plug the board in again") from None

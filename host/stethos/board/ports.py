"""Finding boards, and opening their ports with errors that say what to do."""

import errno
import os
import sys
from dataclasses import dataclass

import serial
from serial.tools import list_ports

from stethos.board.uf2 import boot_drives
from stethos.errors import DeviceError

RASPBERRY_PI, MICROPYTHON = 0x2E8A, 0x0005
INSTALL_MICROPYTHON = (
    "hold BOOTSEL while plugging it in, then run `stethos flash --uf2 FILE` with an image from micropython.org"
)


@dataclass(frozen=True)
class Device:
    port: str
    serial_number: str | None
    description: str
    micropython: bool


def devices() -> list[Device]:
    """The Raspberry Pi boards that show a serial port. None is opened."""
    return [
        Device(p.device, p.serial_number, p.description, p.pid == MICROPYTHON)
        for p in sorted(list_ports.comports(), key=lambda p: p.device)
        if p.vid == RASPBERRY_PI
    ]


def only_board() -> str:
    found = devices()
    ready = [d.port for d in found if d.micropython]
    if len(ready) > 1:
        raise DeviceError(f"several boards are attached ({', '.join(ready)}): choose one with --port")
    if ready:
        return ready[0]
    if drives := boot_drives():
        raise DeviceError(
            f"the board at {drives[0].path} is in BOOTSEL mode, with no MicroPython: run `stethos flash --uf2 FILE`"
        )
    if found:
        raise DeviceError(f"the board at {found[0].port} does not run MicroPython: {INSTALL_MICROPYTHON}")
    raise DeviceError(
        f"no board found: use a USB cable that carries data, or try --port sim; if it is new, {INSTALL_MICROPYTHON}"
    )


def _explain(port: str, error: Exception) -> DeviceError:
    code, text = getattr(error, "errno", None), str(error)
    # Windows refuses a port that is in use with "access is denied".
    if code in (errno.EBUSY, errno.EAGAIN) or "exclusively" in text or "Access is denied" in text:
        return DeviceError(f"{port} is busy: close the program that has it open (Thonny, mpremote, another stethos)")
    if code in (errno.EACCES, errno.EPERM):
        return DeviceError(f"no permission to open {port}: run `sudo usermod -aG dialout $USER`, then log in again")
    reason = os.strerror(code) if isinstance(code, int) and code > 0 else text
    return DeviceError(f"cannot open {port} ({reason}): check the cable, and see `stethos devices`")


def open_port(port: str) -> serial.Serial:
    """Exclusive and non-blocking. pyserial raises DTR, without which a Pico sends nothing."""
    try:
        opened = serial.serial_for_url(port, 115200, timeout=0, write_timeout=2, exclusive=True)
    except (OSError, ValueError) as error:
        raise _explain(port, error) from None
    if sys.platform == "win32" and hasattr(opened, "set_buffer_size"):
        opened.set_buffer_size(1 << 20)  # it would buffer 4096 bytes
    return opened

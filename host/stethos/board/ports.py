"""Finding boards, and opening their ports with errors that say what to do."""

import errno
import os
import sys
from dataclasses import dataclass
from typing import Any

import serial
from serial.tools import list_ports

from stethos.board.uf2 import boot_drives
from stethos.errors import DeviceError

RASPBERRY_PI, MICROPYTHON = 0x2E8A, 0x0005
# The boards of MicroPython's rp2 port that have USB ids of their own, by vendor.
OWN_IDS = {
    0x1209: (0xF502,),
    0x16D0: (0x08C7,),
    0x1B4F: (0x0025, 0x0026, 0x0038, 0x0039, 0x0044, 0x0046, 0x0047),
    0x1FFB: (0x2043, 0x2044),
    0x2341: (0x025E,),
    0x239A: (0x80F2, 0x80F8, 0x80FE, 0x814F),
    RASPBERRY_PI: (0x1002, 0x101F, 0x1020, 0x1021, 0x10EC, 0x110A),
}
INSTALL_MICROPYTHON = (
    "hold BOOTSEL while plugging it in, then run `stethos flash --uf2 FILE` with an image from micropython.org"
)


@dataclass(frozen=True)
class Device:
    port: str
    serial_number: str | None
    description: str
    micropython: bool


def _has_own_id(port: Any) -> bool:
    return port.pid in OWN_IDS.get(port.vid, ())


def _runs_micropython(port: Any) -> bool:
    """A board keeps its own id under CircuitPython or Arduino, so its strings count too. Windows gives its driver's."""
    maker, product = (getattr(port, name, None) or "" for name in ("manufacturer", "product"))
    if (port.vid, port.pid) == (RASPBERRY_PI, MICROPYTHON) or "MicroPython" in maker + product:
        return True
    return _has_own_id(port) and (sys.platform == "win32" or maker in ("", "Microsoft"))


def devices() -> list[Device]:
    """The RP2040 and RP2350 boards that show a serial port. None is opened."""
    return [
        Device(p.device, p.serial_number, p.description, _runs_micropython(p))
        for p in sorted(list_ports.comports(), key=lambda p: p.device)
        if p.vid == RASPBERRY_PI or _has_own_id(p)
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
        "no board found: use a USB cable that carries data, name its --port, or try --port sim; "
        f"if it is new, {INSTALL_MICROPYTHON}"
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

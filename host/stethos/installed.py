"""The device's files, as shipped in the package."""

from pathlib import Path

# In a checkout they are device/, beside host/; a wheel carries them inside the package.
_PACKAGE = Path(__file__).resolve().parent
FIRMWARE = _PACKAGE / "firmware" if (_PACKAGE / "firmware").is_dir() else _PACKAGE.parent.parent / "device"


def native_module(arch: str) -> Path:
    return FIRMWARE / "native" / arch / "stethos_core.mpy"

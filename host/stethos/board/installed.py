"""The device's files, as shipped in the package."""

from pathlib import Path

from stethos._core import ffi, lib

MODELS, OLDER = "stethos_models.bin", "stethos_older.bin"

# In a checkout they are device/, beside host/; a wheel carries them inside the package.
_PACKAGE = Path(__file__).resolve().parent.parent
FIRMWARE = _PACKAGE / "firmware" if (_PACKAGE / "firmware").is_dir() else _PACKAGE.parent.parent / "device"


def native_module(arch: str) -> Path:
    return FIRMWARE / "native" / arch / "stethos_core.mpy"


def native_files(arch: str) -> list[Path]:
    """The module, and for an RP2040 the older methods, which take its scarce RAM only while they run."""
    return [path for path in (native_module(arch), native_module(arch).with_name(OLDER)) if path.exists()]


def models_file() -> bytes:
    """The networks, which the native modules leave out to save RAM."""
    size, models = ffi.new("size_t *"), list[bytes]()
    while (model := lib.glue_model(len(models), size)) != ffi.NULL:
        models.append(bytes(ffi.buffer(model, size[0])) + bytes(-size[0] % 8))
    return b"".join(models)

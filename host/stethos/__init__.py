"""Fixed-point heart and lung sound processing, on a Raspberry Pi Pico and on files.

The public interface is the names below, `stethos.kernels` and `stethos.merit`. Other modules may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from stethos.against import verify_against
    from stethos.audio.input import Audio, ReadOptions, read
    from stethos.batch import process_files
    from stethos.chest import Chest, synthetic_chest
    from stethos.diagnosis import doctor
    from stethos.errors import DeviceError, InputError, StethosError
    from stethos.flashing import flash
    from stethos.ports import devices
    from stethos.processing import Processor, Result, process
    from stethos.pulse import HeartRate, heart_rate
    from stethos.recording import Recording
    from stethos.reporting.page import report
    from stethos.result_check import verify_results
    from stethos.streaming import stream
    from stethos.table import Pipeline, Settings, pipelines
    from stethos.verdict import Verdict
    from stethos.verification import verify_recording, verify_samples

# Loaded on first use, so that `stethos --help` need not wait for NumPy and SciPy.
_HOMES = {
    "against": ("verify_against",),
    "result_check": ("verify_results",),
    "audio.input": ("Audio", "ReadOptions", "read"),
    "batch": ("process_files",),
    "chest": ("Chest", "synthetic_chest"),
    "diagnosis": ("doctor",),
    "errors": ("DeviceError", "InputError", "StethosError"),
    "flashing": ("flash",),
    "ports": ("devices",),
    "processing": ("Processor", "Result", "process"),
    "pulse": ("HeartRate", "heart_rate"),
    "recording": ("Recording",),
    "reporting.page": ("report",),
    "streaming": ("stream",),
    "table": ("Pipeline", "Settings", "pipelines"),
    "verdict": ("Verdict",),
    "verification": ("verify_recording", "verify_samples"),
}

__all__ = [
    "Audio", "Chest", "DeviceError", "HeartRate", "InputError", "Pipeline", "Processor", "ReadOptions", "Recording",
    "Result", "Settings", "StethosError", "Verdict", "devices", "doctor", "flash", "heart_rate", "pipelines",
    "process", "process_files", "read", "report", "stream", "synthetic_chest", "verify_against", "verify_recording",
    "verify_results", "verify_samples",
]  # fmt: skip


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"stethos.{module}"), name)
    raise AttributeError(f"module 'stethos' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "kernels", "merit"]

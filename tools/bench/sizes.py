"""Code, memory and stack on a Cortex-M0+."""

import struct
import subprocess
import tempfile
from pathlib import Path

from stethos import Settings, pipelines, synthetic_chest
from stethos.core.engines import FixedEngine
from stethos.core.table import PRESETS
from tools import firmware
from tools.bench.pc import Rows
from tools.emulate.arm_module import ArmModule, run_stream
from tools.emulate.cortex import Cortex


def footprints() -> Rows:
    """Of the shipped armv6m module, without the noise monitor."""
    rows = []
    for settings in (Settings(p.name, preset) for p in pipelines() for preset in PRESETS):
        module, rate, engine = ArmModule("armv6m"), settings.pipeline.rate, FixedEngine(settings)
        run_stream(module, settings, synthetic_chest(3.1, rate).samples, monitor=False)
        sizes = {
            "code_bytes": module.code_bytes,
            "state_bytes": module.state_bytes,
            "stack_bytes": module.core.stack_depth(),
        }
        rows.append(
            {
                "pipeline": settings.pipeline.name,
                "preset": settings.preset,
                "delay_ms": 1000 * engine.delay / rate,
                **sizes,
            }
        )
    return rows


def firmware_sizes() -> Rows:
    """Of the CMake example, with one method of one pipeline. RAM is stethos_size() there."""
    rows = []
    for pipeline in pipelines():
        for method in pipeline.parameters[0].labels:
            with tempfile.TemporaryDirectory() as folder:
                elf, core = firmware.build(pipeline.name, method, Path(folder)), Cortex("armv6m")
                core.load_elf(elf)
                flash = int(subprocess.check_output(["arm-none-eabi-size", elf], text=True).splitlines()[1].split()[0])
            chosen, name, preset = (core.put(text) for text in (bytes(200), pipeline.name.encode(), b"default"))
            core.call("stethos_preset", chosen, name, preset)
            core.write(chosen + 4, struct.pack("<i", pipeline.parameters[0].labels.index(method)))
            sizes = {"flash_bytes": flash, "ram_bytes": core.call("stethos_size", chosen)}
            rows.append({"pipeline": pipeline.name, "method": method, **sizes})
    return rows

"""A layer of the network on Arm, under Unicorn: our inner loop alone, and the whole layer beside CMSIS-NN's."""

import os
import tempfile
from pathlib import Path

import numpy as np

from stethos.merit import snr_db
from stethos.models.file import shipped
from tools.bench.arm import CPUS, Rows
from tools.build.native import compile_all, run
from tools.build.sources import core_sources
from tools.emulate.cortex import CODE, Cortex
from tools.paths import CSRC

LOOPS = {"armv6m": "stethos_dense_armv6m", "armv7m": "stethos_dense_armv7em"}
PEER = ("FullyConnectedFunctions/arm_fully_connected_s16.c", "NNSupportFunctions/arm_nn_vec_mat_mult_t_s16.c")


def _machine(arch: str, peer: Path | None) -> Cortex:
    theirs = [Path(__file__).with_name("network_peer.c"), *(peer / "Source" / name for name in PEER)] if peer else []
    flags = [f"-mcpu={CPUS[arch]}", "-mthumb", "-Ofast", "-w", f"-I{peer}/Include", f"-I{CSRC}", "-nostartfiles"]
    with tempfile.TemporaryDirectory() as name:
        ours, elf = compile_all(arch, core_sources(), Path(name)), Path(name, "both.elf")
        run("arm-none-eabi-gcc", *flags, *theirs, *ours, f"-Wl,-Ttext={CODE:#x},-e,stethos_push", "-o", elf)
        (core := Cortex(arch)).load_elf(elf)
    return core


def network_on_arm() -> Rows:
    """The heart denoiser's first layer of 56 by 112, on activations of about 1. Both limit theirs to 16, which leaves
    CMSIS-NN 10 fraction bits. Set CMSIS_NN_DIR to a clone of ARM-software/CMSIS-NN to have its columns."""
    peer = Path(os.environ["CMSIS_NN_DIR"]) if "CMSIS_NN_DIR" in os.environ else None
    weights = np.rint(64 * shipped("pcg-denoise").layers[1][0]).astype(np.int8)
    (height, width), x = weights.shape, np.random.default_rng(0).normal(0, 1, weights.shape[1])
    truth, rows = (weights / 64 @ x).clip(0, 16), []
    for arch, loop in LOOPS.items():
        core = _machine(arch, peer)
        matrix, out, biases = (core.put(data) for data in (weights.tobytes(), bytes(4 * height), bytes(8 * height)))
        inner = core.count(loop, matrix, core.put(bytes(4 * width)), width, out, height)
        row = {"core": CPUS[arch], "inner_loop_a_multiply": inner / weights.size}
        for side, dtype, one in (("our", "<i4", 2**14), ("peer", "<i2", 2**10)) if peer else ():
            given = core.put(np.rint(x * one).astype(dtype).tobytes())
            row[f"{side}_layer"] = core.count(f"{side}_layer", matrix, given, width, out, height, biases) / weights.size
            row[f"{side}_snr_db"] = snr_db(truth, np.frombuffer(core.read(out, 4 * height), dtype)[:height] / one)
        rows.append(row)
    return rows

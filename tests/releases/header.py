"""Runs a pipeline on any form of the core, through the functions of `stethos.h` alone."""

import struct
from typing import NamedTuple

import numpy as np

from tests.releases import builds

SETTINGS_BYTES = 1024  # more than a stethos_settings has
FINDING = struct.Struct("<2I3i")
BOOL, UINT32 = 0xFF, 0xFFFFFFFF  # the bits of a register that hold a result


class Run(NamedTuple):
    outputs: list  # aligned with the input
    findings: list  # the start, the length and the three values of each
    saturations: int


def _text(core, text):
    return core.put(text.encode() + b"\0")


def _instance(core, pipeline, parameters, model):
    settings = core.put(bytes(SETTINGS_BYTES))
    assert core.call("stethos_preset", settings, _text(core, pipeline), _text(core, "default")) & BOOL
    for name, value in parameters.items():
        assert core.call("stethos_set", settings, _text(core, name), value) & BOOL
    if model:
        data = model.read_bytes()
        assert core.call("stethos_load_model", settings, core.put(data), len(data)) & BOOL
    size = core.call("stethos_size", settings)
    instance = core.call("stethos_init", core.put(bytes(size)), size, settings)
    assert instance
    return instance


def run(form, samples, pipeline, parameters, model=None):
    core, findings = builds.processor(form), []
    instance = _instance(core, pipeline, parameters, model)

    def keep(user, finding, _):
        findings.append(FINDING.unpack(core.read(finding, FINDING.size)))
        return 0

    core.call("stethos_on_finding", instance, core.callback(keep), 0)
    delay = core.call("stethos_delay", instance) & UINT32
    flushed = np.pad(samples, (0, delay))
    places = [core.put(bytes(flushed.nbytes)) for _ in range(core.call("stethos_outputs", instance) & UINT32)]
    pointers = np.array(places, np.uintp if form in builds.HOST_FORMS else np.uint32)
    core.call("stethos_push", instance, core.put(flushed.tobytes()), len(flushed), core.put(pointers.tobytes()))
    outputs = [np.frombuffer(core.read(place, flushed.nbytes), np.int16)[delay:] for place in places]
    return Run(outputs, findings, core.call("stethos_saturations", instance) & UINT32)

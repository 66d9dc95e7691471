"""The device code repeats some of the C headers' constants, as MicroPython folds only its own `const`."""

import re

from stethos.streaming import wire
from tools.paths import CSRC, DEVICE

PREFIXES = {"GET_": "STETHOS_LINK_", "FRAME_": "FRAME_", "FORMAT_": "CAPTURE_", "END_": "END_", "": "STETHOS_LINK_"}


def enumerated(*headers):
    values = {}
    for header in headers:
        text = re.sub(r"/\*.*?\*/", "", (CSRC / "link" / header).read_text(), flags=re.S)
        for body in re.findall(r"enum \{(.*?)\}", text, re.S):
            value = -1
            for name, given in re.findall(r"(\w+)(?: = ([^,]+))?", body):
                values[name] = value = eval(given, {}, values) if given else value + 1
    return values


IN_C = enumerated("link.h", "frame.h", "capture.h", "command.h")


def test_the_device_code_has_the_headers_values():
    copied = re.search(r"# From csrc/link/.*?\n\n", (DEVICE / "stethos_loop.py").read_text(), re.S)[0]
    formats = [
        line for path in DEVICE.glob("*.py") for line in path.read_text().splitlines() if line.startswith("_FORMAT")
    ]
    constants = re.findall(r"^_(\w+) = const\((\d+)\)", "\n".join([copied, *formats]), re.M)
    assert len(constants) == copied.count("const(") + len(formats) > 2
    for name, value in constants:
        prefix = next(prefix for prefix in PREFIXES if name.startswith(prefix))
        assert IN_C[PREFIXES[prefix] + name.removeprefix(prefix)] == int(value), name


def test_the_host_has_the_headers_values():
    assert all(IN_C[f"COMMAND_{kind.name}"] == kind for kind in wire.Command)
    assert all(IN_C[f"FRAME_{kind.name}"] == kind for kind in wire.Kind)
    assert (IN_C["FRAME_MAX_PAYLOAD"], IN_C["END_ABANDONED"]) == (wire.MAX_PAYLOAD, wire.END_ABANDONED)

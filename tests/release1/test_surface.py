"""A program written against release 1 still runs."""

import dataclasses
import importlib
import inspect
import json
import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest

import stethos
from tests.release1 import client
from tests.support import ROOT, need

HERE = Path(__file__).parent
SURFACE = json.loads((HERE / "surface.json").read_text())
NAMES = [(module, name) for module, names in SURFACE["python"].items() for name in names]
TAKES = sorted(path for path in (HERE / "stored").iterdir() if '"gap"' not in (path / "events.jsonl").read_text())


def assert_takes(function, released):
    """Released parameters keep their names, places and defaults, and any new ones are optional."""
    now = inspect.signature(function).parameters
    for place, (name, kind, default) in enumerate(released):
        assert now[name].kind.name == kind
        assert "POSITIONAL" not in kind or list(now).index(name) == place
        assert default in (None, "<function>" if callable(now[name].default) else repr(now[name].default))
    added = [p for name, p in now.items() if name not in [row[0] for row in released] and not name.startswith("_")]
    assert all(p.default is not p.empty or p.kind.name.startswith("VAR") for p in added)


@pytest.mark.parametrize(("module", "name"), NAMES)
def test_python_names_and_signatures(module, name):
    released, home = SURFACE["python"][module][name], importlib.import_module(module)
    assert name in home.__all__
    thing = getattr(home, name)
    if "value" in released:
        value = json.loads(json.dumps(thing))
        assert (value[: len(released["value"])] if isinstance(value, list) else value) == released["value"]
    elif "bases" in released:
        assert set(released["bases"]) <= {base.__name__ for base in thing.__mro__}
    else:
        assert_takes(thing, released["parameters"])
        fields = [field.name for field in dataclasses.fields(thing)] if dataclasses.is_dataclass(thing) else []
        for member, parameters in released.get("members", {}).items():
            assert member in fields or hasattr(thing, member)
            if parameters is not None:
                assert_takes(getattr(thing, member), parameters)


@pytest.mark.parametrize("command", SURFACE["flags"])
def test_flags(cli, command):
    status, out, _ = cli(command, "--help")
    assert status == 0
    assert set(SURFACE["flags"][command]) <= set(re.findall(r"--?[\w-]+", out))


def test_the_keys_of_a_verdict():
    assert set(SURFACE["verdict"]) <= set(stethos.verify_samples(np.ones(9, np.int16), "crackles").as_dict())


@pytest.mark.parametrize("name", SURFACE["pipelines"])
def test_parameters_keep_their_places_ranges_and_labels(name):
    released, now = SURFACE["pipelines"][name], stethos.Settings(name).pipeline
    assert (now.rate, list(now.outputs), now.findings) == (released["rate"], released["outputs"], released["findings"])
    for i, (parameter, low, high, labels) in enumerate(released["parameters"]):
        p = now.parameters[i]
        assert (p.name, list(p.labels[: len(labels)])) == (parameter, labels)
        assert p.low <= low <= high <= p.high
    assert stethos.Settings(name, "paper").parameters == released["presets"]["paper"]
    assert stethos.Settings(name, method="network").parameters == released["presets"]["default"]
    tuning = {key: value for key, value in released["presets"]["default"].items() if key != "method"}
    assert tuning.items() <= stethos.Settings(name, **tuning).parameters.items()


@pytest.fixture(scope="module")
def program(tmp_path_factory):
    need("cc")
    folder = tmp_path_factory.mktemp("c")
    shutil.copytree(ROOT / "csrc", folder / "csrc")
    shutil.copy(HERE / "program.c", folder / "example.c")
    subprocess.run("cc -std=c99 -O2 -Icsrc example.c csrc/*/*.c -o example", shell=True, cwd=folder, check=True)
    return folder / "example"


def logged(recording, origin):
    return [(e["start"], e["length"], *e["values"]) for e in recording.events("finding") if e["origin"] == origin]


@pytest.mark.parametrize("take", TAKES, ids=lambda path: path.name)
def test_a_c_program_gives_the_released_bits(program, take):
    recording = stethos.Recording(take)
    stored, outputs = recording.manifest, recording.settings.pipeline.outputs
    command = [program, stored["pipeline"], stored["preset"], str(stored["parameters"]["method"])]
    done = subprocess.run(command, input=recording.samples().tobytes(), capture_output=True, check=True)
    shape, *findings = [tuple(map(int, line.split())) for line in done.stderr.splitlines()]
    assert (shape, findings) == ((stored["rate"], len(outputs), stored["delay"]), logged(recording, 0))
    made = np.frombuffer(done.stdout, np.int16)[stored["delay"] * len(outputs) :]
    assert all(np.array_equal(made[i :: len(outputs)], recording.samples(name)) for i, name in enumerate(outputs))


@pytest.mark.parametrize("upload", [False, True], ids=["microphone", "upload"])
@pytest.mark.parametrize("name", ["crackles-default", "pcg-denoise-paper", "noise-detect-default"])
def test_a_wire_1_client_streams_the_released_bits(serve, name, upload):
    recording = stethos.Recording(HERE / "stored" / name)
    stored, pipeline, x = recording.manifest, recording.settings.pipeline, recording.samples()
    released = SURFACE["pipelines"][pipeline.name]
    values = released["presets"]["paper"] | released["presets"]["default"] | stored["parameters"]
    parameters = [values[row[0]] for row in released["parameters"]]
    with serve(x) as address:
        heard = client.record(address, pipeline.name, parameters, len(x), x.tolist() if upload else None)
    assert heard.info["wire"] == 1
    assert heard.raw == x.tolist()
    assert [y[stored["delay"] :] for y in heard.outputs] == [recording.samples(o).tolist() for o in pipeline.outputs]
    assert heard.findings[0] == logged(recording, 0)
    assert [finding[:2] for finding in heard.findings[1]] == [
        (at, 6000) for at in range(0, len(x) * 2000 // pipeline.rate - 5999, 6000)
    ]
    assert heard.status[0] == 0

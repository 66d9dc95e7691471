"""Holds the present public surface to a release's `surface.json`. Anything may have been added since."""

import dataclasses
import importlib
import inspect
import json
import re

import numpy as np

import stethos


def python_names(surface):
    return [(module, name) for module, names in surface["python"].items() for name in names]


def assert_takes(function, released):
    """Released parameters keep their names, places and defaults, and any new ones are optional."""
    now = inspect.signature(function).parameters
    for place, (name, kind, default) in enumerate(released):
        assert now[name].kind.name == kind
        assert "POSITIONAL" not in kind or list(now).index(name) == place
        assert default in (None, "<function>" if callable(now[name].default) else repr(now[name].default))
    added = [p for name, p in now.items() if name not in [row[0] for row in released] and not name.startswith("_")]
    assert all(p.default is not p.empty or p.kind.name.startswith("VAR") for p in added)


def assert_name_is_kept(surface, module, name):
    released, home = surface["python"][module][name], importlib.import_module(module)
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


def assert_flags_are_kept(surface, cli, command):
    status, out, _ = cli(command, "--help")
    assert status == 0
    assert set(surface["flags"][command]) <= set(re.findall(r"--?[\w-]+", out))


def assert_verdict_keys_are_kept(surface):
    assert set(surface["verdict"]) <= set(stethos.verify_samples(np.ones(9, np.int16), "crackles").as_dict())


def assert_pipeline_is_kept(surface, name):
    """Its parameters keep their places, ranges and labels."""
    released, now = surface["pipelines"][name], stethos.Settings(name).pipeline
    assert (now.rate, list(now.outputs), now.findings) == (released["rate"], released["outputs"], released["findings"])
    for i, (parameter, low, high, labels) in enumerate(released["parameters"]):
        p = now.parameters[i]
        assert (p.name, list(p.labels[: len(labels)])) == (parameter, labels)
        assert p.low <= low <= high <= p.high

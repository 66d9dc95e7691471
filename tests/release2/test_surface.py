"""A program written against release 2 still runs."""

import pytest

import stethos
from tests.release2 import client
from tests.release2.released import HERE, PIPELINES, SURFACE, model, restore
from tests.releases import builds, replay, surface


@pytest.mark.parametrize(("module", "name"), surface.python_names(SURFACE))
def test_python_names_and_signatures(module, name):
    surface.assert_name_is_kept(SURFACE, module, name)


@pytest.mark.parametrize("command", SURFACE["flags"])
def test_flags(cli, command):
    surface.assert_flags_are_kept(SURFACE, cli, command)


def test_the_keys_of_a_verdict():
    surface.assert_verdict_keys_are_kept(SURFACE)


@pytest.mark.parametrize("name", PIPELINES)
def test_parameters_keep_their_places_ranges_labels_and_values(name):
    surface.assert_pipeline_is_kept(SURFACE, name)
    presets = PIPELINES[name]["presets"]
    assert presets["paper"].items() <= stethos.Settings(name, "paper").parameters.items()
    assert presets["default"].items() <= stethos.Settings(name, method="dilated").parameters.items()


@pytest.mark.parametrize("name", PIPELINES)
def test_a_c_program_gives_the_released_bits(name, tmp_path):
    recording = stethos.Recording(restore(f"{name}-default", tmp_path))
    replay.assert_program_gives(recording, builds.program(HERE / "program.c"), model(name))


@pytest.mark.parametrize(("name", "upload"), [*((name, False) for name in PIPELINES), ("crackles", True)])
def test_a_wire_1_client_sends_its_model_and_streams_the_released_bits(serve, name, upload, tmp_path):
    recording = stethos.Recording(restore(f"{name}-default", tmp_path))
    parameters, weights, x = replay.wire_parameters(SURFACE, recording), model(name).read_bytes(), recording.samples()
    with serve(x) as address:
        heard = client.record(address, name, parameters, weights, len(x), x.tolist() if upload else None)
    replay.assert_client_heard(recording, heard)

"""With release 2's models, each method gives release 2's bits on hard input, in every form of the core."""

from typing import NamedTuple

import pytest

import stethos
from tests.release2 import sounds
from tests.release2.released import PIPELINES, digest, model, released_digests, released_fields
from tests.releases import builds, header

HOPS = {"pcg-denoise": 128, "heart-lung": 32, "crackles": 16, "lung-denoise": 64, "noise-detect": 75, "beats": 40}
LONG = 70_000  # hops: a counter of 16 bits wraps, even one that leaves out digital silence


class Case(NamedTuple):
    pipeline: str
    method: str = "dilated"
    hops: int = 0  # of restless sound, in place of the awkward one
    changes: tuple = ()

    @property
    def samples(self):
        if self.hops:
            return sounds.restless(self.pipeline, self.hops * HOPS[self.pipeline])
        return sounds.awkward(self.pipeline)

    @property
    def parameters(self):
        released = PIPELINES[self.pipeline]
        values = dict(released["presets"]["paper" if self.method == "paper" else "default"])
        if self.method != "dilated":
            values.pop("sound", None)
        methods = released["parameters"][0][3]
        return values | {"method": methods.index(self.method)} | dict(self.changes)

    @property
    def model(self):
        return model(self.pipeline) if self.method == "dilated" else None


SHORT_CASES = {
    **{name: Case(name) for name in PIPELINES},
    "mask_bias": Case("heart-lung", hops=200, changes=(("mask_bias", -700),)),
    "prominence": Case("crackles", hops=600, changes=(("prominence", 0),)),
    "lung sound": Case("noise-detect", hops=400, changes=(("sound", 1),)),
    # Most tuned loops serve the papers' methods alone.
    **{f"{name} paper": Case(name, "paper") for name in PIPELINES if name != "beats"},
}
LONG_CASES = {f"{name} long": Case(name, hops=LONG) for name in PIPELINES}
CASES = SHORT_CASES | LONG_CASES


def through_python(case):
    result = stethos.process(case.samples, stethos.Settings(case.pipeline, model=case.model, **case.parameters))
    outputs = [result.outputs[name] for name in PIPELINES[case.pipeline]["outputs"]]
    return digest(outputs, released_fields(case.pipeline, result.findings), result.saturations)


def through_the_header(form, case):
    run = header.run(form, case.samples, case.pipeline, case.parameters, case.model)
    kept = 2 + len(PIPELINES[case.pipeline]["fields"])
    return digest(run.outputs, [finding[:kept] for finding in run.findings], run.saturations)


@pytest.mark.parametrize("name", CASES)
def test_python_gives_release_2s_bits(name):
    assert through_python(CASES[name]) == released_digests(name)["python"]


@pytest.mark.parametrize("name", SHORT_CASES)
@pytest.mark.parametrize("form", builds.FORMS)
def test_each_form_gives_release_2s_bits(form, name):
    assert through_the_header(form, CASES[name]) == released_digests(name)["header"]


@pytest.mark.parametrize("name", ["crackles long", "beats long"])
@pytest.mark.parametrize("form", builds.HOST_FORMS)
def test_a_long_run_gives_release_2s_bits(form, name):
    """An emulated processor would take minutes."""
    assert through_the_header(form, CASES[name]) == released_digests(name)["header"]

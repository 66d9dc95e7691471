"""Holds a C program, or a client of the wire, to what a stored recording shows."""

import subprocess

import numpy as np


def logged(recording, origin):
    return [(e["start"], e["length"], *e["values"]) for e in recording.events("finding") if e["origin"] == origin]


def assert_program_gives(recording, program, *more_arguments):
    stored, outputs = recording.manifest, recording.settings.pipeline.outputs
    command = [program, stored["pipeline"], stored["preset"], str(stored["parameters"]["method"]), *more_arguments]
    done = subprocess.run(command, input=recording.samples().tobytes(), capture_output=True, check=True)
    shape, *findings = [tuple(map(int, line.split())) for line in done.stderr.splitlines()]
    assert (shape, findings) == ((stored["rate"], len(outputs), stored["delay"]), logged(recording, 0))
    made = np.frombuffer(done.stdout, np.int16)[stored["delay"] * len(outputs) :]
    assert all(np.array_equal(made[i :: len(outputs)], recording.samples(name)) for i, name in enumerate(outputs))


def wire_parameters(surface, recording):
    """The values that a client of that release sends in `start`."""
    released = surface["pipelines"][recording.manifest["pipeline"]]
    values = released["presets"]["paper"] | released["presets"]["default"] | recording.manifest["parameters"]
    return [values[row[0]] for row in released["parameters"]]


def assert_client_heard(recording, heard):
    """The monitor's model is whichever ships, so only the places of its verdicts are held."""
    delay, pipeline, x = recording.manifest["delay"], recording.settings.pipeline, recording.samples()
    assert heard.info["wire"] == 1
    assert heard.raw == x.tolist()
    assert [y[delay:] for y in heard.outputs] == [recording.samples(o).tolist() for o in pipeline.outputs]
    assert heard.findings[0] == logged(recording, 0)
    assert [finding[:2] for finding in heard.findings[1]] == [
        (at, 6000) for at in range(0, len(x) * 2000 // pipeline.rate - 5999, 6000)
    ]
    assert heard.status[0] == 0

"""The sound check of a recording, which knows more of its source than its raw samples show."""

from typing import Any

from stethos._types import FULL_SCALE
from stethos.audio.survey import Survey
from stethos.measures.sound_check import Problem, problems_in
from stethos.storage.recording import RAW, OpenRecording


def _of_the_converter(recording: OpenRecording) -> list[Problem]:
    """A board counts these before its filters, which round off a flat top."""
    counted = clipped = dead = 0
    for status in recording.events("status"):
        more, counted = max(status["clipped"] - counted, 0), status["clipped"]
        dead += status["dead_input"]
        clipped += 0 if status["dead_input"] else more  # an input stuck at a rail is not too loud
    found = [
        (dead, Problem("silence", f"The input was dead for about {dead} s: run `stethos doctor`", {"seconds": dead})),
        (clipped, Problem("clipping", f"The input clipped {clipped} times: turn the gain down", {"count": clipped})),
    ]
    return [problem for count, problem in found if count]


def checked_sound(recording: OpenRecording) -> tuple[list[Problem], dict[str, Any]]:
    """Its problems, and its level. What was seen nearest to the source counts."""
    survey = Survey.of((chunk / FULL_SCALE for chunk in recording.tracks[RAW].chunks()), recording.rate)
    source = recording.manifest.get("input") or {}
    of_source = [Problem(**problem) for problem in source.get("sound_check", [])]
    by_kind: dict[str, Problem] = {}
    of_source += [Problem(n["problem"], n["text"], {}) for n in recording.events("notice") if n["problem"]]
    for problem in (*of_source, *_of_the_converter(recording), *problems_in(survey, recording.settings.pipeline)):
        by_kind.setdefault(problem.kind, problem)
    return list(by_kind.values()), source if "rms_dbfs" in source or not survey.count else survey.describe()

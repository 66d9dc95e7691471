"""The core's pipeline table, and settings checked against it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from numbers import Integral
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

from stethos import files
from stethos.core.native import ffi, lib
from stethos.errors import InputError
from stethos.models import file as model_file
from stethos.models.file import Model

PRESETS = ("default", "paper")
WITH_MODEL = "dilated"  # the method whose weights are a file

Finding = dict[str, float | bool | str]


class RawFinding(NamedTuple):
    start: int
    length: int
    values: Sequence[float]  # in the table's units


@dataclass(frozen=True)
class Parameter:
    name: str
    low: int
    high: int
    presets: Mapping[str, int]
    labels: tuple[str, ...]  # names of the values from 0, if they have any
    help: str
    _methods: int = field(repr=False)

    def applies_to(self, method: int) -> bool:
        return bool(self._methods >> method & 1)

    def show(self, value: int) -> str:
        return self.labels[value] if self.labels else str(value)

    @property
    def choices(self) -> str:
        return "|".join(self.labels) or f"{self.low} to {self.high}"

    def parse(self, value: object) -> int:
        if isinstance(value, str):
            if value in self.labels:
                return self.labels.index(value)
            value = int(value) if value.removeprefix("-").isdecimal() else value
        if not isinstance(value, Integral) or not self.low <= int(value) <= self.high:
            wanted = "one of" if self.labels else "a whole number from"
            raise InputError(f"{self.name} cannot be {value!r}: give {wanted} {self.choices} ({self.help})")
        return int(value)


@dataclass(frozen=True)
class Field:
    name: str
    one: int
    tolerance: int
    labels: tuple[str, ...]

    def show(self, value: float) -> float | bool | str:
        if self.one:
            return round(value / self.one, 5)
        return self.labels[int(value)] if self.labels else bool(value)


@dataclass(frozen=True)
class Pipeline:
    name: str
    help: str
    rate: int
    outputs: tuple[str, ...]
    parameters: tuple[Parameter, ...]
    findings: str | None  # what its list of findings is called
    _fields: tuple[Field, ...] = field(repr=False)
    _shortest: int = field(repr=False)
    _hears_breathing: bool = field(default=False, repr=False)

    def _describe(self, finding: RawFinding, offset_s: float = 0.0) -> Finding:
        start, end = (round(offset_s + at / self.rate, 6) for at in (finding.start, finding.start + finding.length))
        times: Finding = {"start_s": start, "end_s": end} if finding.length else {"time_s": start}
        return times | {f.name: f.show(value) for f, value in zip(self._fields, finding.values, strict=False)}


def _text(pointer: Any) -> str:
    return "" if pointer == ffi.NULL else str(ffi.string(pointer).decode())


def _labels(pointer: Any) -> tuple[str, ...]:
    return tuple(filter(None, _text(pointer).split("|")))


def _read(entry: Any) -> Pipeline:
    parameters = tuple(
        Parameter(
            _text(p.name),
            p.low,
            p.high,
            dict(zip(PRESETS, p.presets, strict=True)),
            _labels(p.labels),
            _text(p.help),
            p.methods,
        )
        for p in entry.params[0 : entry.param_count]
    )
    fields = tuple(Field(_text(f.name), f.one, f.tolerance, _labels(f.labels)) for f in entry.fields if _text(f.name))
    outputs = tuple(map(_text, entry.outputs[0 : entry.output_count]))
    findings = _text(entry.findings) or None
    return Pipeline(
        _text(entry.name),
        _text(entry.help),
        entry.rate,
        outputs,
        parameters,
        findings,
        fields,
        entry.shortest,
        bool(entry.hears_breathing),
    )


@cache
def pipelines() -> tuple[Pipeline, ...]:
    """Every pipeline the core has."""
    found: list[Pipeline] = []
    while (entry := lib.stethos_pipeline_at(len(found))) != ffi.NULL:
        found.append(_read(entry))
    return tuple(found)


def find(name: str) -> Pipeline:
    for pipeline in pipelines():
        if pipeline.name == name:
            return pipeline
    raise InputError(f"there is no pipeline {name!r}: choose from {', '.join(p.name for p in pipelines())}")


class Settings:
    """A pipeline, a preset, and any parameters that differ from it. `model=FILE` uses a model of one's own."""

    def __init__(self, pipeline: str, preset: str = "default", /, **changes: int | str | PathLike[str] | None) -> None:
        model = changes.pop("model", None)
        if isinstance(model, int):
            raise InputError(f"model must name a file, not be {model}")
        if preset not in PRESETS:
            raise InputError(f"there is no preset {preset!r}: choose from {', '.join(PRESETS)}")
        self.pipeline, self.preset = find(pipeline), preset
        known = {p.name: p for p in self.pipeline.parameters}
        self._values = {name: p.presets[preset] for name, p in known.items()}
        for name, value in changes.items():
            if name not in known:
                raise InputError(f"{pipeline} has no parameter {name!r}: choose from {', '.join(known)}")
            self._values[name] = known[name].parse(value)
        for name in changes.keys() - self.parameters.keys():
            owner = next(p for p in PRESETS if known[name].applies_to(known["method"].presets[p]))
            raise InputError(f"{name} has no effect with these settings: it belongs to preset {owner}")
        self._own_model = None if model is None else model_file.load(model)
        if self._own_model and self._own_model.pipeline != pipeline:
            raise InputError(f"{model} is a model for {self._own_model.pipeline}, not for {pipeline}")
        if self._own_model and not self._takes_model:
            raise InputError(
                f"a model has no effect with these settings: it belongs to method {WITH_MODEL}, the default"
            )

    @property
    def _takes_model(self) -> bool:
        method = self.pipeline.parameters[0]
        return method.show(self._values[method.name]) == WITH_MODEL

    @property
    def _model(self) -> Model | None:
        return self._own_model or (model_file.shipped(self.pipeline.name) if self._takes_model else None)

    @property
    def parameters(self) -> dict[str, int]:
        """The values that the chosen method reads."""
        method = self._values["method"]
        return {p.name: self._values[p.name] for p in self.pipeline.parameters if p.applies_to(method)}

    def __repr__(self) -> str:
        return f"Settings({self.pipeline.name!r}, {self.preset!r}, **{self.parameters})"


def as_settings(settings: Settings | str) -> Settings:
    return settings if isinstance(settings, Settings) else Settings(settings)


def to_json(settings: Settings, model_name: str) -> dict[str, Any]:
    """`model_name` is the file beside it in which `keep_model` puts the model."""
    stored = {"pipeline": settings.pipeline.name, "preset": settings.preset, "parameters": settings.parameters}
    return stored | ({"model": {"file": model_name, "sha256": settings._model.sha256}} if settings._model else {})


def keep_model(settings: Settings, path: Path) -> None:
    """What is stored must verify after the shipped models have been trained again, so it keeps its own copy."""
    if settings._model and not files.starts_with(path, settings._model.data):
        files.write_bytes(path, settings._model.data)


def from_json(stored: Mapping[str, Any], folder: Path) -> Settings:
    settings = Settings(stored["pipeline"], stored["preset"], **stored["parameters"])
    if not settings._model:
        return settings
    (path,), sha256 = files.named_in(folder, [stored["model"]["file"]]), stored["model"]["sha256"]
    if path.exists() or settings._model.sha256 != sha256:
        settings = Settings(stored["pipeline"], stored["preset"], model=path, **stored["parameters"])
    if not settings._model or settings._model.sha256 != sha256:
        raise InputError(f"{path} is not the model that was used: restore it from a copy")
    return settings

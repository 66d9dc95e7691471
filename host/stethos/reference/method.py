"""What a float twin is, and how it is fed."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from importlib import import_module

import numpy as np

from stethos._types import Floats
from stethos.models.file import Model
from stethos.reference.referee import Referee

RawFinding = tuple[int, int, Sequence[float]]  # first sample, length, values in the table's units


class Method(ABC):
    """Sees the latest `window` samples every `hop` samples, and returns `hop` of each output.

    Samples are on the int16 scale. Outputs lag the input by `delay` once the hop is counted.
    """

    window: int
    hop: int
    delay: int
    many_hops = False  # True where `process` takes the window and any number of further hops, for speed
    takes_integers = True  # so that after the hum canceller it starts from the same samples as the core's method

    def __init__(self, params: Mapping[str, int], referee: Referee) -> None:
        self.params = params
        self.referee = referee
        self.findings: list[RawFinding] = []
        self.position = 0  # samples taken in, the current window included

    @abstractmethod
    def process(self, x: Floats) -> Sequence[Floats]: ...


def twin(pipeline: str, params: Mapping[str, int], referee: Referee, model: Model | None = None) -> Method:
    """The twin of `my-pipeline` is METHODS[method] in the module `my_pipeline` beside this one.

    Where that is None, the method is `network`, and its twin is in `legacy`.
    """
    module = import_module(f"stethos.reference.{pipeline.replace('-', '_')}")
    kind = module.METHODS[params["method"]] or import_module("stethos.reference.legacy").TWINS[pipeline]
    method: Method = kind(params, referee, *([model] if model else []))
    return method


class Feeder:
    """Drives a method like the core: any number of samples in, as many of each output back."""

    def __init__(self, method: Method, outputs: int) -> None:
        self.method = method
        self.waiting = np.zeros(method.window - method.hop)
        self.ready = np.zeros((outputs, method.hop))

    def push(self, samples: Floats) -> Floats:
        method = self.method
        x, made = np.concatenate([self.waiting, samples]), [self.ready]
        while len(x) >= method.window:
            taken = method.hop * ((len(x) - method.window) // method.hop + 1 if method.many_hops else 1)
            method.position += taken
            made.append(np.reshape(method.process(x[: method.window - method.hop + taken]), (len(self.ready), taken)))
            x = x[taken:]
        out = np.concatenate(made, axis=1)
        self.waiting, self.ready = x, out[:, len(samples) :]
        return out[:, : len(samples)]


class Crossfade:
    """Joins overlapping blocks: keeps their middles, with a linear fade from one to the next."""

    def __init__(self, window: int, hop: int, fade: int) -> None:
        self.start, self.hop = (window - hop - fade) // 2, hop
        self.ramp = (np.arange(fade) + 0.5) / fade
        self.tail = np.zeros(fade)

    def join(self, block: Floats) -> Floats:
        fade = len(self.ramp)
        middle = block[self.start : self.start + self.hop + fade].copy()
        middle[:fade] = self.ramp * middle[:fade] + (1 - self.ramp) * self.tail
        self.tail = middle[self.hop :]
        return middle[: self.hop]

"""`dehum`: the hum canceller alone, which has already run when a method is given its samples."""

from collections.abc import Sequence

from stethos._types import Floats
from stethos.reference.method import Method


class Untouched(Method):
    window = hop = delay = 32
    many_hops, takes_integers = True, False

    def process(self, x: Floats) -> Sequence[Floats]:
        return (x,)


METHODS = (Untouched,)

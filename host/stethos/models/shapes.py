"""The shape of each pipeline's network. A model file holds only the weights, so a shape never changes once released."""

from dataclasses import dataclass
from functools import cached_property


@dataclass(frozen=True)
class Shape:
    """Band levels go through a linear stem, a stack of two-tap dilated layers, and a linear head."""

    size: int  # of the STFT's window
    hop: int
    edges: tuple[int, ...]  # the first bin of each band, then one past the last
    slow_shift: int  # a band's usual level is a running mean over 2**slow_shift frames
    width: int  # units in each layer
    dilations: tuple[int, ...]  # frames between the two taps of each layer
    leading: int  # this many of the first layers look ahead, and the rest look back
    outputs: int

    @property
    def bands(self) -> int:
        return len(self.edges) - 1

    @cached_property
    def ahead(self) -> int:
        """The frames by which an output follows the frame that it describes."""
        return sum(self.dilations[: self.leading])

    @property
    def layers(self) -> list[tuple[int, int]]:
        """The rows and columns of the stem, each dilated layer and the head."""
        dilated = [(self.width, 2 * self.width)] * len(self.dilations)
        return [(self.width, 2 * self.bands), *dilated, (self.outputs, self.width)]


_TO_810_HZ = (1, 2, 3, 4, 5, 6, 8, 10, 12, 15, 18, 22, 27, 33, 40, 46, 52)

SHAPES = {
    # These four give a gain for each band. `crackles` adds a score for the frame.
    "pcg-denoise": Shape(
        size=512,
        hop=128,
        edges=(*range(17), 18, 20, 22, 24, 26, 29, 32, 35, 39, 44, 50, 58, 68, 90, 130, 257),
        slow_shift=7,
        width=56,
        dilations=(1, 3, 2, 7, 16),
        leading=2,
        outputs=32,
    ),
    "heart-lung": Shape(
        size=128,
        hop=32,
        edges=(*range(15), 16, 18, 20, 23, 26, 30, 35, 42, 51, 65),
        slow_shift=7,
        width=56,
        dilations=(1, 2, 3, 8, 20),
        leading=3,
        outputs=24,
    ),
    "crackles": Shape(
        size=64,
        hop=16,
        edges=(0, 1, 2, 3, 4, 5, 6, 8, 10, 13, 17, 23, 33),
        slow_shift=8,
        width=32,
        dilations=(1, 2, 4, 10, 3),
        leading=3,
        outputs=13,
    ),
    "lung-denoise": Shape(
        size=256,
        hop=64,
        edges=(*range(21), 22, 24, 26, 28, 31, 34, 38, 43, 50, 60, 80, 129),
        slow_shift=8,
        width=56,
        dilations=(1, 2, 4, 8, 16),
        leading=3,
        outputs=32,
    ),
    # Steady and sudden noise in a heart sound, then the same in a lung sound.
    "noise-detect": Shape(
        size=128, hop=75, edges=_TO_810_HZ, slow_shift=6, width=24, dilations=(1, 2, 4, 8, 16), leading=0, outputs=4
    ),
    # S1, systole, S2, diastole, and no heart.
    "beats": Shape(
        size=128,
        hop=40,
        edges=_TO_810_HZ,
        slow_shift=7,
        width=48,
        dilations=(1, 2, 4, 8, 16, 20, 3, 28),
        leading=6,
        outputs=5,
    ),
}

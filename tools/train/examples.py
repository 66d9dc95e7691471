"""What a network is shown of a sound."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from stethos._types import Floats, Spectra
from stethos.models.shapes import Shape
from stethos.reference.band_levels import BandLevels
from stethos.reference.dilated import spectra_of

Example = dict[str, NDArray[Any]]  # "levels" as (frame, level), and whatever its loss needs


def framed(x: Floats, shape: Shape) -> Spectra:
    """The frames of a stream that begins with `x`."""
    return spectra_of(np.pad(x.astype(np.float32), (shape.size - shape.hop, 0)), shape)


def power_of(spectra: Spectra) -> Floats:
    return np.asarray(spectra.real**2 + spectra.imag**2)


def levels_of(spectra: Spectra, shape: Shape) -> NDArray[np.float16]:
    return BandLevels(shape).push(power_of(spectra)).astype(np.float16)


def centres(frames: int, shape: Shape) -> NDArray[np.int64]:
    """The sample in the middle of each frame, or the first sample where that lies before it."""
    return np.maximum(shape.hop * np.arange(1, frames + 1) - shape.size // 2, 0)

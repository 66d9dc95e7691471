"""The core's kernels, usable alone. Arguments are checked before C sees them; nothing wraps."""

from stethos.kernels.classify import svm_score
from stethos.kernels.filters import Adapted, chebyshev, decimate, lms, sosfilt
from stethos.kernels.hum import Dehummed, dehum
from stethos.kernels.spectra import irfft, rfft, stft_magnitude
from stethos.kernels.wavelets import (
    FRACTION_BITS,
    WAVELETS,
    deviation,
    packetdec,
    packetrec,
    threshold,
    wavedec,
    waverec,
)

__all__ = [
    "FRACTION_BITS", "WAVELETS", "Adapted", "Dehummed", "chebyshev", "decimate", "dehum", "deviation", "irfft", "lms",
    "packetdec", "packetrec", "rfft", "sosfilt", "stft_magnitude", "svm_score", "threshold", "wavedec",
    "waverec",
]  # fmt: skip

"""The `network` methods that set a gain for each band of an STFT."""

from collections import deque
from collections.abc import Mapping, Sequence

import numpy as np
from scipy import signal, special

from stethos._types import Floats
from stethos.reference.crackle_list import CrackleList
from stethos.reference.legacy.mask_features import OVERLAP, Features, Layout
from stethos.reference.legacy.weights import load, rectify, weights
from stethos.reference.method import Method
from stethos.reference.referee import Referee


def band_gains(w: Mapping[str, Floats], local: Floats, shared: Floats, bias: float) -> Floats:
    """One layer sums up the frame; then the same small network judges every band."""
    context = rectify(w["context"] @ shared + w["context_bias"])
    hidden = rectify(local @ w["local"].T + w["spread"] @ context + w["band_bias"])
    narrow = rectify(hidden @ w["narrow"].T + w["narrow_bias"])
    return np.asarray(special.expit(narrow @ w["gain"][0] + w["gain_bias"] + bias))


class Masker(Method):
    """Returns what the mask keeps and, if there are two outputs, the rest."""

    def __init__(self, params: Mapping[str, int], referee: Referee, pipeline: str) -> None:
        super().__init__(params, referee)
        self.pipeline, stored = pipeline, load(pipeline)["layout"]
        layout = Layout(stored["size"], tuple(stored["edges"]), tuple(stored["lags"]), stored["slow_shift"])
        self.size, self.hop = layout.size, layout.size // OVERLAP
        self.window = self.delay = layout.size + layout.lags[-1] * self.hop
        self.weights = weights(pipeline)
        self.widths = np.diff(layout.edges)
        self.features = Features(layout)
        self.hann = signal.get_window("hann", layout.size)
        self.spectra = deque([np.zeros(layout.size // 2 + 1, complex)] * layout.lags[-1])
        self.sum = np.zeros(layout.size)

    def process(self, x: Floats) -> Sequence[Floats]:
        self.spectra.append(np.fft.rfft(x[-self.size :] * self.hann))
        self.features.update(np.abs(self.spectra[-1]) ** 2)
        gains = band_gains(self.weights, *self.features.of_middle_frame(), self.params["mask_bias"] / 1000)
        frame = np.fft.irfft(self.spectra.popleft() * np.repeat(gains, self.widths))
        self.sum += frame * self.hann / 1.5  # squared Hann windows at this overlap sum to 1.5
        kept, self.sum = self.sum[: self.hop], np.concatenate([self.sum[self.hop :], np.zeros(self.hop)])
        return (kept, x[: self.hop] - kept)[: 1 if self.pipeline.endswith("denoise") else 2]


class CrackleMasker(Masker):
    def __init__(self, params: Mapping[str, int], referee: Referee) -> None:
        super().__init__(params, referee, "crackles")
        self.list = CrackleList(self)

    def process(self, x: Floats) -> Sequence[Floats]:
        crackles, breath = super().process(x)
        self.list.push(crackles, x[: self.hop])
        return crackles, breath

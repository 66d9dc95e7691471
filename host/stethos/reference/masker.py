"""The two methods in which a network sets a gain for each band of an STFT: `network` and `dilated`."""

from collections import deque
from collections.abc import Mapping, Sequence

import numpy as np
from scipy import fft, signal, special

from stethos._types import Floats
from stethos.models.file import Model
from stethos.reference import models
from stethos.reference.mask_features import OVERLAP, Features, Layout
from stethos.reference.method import Method
from stethos.reference.models import rectify
from stethos.reference.network import Network, spectra_of
from stethos.reference.referee import Referee


def band_gains(w: Mapping[str, Floats], local: Floats, shared: Floats, bias: float) -> Floats:
    """One layer sums up the frame; then the same small network judges every band."""
    context = rectify(w["context"] @ shared + w["context_bias"])
    hidden = rectify(local @ w["local"].T + w["spread"] @ context + w["band_bias"])
    narrow = rectify(hidden @ w["narrow"].T + w["narrow_bias"])
    return np.asarray(special.expit(narrow @ w["gain"][0] + w["gain_bias"] + bias))


class Masker(Method):
    """Returns what the mask keeps and, if there are two outputs, the rest."""

    model: str
    outputs: int

    def __init__(self, params: Mapping[str, int], referee: Referee) -> None:
        super().__init__(params, referee)
        stored = models.load(self.model)["layout"]
        layout = Layout(stored["size"], tuple(stored["edges"]), tuple(stored["lags"]), stored["slow_shift"])
        self.size, self.hop = layout.size, layout.size // OVERLAP
        self.window = self.delay = layout.size + layout.lags[-1] * self.hop
        self.weights = models.weights(self.model)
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
        return (kept, x[: self.hop] - kept)[: self.outputs]


class DilatedMasker(Method):
    """Returns what the gains keep and, if there are two outputs, the rest."""

    many_hops = True
    outputs = 1

    def __init__(self, params: Mapping[str, int], referee: Referee, model: Model) -> None:
        super().__init__(params, referee)
        self.network = Network(model)
        self.shape = shape = self.network.shape
        self.hop, self.window = shape.hop, shape.size + shape.ahead * shape.hop
        self.delay = self.window
        self.waiting = np.zeros((shape.ahead, shape.size // 2 + 1), complex)  # frames whose gains are still to come
        self.overlap = np.zeros(shape.size - shape.hop)

    def process(self, x: Floats) -> Sequence[Floats]:
        shape, spectra = self.shape, spectra_of(x[self.shape.ahead * self.hop :], self.shape)
        self.logits, count = self.network.run(spectra), len(spectra) * self.hop
        gains = special.expit(self.logits[:, : shape.bands] + self.params["mask_bias"] / 1000)
        due, self.waiting = np.split(np.vstack([self.waiting, spectra]), [len(spectra)])
        frames = fft.irfft(due * np.repeat(gains, np.diff(shape.edges), axis=1))
        frames *= signal.get_window("hann", shape.size) / 1.5  # squared Hann windows at this overlap sum to 1.5
        total = np.pad(self.overlap, (0, count))
        for start in range(0, shape.size, self.hop):
            total[start : start + count] += frames[:, start : start + self.hop].ravel()
        kept, self.overlap = total[:count], total[count:]
        return (kept, x[:count] - kept)[: self.outputs]

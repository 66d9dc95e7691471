"""The `dilated` method that sets a gain for each band of an STFT."""

from collections.abc import Mapping, Sequence

import numpy as np
from scipy import fft, signal, special

from stethos._types import Floats
from stethos.models.file import Model
from stethos.reference.dilated import DilatedNetwork, spectra_of
from stethos.reference.method import Method
from stethos.reference.referee import Referee


class DilatedMasker(Method):
    """Returns what the gains keep and, if there are two outputs, the rest."""

    many_hops = True
    outputs = 1

    def __init__(self, params: Mapping[str, int], referee: Referee, model: Model) -> None:
        super().__init__(params, referee)
        self.network = DilatedNetwork(model)
        self.shape = shape = self.network.shape
        self.hop, self.window = shape.hop, shape.size + shape.ahead * shape.hop
        self.delay = self.window
        self.waiting = np.zeros((shape.ahead, shape.size // 2 + 1), complex)  # frames whose gains are still to come
        self.overlap = np.zeros(shape.size - shape.hop)

    def process(self, x: Floats) -> Sequence[Floats]:
        shape, spectra = self.shape, spectra_of(x[self.shape.ahead * self.hop :], self.shape, self.referee)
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

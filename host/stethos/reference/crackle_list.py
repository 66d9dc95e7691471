"""Finding and measuring the crackles in a separated signal at 5 kHz."""

import numpy as np
from scipy import ndimage

from stethos._types import Bools, Floats
from stethos.reference.method import Method

SAMPLE_US = 200
SPAN = 256  # samples looked at around a peak
APART, LEAD, RISE, LONGEST = 50, 25, 10, 100  # 10, 5, 2 and 20 ms
SMALLEST_PEAK = 4
FINE_BELOW_US = 7500  # half-way between the typical 5 and 10 ms
SLOWEST_START_US = 4000  # a slower first deflection is a ripple of the breath


def measure(x: Floats, peak: int) -> tuple[int, float, float] | None:
    """Onset, initial deflection width and two-cycle duration (microseconds) of the crackle at `peak`."""
    height = abs(x[peak])
    at = peak - LEAD + int(np.argmax(np.abs(x[peak - LEAD :]) >= height / 4))
    sign, onset = np.sign(x[at]), at - 1
    while onset > at - RISE and sign * x[onset] > height / 16:
        onset -= 1
    crossings = []
    for _ in range(4):
        crossed = np.flatnonzero(sign * x[at + 1 : onset + LONGEST + 1] <= 0)
        if not len(crossed):
            return None
        at, sign = at + 1 + int(crossed[0]), -sign
        before, after = abs(x[at - 1]), abs(x[at])
        crossings.append((at - 1 - onset + before / (before + after or 1)) * SAMPLE_US)
    return onset, crossings[0], crossings[3]


class CrackleList:
    """Adds to a method's findings. A crackle is a peak that stands over the input around it."""

    def __init__(self, method: Method) -> None:
        self.method = method
        self.sound = self.sizes = np.zeros(SPAN - 1)

    def push(self, crackles: Floats, whole: Floats) -> None:
        method, middle = self.method, SPAN // 2
        self.sound = sound = np.concatenate([self.sound[1 - SPAN :], method.referee.rounded(crackles)])
        self.sizes = np.concatenate([self.sizes[1 - SPAN :], np.abs(whole)])
        first = method.position - method.delay - (SPAN - 1)  # the input sample that sound[0] belongs to
        heights = np.abs(sound[middle : middle + len(crackles)])
        for i in np.flatnonzero(heights >= SMALLEST_PEAK).tolist():
            if first + i < 0 or 10 * SPAN * heights[i] <= method.params["prominence"] * self.sizes[i : i + SPAN].sum():
                continue
            peak = i + middle
            highest = np.argmax(np.abs(sound[peak - APART : peak + APART + 1])) == APART
            if highest and (measured := measure(sound, peak)):
                onset, idw, two_cycles = measured
                fine = method.referee.decide(FINE_BELOW_US - 0.5 - two_cycles, 1)
                method.findings.append((first + onset, 0, (idw, two_cycles, float(fine))))


class ScoredList:
    """Adds to a method's findings. A crackle is the highest peak around, wherever the method finds one likely."""

    def __init__(self, method: Method) -> None:
        self.method = method
        self.sound, self.likely = np.zeros(SPAN - 1), np.zeros(SPAN - 1, bool)

    def push(self, crackles: Floats, likely: Bools) -> None:
        method, count = self.method, len(crackles)
        self.sound = sound = np.concatenate([self.sound[1 - SPAN :], method.referee.rounded(crackles)])
        self.likely = np.concatenate([self.likely[1 - SPAN :], likely])
        first = method.position - (count - method.hop) - method.delay - (SPAN - 1)  # the input sample of sound[0]
        heights, middles = np.abs(sound), SPAN // 2 + np.arange(max(-first, 0), count)
        tops = self.likely & (heights >= SMALLEST_PEAK) & (heights == ndimage.maximum_filter1d(heights, 2 * APART + 1))
        for peak in middles[tops[middles]].tolist():
            if heights[peak - APART : peak].max() < heights[peak] and (measured := measure(sound, peak)):
                onset, idw, two_cycles = measured
                sudden, fine = np.floor(np.add([idw, two_cycles], 0.5 + 1e-9)) < (SLOWEST_START_US, FINE_BELOW_US)
                if sudden:  # both are judged in whole microseconds
                    method.findings.append((first + onset, 0, (idw, two_cycles, float(fine))))

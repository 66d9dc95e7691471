"""Follows hum that has been found: a Kalman filter for each harmonic, and one for their phase and frequency."""

import numpy as np

from stethos._types import Floats, Spectra
from stethos.reference.referee import Referee

HIGHEST_HZ, FOLD, TABLE = 1080, 128, 256
SETTLING_BLOCKS, MOST_HARMFUL_BLOCKS = 25, 6
SIZE_GROWTH, DRIFT_GROWTH = 2.0**-15, 2.0**-22  # of the variances, in a block
NOISE_FLOOR, LEAKAGE, CERTAIN, HARMFUL = 2.0**-3, 2.0**-13, 16, 1.25
BOUND = 0.1  # log2
OF_DEVIATION, OF_SIZE, LEAST = 0.05, 2.0**-10, 1 / 32  # how far rounding may move an estimate in one step
CYCLE, STEP = 2.0**31, 256  # in the core's units, of phase and of an int16 step


class Tracker:
    def __init__(self, rate: int, hz: float, last_input: float, referee: Referee) -> None:
        self.referee, self.length = referee, round(2 * rate / hz)  # a block is two cycles
        self.phase, self.step, self.usual_step = 0.0, hz / rate, hz / rate  # in cycles
        self.numbers = np.arange(1, min(HIGHEST_HZ, rate // 2 - 40) // (50 if hz < 55 else 60) + 1)
        self.sizes, self.heard = np.zeros((2, len(self.numbers)), complex)  # the estimates, and what is taken away
        self.doubts = np.full(len(self.numbers), 2.0**34)
        self.covariance = np.diag([2.0**-20, 2.0**-12])  # of the phase and its drift in a block, in radians
        self.table = np.zeros(TABLE + 1)
        self.inputs = np.array([last_input])  # of this block so far, after the sample before it
        self.blocks = self.harmful_blocks = 0

    def _errors(self, residual: Floats, phases: Floats) -> tuple[Spectra, Floats]:
        """The error of each harmonic's estimate, and the power of the sound beside it."""
        places, later = np.divmod((phases[1:] - self.step / 2) % 2 * (FOLD / 2), 1)
        changes, first = np.diff(residual), places.astype(int)
        fold = np.bincount(first % FOLD, changes * (1 - later), FOLD) + np.bincount(
            (first + 1) % FOLD, changes * later, FOLD
        )
        bins = np.arange(1, 2 * len(self.numbers) + 2)
        halves = np.fft.rfft(fold)[bins] / (1j * np.pi * bins)
        errors, beside = halves[1::2] + self.heard - self.sizes, np.abs(halves[::2]) ** 2
        floor = NOISE_FLOOR + LEAKAGE * np.vdot(halves, halves).real
        return errors, (beside[:-1] + beside[1:]) / 2 + np.abs(errors) ** 2 / 16 * bool(self.blocks) + floor

    def _follow_phase(self, errors: Spectra, noises: Floats) -> float:
        weights = 2 * self.numbers / (noises + self.doubts)
        information = weights @ (self.numbers * np.abs(self.sizes) ** 2)
        (a, b), (_, c) = self.covariance
        surer = 1 + a * information
        move = min(max(weights @ (self.sizes.conj() * errors).imag * a / surer, -1), 1)
        drift = move * b / a
        self.phase = (self.phase + self.step * self.length + (move + drift / 2) / (2 * np.pi)) % 2
        off = self.step - self.usual_step + drift / (2 * np.pi * self.length)
        self.step = self.usual_step + min(max(off, -self.usual_step / 32), self.usual_step / 32)
        a, b, c = a / surer, b / surer, c - b * b * information / surer
        radians = OF_DEVIATION * (np.sqrt([a, c]) + np.abs([move, drift])) + OF_SIZE / 16
        radians += LEAST / (np.abs(self.sizes).max() + LEAST)
        bounds = radians * CYCLE / (2 * np.pi) / [1, self.length]
        self.phase, self.step = self.referee.estimates(np.array([self.phase, self.step]) * CYCLE, bounds) / CYCLE
        self.covariance = np.array([[a + 2 * b + c, b + c], [b + c, c + DRIFT_GROWTH]])
        return float(move)

    def _follow_harmonics(self, errors: Spectra, noises: Floats) -> float:
        """Returns how sure the surest harmonic is."""
        gains = self.doubts / (self.doubts + noises)
        steps, doubts = gains * errors, gains * noises
        bounds = OF_DEVIATION * (np.sqrt(doubts) + np.abs(steps)) + OF_SIZE * np.abs(self.sizes) + LEAST
        parts = (self.sizes + steps).view(np.float64)
        self.sizes = (self.referee.estimates(parts * STEP, np.repeat(bounds, 2) * STEP) / STEP).view(np.complex128)
        power = np.abs(self.sizes) ** 2 + 2.0**-16
        self.heard, self.doubts = self.sizes * power / (power + doubts), doubts + SIZE_GROWTH * power
        cycle = np.fft.irfft(np.concatenate([[0], self.heard]), TABLE) * (TABLE / 2)
        self.table = np.clip(np.append(cycle, cycle[0]), -65536, 65536)
        return float((power / doubts).max())

    def _update(self, residual: Floats, phases: Floats) -> bool:
        errors, noises = self._errors(residual, phases)
        move = self._follow_phase(errors, noises)
        surest = self._follow_harmonics(errors - 1j * self.numbers * move * self.sizes, noises)
        left, came = np.abs(residual[1:]).sum(), np.abs(self.inputs[1:]).sum()
        harmful = self.referee.decide(left - HARMFUL * came, 0.01 * came + 0.25 * self.length)
        unsure = self.referee.decide(np.log2(CERTAIN / surest), BOUND)
        self.harmful_blocks = self.harmful_blocks + 1 if harmful else max(self.harmful_blocks - 1, 0)
        self.blocks, self.inputs = self.blocks + 1, self.inputs[-1:]
        return self.harmful_blocks == MOST_HARMFUL_BLOCKS or bool(unsure and self.blocks >= SETTLING_BLOCKS)

    def push(self, x: Floats) -> tuple[Floats, bool]:
        """As much of `x` as the block has room for, less its hum, and whether the hum is now lost."""
        before = len(self.inputs)
        self.inputs = np.concatenate([self.inputs, x[: self.length + 1 - before]])
        phases = self.phase + self.step * np.arange(-1, len(self.inputs) - 1)
        residual = self.inputs - np.interp(phases % 1 * TABLE, np.arange(TABLE + 1), self.table)
        is_silent = (self.inputs[before:] == 0) & (self.inputs[before - 1 : -1] == 0)
        out = np.where(is_silent, 0, residual[before:])
        return out, len(self.inputs) > self.length and self._update(residual, phases)

"""Causal polyphase resampling to 128 Hz, one hop at a time."""

import math
from fractions import Fraction
from functools import lru_cache

import numpy as np

from dsp.units import HOP, SFREQ, Array

# Kaiser-windowed sinc: flat to 43 Hz, and 60 dB down on all that would fold below 43 Hz.
_HALF_WIDTH = 6
_KAISER_BETA = 6.0


class HopResampler:
    """Maps the input samples of hop ``k``, and ``n_history`` before them, to its 32 outputs.

    Every hop is one product with a fixed matrix, so chunking cannot change a single bit.
    """

    def __init__(self, sfreq: float) -> None:
        self._step = Fraction(sfreq).limit_denominator(100) / SFREQ
        self._per_hop = (HOP * self._step).as_integer_ratio()
        self._stretch = max(float(self._step), 1.0)
        self.n_history = 0 if self._step == 1 else math.ceil(2 * _HALF_WIDTH * self._stretch)
        self._matrix = lru_cache(maxsize=64)(self._build_matrix)

    def start_of(self, hop: int) -> int:
        """Return the index of the first input sample of a hop."""
        return -(-hop * self._per_hop[0] // self._per_hop[1])

    def resample(self, hop: int, signal: Array) -> Array:
        """Turn (n_channels, n_history + the hop's input samples) into (n_channels, HOP)."""
        if self.n_history == 0:
            return signal
        with np.errstate(invalid="ignore", over="ignore"):
            return signal @ self._matrix(hop % self._per_hop[1])

    def _build_matrix(self, hop: int) -> Array:
        inputs = np.arange(self.start_of(hop) - self.n_history, self.start_of(hop + 1))
        centres = (hop * HOP + np.arange(HOP)) * float(self._step) - self.n_history / 2
        distance = (inputs[:, None] - centres) / self._stretch
        inside = np.clip(1 - (distance / _HALF_WIDTH) ** 2, 0, None)
        weights = np.sinc(distance) * np.i0(_KAISER_BETA * np.sqrt(inside)) * (inside > 0)
        # Unit gain for every output: on a 4200 uV level, a ripple of 0.1% would rival the EEG.
        return np.asarray(weights / weights.sum(axis=0))

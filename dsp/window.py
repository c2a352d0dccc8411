"""The work of every hop: filtering it, and keeping the last two seconds."""

from typing import NamedTuple

import numpy as np

from dsp.filters import BAND_HZ, HopFilter, bandpass
from dsp.units import HOP, WINDOW, Array

# One volt. Anything larger is a fault, and squaring it could overflow.
_LARGEST_UV = 1e6


class Filtered(NamedTuple):
    """``window`` is the last 2 s of filtered signal, (n_channels, 256), before any re-referencing.

    ``swing`` is the unfiltered hop's peak-to-peak size per channel; NaN where a value was missing.
    """

    window: Array
    swing: Array


class WindowKeeper:
    """Keeps the filter state and the last two seconds."""

    def __init__(self, n_channels: int) -> None:
        self._filter = HopFilter(bandpass(*BAND_HZ), n_channels)
        self._window = np.zeros((n_channels, WINDOW))

    def restart(self) -> None:
        """Forget everything, as after a gap."""
        self._filter.restart()
        self._window = np.zeros_like(self._window)

    def process(self, eeg: Array) -> Filtered:
        """Take one unfiltered hop of shape (n_channels, HOP)."""
        highest, lowest = eeg.max(axis=1), eeg.min(axis=1)
        present = np.maximum(highest, -lowest) < _LARGEST_UV
        if np.count_nonzero(present) == len(present):
            filtered = self._filter.process(eeg)
        else:
            missing = np.flatnonzero(~present).tolist()
            highest[missing] = lowest[missing] = np.nan
            self._filter.restart(missing)
            filtered = self._filter.process(np.where(present[:, None], eeg, 0.0))
            self._filter.restart(missing)
        self._window = np.concatenate([self._window[:, HOP:], filtered], axis=1)
        return Filtered(self._window, highest - lowest)

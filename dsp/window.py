"""The work of every hop: filtering it, and keeping the last two seconds."""

from collections import deque

import numpy as np

from dsp.filters import BAND_HZ, HopFilter, bandpass
from dsp.units import HOP, HOPS_PER_WINDOW, Array

# One volt. Anything larger is a fault, and squaring it could overflow.
_LARGEST_UV = 1e6


class WindowKeeper:
    """Keeps the filter state and the last two seconds."""

    def __init__(self, n_channels: int) -> None:
        self._filter = HopFilter(bandpass(*BAND_HZ), n_channels)
        self._silence = [np.zeros((n_channels, HOP))] * HOPS_PER_WINDOW
        self._hops = deque(self._silence, maxlen=HOPS_PER_WINDOW)

    def restart(self) -> None:
        """Forget everything, as after a gap."""
        self._filter.restart()
        self._hops.extend(self._silence)

    def window(self) -> Array:
        """Return the last 2 s of filtered signal, (n_channels, 256), before any re-referencing."""
        return np.concatenate(self._hops, axis=1)

    def process(self, eeg: Array) -> Array:
        """Take one unfiltered hop, (n_channels, HOP), and return each channel's peak-to-peak size.

        That is NaN where a value was missing.
        """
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
        self._hops.append(filtered)
        return np.asarray(highest - lowest)

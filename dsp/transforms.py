"""The work of every hop: filter, spectra and wavelet packet, before any re-referencing."""

from dataclasses import dataclass

import numpy as np

from dsp.filters import BAND_HZ, HopFilter, bandpass
from dsp.spectra import FRAME, frame_spectrum, window_spectrum
from dsp.units import HOP, SFREQ, WINDOW, Array, Spectrum
from dsp.wavelets import wavelet_packet

# One volt. Anything larger is a fault, and squaring it could overflow.
_LARGEST_UV = 1e6


@dataclass(frozen=True, slots=True)
class Transforms:
    """Linear transforms that end with one hop; a reference can be applied to each afterwards.

    ``window`` is the last 2 s of filtered signal and ``spectrum`` its transform. ``packet`` covers
    the last second and ``frame`` the last half. ``swing`` is the unfiltered hop's peak-to-peak
    size per channel, and NaN where a value was missing.
    """

    window: Array
    spectrum: Spectrum
    packet: Array
    frame: Spectrum
    swing: Array


class HopTransformer:
    """Keeps the filter state and the last two seconds."""

    def __init__(self, n_channels: int) -> None:
        self._filter = HopFilter(bandpass(*BAND_HZ), n_channels)
        self._window = np.zeros((n_channels, WINDOW))

    def restart(self) -> None:
        """Forget everything, as after a gap."""
        self._filter.restart()
        self._window = np.zeros_like(self._window)

    def process(self, eeg: Array) -> Transforms:
        """Take one unfiltered hop of shape (n_channels, HOP)."""
        highest, lowest = eeg.max(axis=1), eeg.min(axis=1)
        present = np.maximum(highest, -lowest) < _LARGEST_UV
        if present.all():
            filtered = self._filter.process(eeg)
        else:
            missing = np.flatnonzero(~present).tolist()
            highest[missing] = lowest[missing] = np.nan
            self._filter.restart(missing)
            filtered = self._filter.process(np.where(present[:, None], eeg, 0.0))
            self._filter.restart(missing)
        window = self._window = np.concatenate([self._window[:, HOP:], filtered], axis=1)
        return Transforms(
            window=window,
            spectrum=window_spectrum(window),
            packet=wavelet_packet(window[:, -SFREQ:]),
            frame=frame_spectrum(window[:, -FRAME:]),
            swing=highest - lowest,
        )

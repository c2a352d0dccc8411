"""Fourier transforms of the 2 s window and of the half-second frame."""

import numpy as np

from dsp.units import SFREQ, WINDOW, Array, Spectrum

BIN_HZ = SFREQ / WINDOW
FREQS = np.arange(0, 40 + BIN_HZ, BIN_HZ)
FRAME = 64
FRAME_FREQS = np.arange(1, 15)


def _hann(length: int) -> Array:
    return np.hanning(length + 1)[:-1]


_DENSITY_TAPER = _hann(WINDOW) * np.sqrt(2 / (SFREQ * np.sum(_hann(WINDOW) ** 2)))
# Real and imaginary parts side by side, so that a real product can be viewed as complex.
_FRAME_MATRIX = np.ascontiguousarray(
    np.fft.rfft(np.diag(_hann(FRAME)), n=SFREQ)[:, FRAME_FREQS]
).view(np.float64)


def bins(low_hz: float, high_hz: float) -> slice:
    """Return the slice of FREQS from ``low_hz`` up to, but not including, ``high_hz``."""
    return slice(round(low_hz / BIN_HZ), round(high_hz / BIN_HZ))


def band_matrix(bands: list[tuple[float, float]]) -> Array:
    """Return (len(FREQS), n_bands) weights that turn a density into band powers in uV^2."""
    return np.array([(low <= FREQS) & (high > FREQS) for low, high in bands]).T * BIN_HZ


def window_spectrum(window: Array) -> Spectrum:
    """Transform (n_channels, 256) under a Hann taper to (n_channels, len(FREQS)).

    Above 0 Hz the squared magnitude is the one-sided density in uV^2/Hz (Welch 1967).
    """
    return np.fft.rfft(window * _DENSITY_TAPER)[:, : len(FREQS)]


def frame_spectrum(frame: Array) -> Spectrum:
    """Transform (n_channels, 64), Hann-tapered and padded to 128, to its bins at 1-14 Hz."""
    return (frame @ _FRAME_MATRIX).view(np.complex128)


def power_of(spectrum: Spectrum) -> Array:
    """Return the squared magnitude."""
    return np.ascontiguousarray((spectrum * spectrum.conj()).real)

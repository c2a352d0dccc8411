"""Causal Butterworth filters that advance one hop with one matrix product."""

import math

import numpy as np

from dsp.units import HOP, SFREQ, Array

BAND_HZ = (1.0, 40.0)


def butterworth(order: int, cutoff_hz: float, *, highpass: bool) -> Array:
    """Design an even-order filter by the bilinear transform, as rows of (b0, b1, b2, 1, a1, a2).

    The response equals ``scipy.signal.butter``, whose import would delay the start by a second.
    """
    warped = math.tan(math.pi * cutoff_hz / SFREQ)
    numerator = np.array([1.0, -2.0, 1.0]) if highpass else warped**2 * np.array([1.0, 2.0, 1.0])
    sections = []
    for pole in range(order // 2):
        damping = 2 * math.sin(math.pi * (2 * pole + 1) / (2 * order)) * warped
        denominator = [1 + damping + warped**2, 2 * (warped**2 - 1), 1 - damping + warped**2]
        sections.append(np.array([*numerator, *denominator]) / denominator[0])
    return np.array(sections)


def bandpass(low_hz: float, high_hz: float, orders: tuple[int, int] = (4, 8)) -> Array:
    """Return the sections of a high-pass followed by a low-pass."""
    return np.vstack(
        [
            butterworth(orders[0], low_hz, highpass=True),
            butterworth(orders[1], high_hz, highpass=False),
        ]
    )


def _hop_matrix(sections: Array) -> Array:
    """Return M with [outputs, next state] = [inputs, state] @ M, in transposed direct form II."""
    work = np.eye(HOP + 2 * len(sections))
    for time in range(HOP):
        for section, (b0, b1, b2, _, a1, a2) in enumerate(sections):
            first, second = HOP + 2 * section, HOP + 2 * section + 1
            value = work[:, time].copy()
            work[:, time] = b0 * value + work[:, first]
            work[:, first] = b1 * value - a1 * work[:, time] + work[:, second]
            work[:, second] = b2 * value - a2 * work[:, time]
    return work


class HopFilter:
    """A filter that blocks DC, started in its steady state so that the DC level cannot ring."""

    def __init__(self, sections: Array, n_channels: int) -> None:
        self._matrix = _hop_matrix(sections)
        self._work = np.zeros((n_channels, len(self._matrix)))
        self._level = np.zeros((n_channels, 1))
        self._restarting: list[int] = list(range(n_channels))

    def restart(self, rows: list[int] | None = None) -> None:
        """Forget the past of some channels, or of all, before the next hop."""
        self._restarting += range(len(self._work)) if rows is None else rows

    def process(self, hop: Array) -> Array:
        """Filter finite values of shape (n_channels, HOP)."""
        if self._restarting:
            self._level[self._restarting] = hop[self._restarting, :1]
            self._work[self._restarting] = 0
            self._restarting = []
        np.subtract(hop, self._level, out=self._work[:, :HOP])
        result = self._work @ self._matrix
        self._work[:, HOP:] = result[:, HOP:]
        return result[:, :HOP]

"""Random processes and smooth changes, a hop at a time."""

from collections.abc import Callable

import numpy as np

from dsp.units import HOP, HOP_S, SFREQ, Array

_BLOCK = 8 * SFREQ


def peak(centre_hz: float, width_hz: float, height: float) -> Callable[[Array], Array]:
    """Return a bell-shaped density."""
    return lambda freqs: height * np.exp(-((freqs - centre_hz) ** 2) / (2 * width_hz**2))


class Noise:
    """Endless Gaussian noise of a given density in uV^2/Hz, from cross-faded blocks."""

    def __init__(
        self, rng: np.random.Generator, n_rows: int, density: Callable[[Array], Array]
    ) -> None:
        freqs = np.fft.rfftfreq(_BLOCK, 1 / SFREQ)
        headset = (freqs > 0.2) / (1 + (freqs / 44) ** 16)
        self._gain = np.sqrt(density(np.maximum(freqs, 0.1)) * headset * SFREQ / 2)
        self._rng, self._n_rows = rng, n_rows
        self._tail = self._block()[:, _BLOCK // 2 :]
        self._ready = np.empty((n_rows, 0))

    def _block(self) -> Array:
        white = np.fft.rfft(self._rng.standard_normal((self._n_rows, _BLOCK)))
        return np.fft.irfft(white * self._gain) * np.sin(np.pi * (np.arange(_BLOCK) + 0.5) / _BLOCK)

    def next_hop(self) -> Array:
        """Return (n_rows, HOP)."""
        if not self._ready.size:
            block = self._block()
            self._ready, self._tail = self._tail + block[:, : _BLOCK // 2], block[:, _BLOCK // 2 :]
        hop, self._ready = self._ready[:, :HOP], self._ready[:, HOP:]
        return hop


class Wander:
    """Values that stray about zero by ``spread``, and forget their past in ``memory_s``."""

    def __init__(
        self, rng: np.random.Generator, n_rows: int, spread: float, memory_s: float
    ) -> None:
        self._rng, self._kept = rng, np.exp(-HOP_S / memory_s)
        self._step = spread * np.sqrt(1 - self._kept**2)
        self._values = rng.normal(0, spread, n_rows)

    def next_hop(self) -> Array:
        """Return one value for each row."""
        self._values = self._kept * self._values + self._rng.normal(
            0, self._step, len(self._values)
        )
        return np.asarray(self._values)


class Glide:
    """Values that approach their targets exponentially, since a step would click."""

    def __init__(self, start: Array, time_constant_s: float) -> None:
        self._values = start
        self._left = np.exp(-np.arange(1, HOP + 1) / (time_constant_s * SFREQ))

    def towards(self, targets: Array) -> Array:
        """Return the next hop's values, (n_rows, HOP)."""
        values = targets[:, None] + (self._values - targets)[:, None] * self._left
        self._values = values[:, -1]
        return np.asarray(values)

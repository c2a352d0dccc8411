"""What is averaged for each site: its spectrum, its logarithms, and what it shares with others."""

from dataclasses import dataclass, replace
from functools import cache
from typing import Self

import numpy as np

from dsp.eyes import without_eyes
from dsp.indices import all_indices
from dsp.montage import Montage
from dsp.spectra import BIN_HZ, FREQS, band_matrix, bins, power_of
from dsp.units import Array, Mask, Spectrum

# Slow waves begin above most of the eyes' power, and fast ones end below most of the muscles'.
SLOW_HZ, FAST_HZ = (2, 8), (8, 16)
FINE_BANDS_HZ = ((2, 4), (4, 6), (6, 8), (8, 10), (10, 13), (13, 16), (16, 25))
MUSCLE_HZ = (25, 38)
LOG_BANDS_HZ = (SLOW_HZ, FAST_HZ, *FINE_BANDS_HZ, MUSCLE_HZ)
_N_LOGS = len(LOG_BANDS_HZ) + 2  # the slow and the fast band again, without the eyes
_LOG_MATRIX = band_matrix(list(LOG_BANDS_HZ))
# On either side of alpha, which a single sensor at the back may well have to itself.
_SHARED_BINS = (bins(2, 7), bins(15, 25))
_TINY_UV2 = 1e-9


def log_weights(band_hz: tuple[int, int]) -> Array:
    """Return the weights that pick one band from a row of ``Profile.log_bands``."""
    return np.asarray(np.eye(_N_LOGS)[LOG_BANDS_HZ.index(band_hz)])


def window_values(spectrum: Spectrum, power: Array, good: Mask, eye_fields: Array) -> Array:
    """Return one row for each channel of a window. ``Profile.of`` reads their average."""
    parts = (np.ascontiguousarray(spectrum[:, band]).view(np.float64) for band in _SHARED_BINS)
    covariances = (part @ part.T * (BIN_HZ * good) for part in parts)
    calm = power_of(without_eyes(spectrum, eye_fields, good)) @ _LOG_MATRIX[:, :2]
    logs = np.log(np.concatenate([power @ _LOG_MATRIX, calm], axis=1) + _TINY_UV2)
    return np.concatenate([power, logs, *covariances], axis=1)


@cache
def _centring_and_ridge(count: int) -> tuple[Array, Array]:
    """The ridge also fills the direction that centring has emptied, so that there is an inverse."""
    return np.eye(count) - 1 / count, 1 / count + 1e-3 * np.eye(count)


def _unpredictable(covariances: Array) -> Array:
    """Return the inverse of each precision matrix's diagonal, for (n_bands, n, n).

    Among mixtures whose weights add up to one it does not depend on the reference, which is why
    the common part is taken out.
    """
    count = covariances.shape[1]
    centring, ridge = _centring_and_ridge(count)
    shared = centring @ covariances @ centring
    level = shared.trace(axis1=1, axis2=2)[:, None] / count + _TINY_UV2
    precision = np.linalg.inv(shared / level[:, None] + ridge)
    return np.asarray(level / (precision.diagonal(axis1=1, axis2=2) - 1 / count))


@dataclass(frozen=True)
class Profile:
    """An average of ``n_windows``. A site that was left out has NaN in its rows.

    ``density`` is (n_channels, len(FREQS)) in uV^2/Hz. ``log_bands`` is the mean logarithm of band
    power, which a few windows with a blink move less than they move the mean power.
    ``covariances`` is (2, n_channels, n_channels) in uV^2, at 2-7 and 15-25 Hz, with zeros for the
    windows in which a channel was bad; ``coverage`` is the share in which it was good.
    """

    n_windows: int
    density: Array
    log_bands: Array
    covariances: Array
    coverage: Array
    present: Mask  # the channels that count

    @classmethod
    def of(cls, mean: Array, coverage: Array, n_windows: int) -> Self:
        """Take the mean of ``window_values``, each row over its own good windows."""
        logs_from = len(FREQS)
        logs_to = logs_from + _N_LOGS
        shared = (mean[:, logs_to:] * coverage[:, None]).reshape(len(mean), 2, -1).swapaxes(0, 1)
        density, log_bands = mean[:, :logs_from], mean[:, logs_from:logs_to]
        return cls(n_windows, density, log_bands, shared, coverage, ~np.isnan(mean[:, 0]))

    def log_band(self, band_hz: tuple[int, int]) -> Array:
        """Return (n_channels,) for one of this module's bands."""
        return self.log_bands[:, LOG_BANDS_HZ.index(band_hz)]

    @property
    def slowing(self) -> Array:
        """Each channel's natural logarithm of slow over fast power."""
        return self.log_band(SLOW_HZ) - self.log_band(FAST_HZ)

    @property
    def slowing_without_eyes(self) -> Array:
        """The same without the eyes' fields. That blurs a lesion, and so serves the whole head."""
        return self.log_bands[:, -2] - self.log_bands[:, -1]

    def indices(self, montage: Montage) -> dict[str, float]:
        """Return every index by its name; nothing if too few pairs are present."""
        return all_indices(self.density, self.slowing, self.slowing_without_eyes, montage)

    def without(self, rows: Mask | list[int]) -> Self:
        """Return the profile with these channels left out."""
        density, log_bands, present = (
            self.density.copy(),
            self.log_bands.copy(),
            self.present.copy(),
        )
        density[rows], log_bands[rows], present[rows] = np.nan, np.nan, False
        return replace(self, density=density, log_bands=log_bands, present=present)

    def own_power(self) -> Array:
        """Return (2, n_channels) in uV^2: what no mixture of the other channels can predict."""
        present = self.present
        if np.count_nonzero(present) == len(present):
            return _unpredictable(self.covariances) / self.coverage
        own, rows = np.full(self.covariances.shape[:2], np.nan), np.flatnonzero(present)
        covariances = self.covariances.take(rows, 1).take(rows, 2)
        own[:, rows] = _unpredictable(covariances) / self.coverage[rows]
        return own

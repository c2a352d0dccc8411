"""What is averaged for each site: its spectrum, its logarithms, and what it shares with others."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from dsp.eyes import without_eyes
from dsp.indices import all_indices, band_matrix
from dsp.montage import Montage
from dsp.spectra import BIN_HZ, FREQS, bins, power_of
from dsp.units import Array, Mask, Spectrum

# Slow waves begin above most of the eyes' power, and fast ones end below most of the muscles'.
SLOW_HZ, FAST_HZ = (2, 8), (8, 16)
FINE_BANDS_HZ = ((2, 4), (4, 6), (6, 8), (8, 10), (10, 13), (13, 16), (16, 25))
MUSCLE_HZ = (25, 38)
_LOG_BANDS_HZ = (SLOW_HZ, FAST_HZ, *FINE_BANDS_HZ, MUSCLE_HZ)
_LOG_MATRIX = band_matrix(list(_LOG_BANDS_HZ))
# On either side of alpha, which a single sensor at the back may well have to itself.
_SHARED_BINS = (bins(2, 7), bins(15, 25))
_TINY_UV2 = 1e-9


def window_values(spectrum: Spectrum, power: Array, good: Mask, eye_fields: Array) -> Array:
    """Return one row for each channel of a window. ``Profile.of`` reads their average."""
    parts = (np.ascontiguousarray(spectrum[:, band]).view(np.float64) for band in _SHARED_BINS)
    covariances = (part @ part.T * (BIN_HZ * good) for part in parts)
    calm = power_of(without_eyes(spectrum, eye_fields, good)) @ _LOG_MATRIX[:, :2]
    logs = np.log(np.hstack([power @ _LOG_MATRIX, calm]) + _TINY_UV2)
    return np.hstack([power, logs, *covariances])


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

    @classmethod
    def of(cls, mean: Array, coverage: Array, n_windows: int) -> Self:
        """Take the mean of ``window_values``, each row over its own good windows."""
        logs_from = len(FREQS)
        logs_to = logs_from + len(_LOG_BANDS_HZ) + 2  # the slow and the fast band without the eyes
        shared = (mean[:, logs_to:] * coverage[:, None]).reshape(len(mean), 2, -1).swapaxes(0, 1)
        return cls(n_windows, mean[:, :logs_from], mean[:, logs_from:logs_to], shared, coverage)

    @property
    def present(self) -> Mask:
        """The channels that count."""
        return np.asarray(~np.isnan(self.density[:, 0]))

    def log_band(self, band_hz: tuple[int, int]) -> Array:
        """Return (n_channels,) for one of this module's bands."""
        return self.log_bands[:, _LOG_BANDS_HZ.index(band_hz)]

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

    def without(self, rows: Mask) -> Self:
        """Return the profile with these channels left out."""
        gone = np.where(rows, np.nan, 1.0)[:, None]
        return replace(self, density=self.density * gone, log_bands=self.log_bands * gone)

    def own_power(self) -> Array:
        """Return (2, n_channels) in uV^2: what no mixture of the other channels can predict.

        That is the inverse of the precision matrix's diagonal. Among mixtures whose weights add up
        to one it does not depend on the reference, which is why the common part is taken out.
        """
        present, own = self.present, np.full(self.covariances.shape[:2], np.nan)
        count = int(np.count_nonzero(present))
        centring = np.eye(count) - 1 / count
        shared = centring @ self.covariances[:, present][:, :, present] @ centring
        level = np.einsum("bii->b", shared)[:, None, None] / count + _TINY_UV2
        precision = np.linalg.inv(shared / level + 1 / count + 1e-3 * np.eye(count)) - 1 / count
        own[:, present] = level[:, 0] / np.einsum("bii->bi", precision) / self.coverage[present]
        return own

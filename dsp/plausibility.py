"""Whether the signal as a whole comes from a head, and from one that is as it was.

The limits were set on the real recordings of docs/validation.md. This is no seizure detector.
"""

from collections import deque
from enum import StrEnum
from statistics import median

import numpy as np

from dsp.spectra import FREQS, band_matrix, bins, power_of
from dsp.units import SFREQ, WINDOW, Array, Mask, Spectrum

# Over three windows, independent noise gives 0.06, or 0.10 behind a noisy reference.
MIN_COUPLING, _COUPLING_WINDOWS = 0.12, 3
_RHYTHMS = bins(4, 30)
# Closing the eyes may raise alpha several times over, so its power counts a quarter.
_SLOW = band_matrix([(1.5, 15), (8, 13)]) @ [1, -0.75]
_FAST = band_matrix([(15, 40)])[:, 0]
_HIGH_UV, _OVER_OWN, _LEAST_RHYTHM = 35.0, 4.0, 0.65
# Putting a headset on can be as large, and for a few seconds as regular.
_RHYTHMIC_WINDOWS, _GROSS_WINDOWS = 6, 12
_FEWEST_OWN, _MOST_OWN = 5, 300


def _autocorrelation_matrix() -> Array:
    """From a density to lags of up to 2/3 s (Wiener-Khinchin), less the taper's (Boersma 1993)."""
    lags, taper = np.arange(2 * SFREQ // 3), np.hanning(WINDOW + 1)[:-1]
    of_taper = np.correlate(taper, taper, "full")[WINDOW - 1 + lags] / (taper @ taper)
    # A movement's swing lies below the band. Cut off at its edge, it would look regular.
    weights = np.where(FREQS < 1.5, _SLOW.max(), _SLOW)[:, None]
    return np.asarray(np.cos(2 * np.pi * FREQS[:, None] * lags / SFREQ) * weights / of_taper)


_AUTOCORRELATION = _autocorrelation_matrix()


class Alarm(StrEnum):
    """Why nothing may be made of the signal."""

    REPEATS = "repeats"
    UNCOUPLED = "uncoupled"
    ABNORMAL = "abnormal"

    @property
    def is_no_eeg(self) -> bool:
        """An abnormal signal may well be the patient's."""
        return self is not Alarm.ABNORMAL


class CouplingWatch:
    """Channels on a head share their rhythms. Noise does not."""

    def __init__(self) -> None:
        self.uncoupled = False
        self._products: deque[Array] = deque(maxlen=_COUPLING_WINDOWS)

    def update(self, spectrum: Spectrum, rows: Mask) -> None:
        """Go by the mean |correlation| of these channels at 4-30 Hz, under two references.

        The board's own couples any noise that it carries, and the average of a few couples all.
        """
        recorded = spectrum[:, _RHYTHMS] * rows[:, None]
        count = int(np.count_nonzero(rows))
        both = np.array([recorded, (recorded - recorded.sum(axis=0) / count) * rows[:, None]])
        # Whitened, or a steep spectrum's few strong bins would correlate by chance.
        both /= np.sqrt(power_of(both).sum(axis=1, keepdims=True) + 1e-12)
        parts = both.view(np.float64)
        self._products.append(parts @ parts.mT)
        products = abs(sum(self._products, np.zeros(1)))
        scale = rows / np.sqrt(products.diagonal(axis1=1, axis2=2) + 1e-24)
        total = float((scale[:, None] @ products @ scale[..., None]).min())
        self.uncoupled = (total - count) / (count * (count - 1)) < MIN_COUPLING


def _rhythm(power: Array) -> float:
    """Return the channels' mean autocorrelation at their period; 1 is perfectly regular."""
    covariances = power @ _AUTOCORRELATION
    correlation = (covariances / covariances[:, :1]).mean(axis=0)
    negative = np.flatnonzero(correlation < 0)
    return float(correlation[negative[0] :].max()) if negative.size else 0.0


class ChangeWatch:
    """Looks for large slow waves at a third of the sensors, which is further than a blink is large.

    A window is ``suspect`` if they are regular, or far above the run's own. If that lasts, the
    signal is ``abnormal``.
    """

    def __init__(self) -> None:
        self.suspect = self.abnormal = False
        self._own: deque[float] = deque(maxlen=_MOST_OWN)
        # Discharges may pause. Size alone must be unbroken, or a restless patient would add up.
        self._rhythmic: deque[bool] = deque(maxlen=2 * _RHYTHMIC_WINDOWS)
        self._gross: deque[bool] = deque(maxlen=_GROSS_WINDOWS)

    def update(self, power: Array, *, clean: bool) -> None:
        """Take a window's density, (n_channels, len(FREQS)), against the board's reference."""
        slow = power @ _SLOW
        upper = slow.argsort()[2 * len(slow) // 3 :]
        size_uv, rhythmic, gross = float(slow[upper[0]]) ** 0.5, False, False
        # A stimulator's pulses, and muscle, have most of their power higher up.
        if size_uv > _HIGH_UV and slow[upper].sum() > (power[upper] @ _FAST).sum():
            rhythmic = _rhythm(power[upper]) > _LEAST_RHYTHM
            gross = len(self._own) >= _FEWEST_OWN and size_uv > _OVER_OWN * median(self._own)
        self.suspect = rhythmic or gross
        self._rhythmic.append(rhythmic)
        self._gross.append(gross)
        lasts = sum(self._rhythmic) >= _RHYTHMIC_WINDOWS or sum(self._gross) >= _GROSS_WINDOWS
        self.abnormal = self.suspect and (lasts or self.abnormal)
        if clean and not self.suspect:
            self._own.append(size_uv)

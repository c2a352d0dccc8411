"""Our own method: the last clean minute's indices and bands, into a calibrated classifier."""

import numpy as np

from dsp.averages import RollingAverage
from dsp.indices import Indices, band_power, compute_indices
from dsp.montage import Montage
from dsp.quality import fast_median
from dsp.spectra import band_matrix
from dsp.stream import JudgedSecond
from dsp.units import Array
from models.learners.logistic import fit_calibrated
from models.learners.task import Fitted, Task
from models.methods.base import (
    MIN_CLEAN_S,
    NO_PAIR,
    PAIRS,
    Extractor,
    FeatureBlock,
    Method,
    Option,
    Options,
    screening_limits,
)
from models.methods.screened import ScreenedFeatures

_FINE_BANDS = band_matrix([(1, 2), (2, 4), (4, 6), (6, 8), (8, 10), (10, 13), (13, 20), (20, 30)])
_N_SIDELESS = 40
# Delta and theta rise, and alpha and beta fall, on the side of a lesion.
_SLOWING = np.array([0.5, 0.5, -0.5, -0.5])
# The same in the fine bands. A loose electrode mostly raises the lowest, so that counts little.
_FINE_SLOWING = np.array([0.1, 0.4, 0.35, 0.15, -0.2, -0.3, -0.3, -0.2])


def _fine_features(left: Array, right: Array) -> Array:
    """Take the densities of the good pairs; return the median asymmetry and the mean shape."""
    left, right = np.log(left @ _FINE_BANDS), np.log(right @ _FINE_BANDS)
    ratios = right - left
    side = 1 if (ratios @ _FINE_SLOWING).sum() >= 0 else -1
    shape = (left + right).sum(axis=0) / (2 * len(left))
    return np.concatenate([side * fast_median(ratios, 0), shape - shape.sum() / len(shape)])


def sideless_features(density: Array, indices: Indices, montage: Montage) -> Array:
    """Return 40 values that are the same for a lesion on either side, and survive a lost pair."""
    powers = band_power(density)
    left, right = powers[montage.left], powers[montage.right]
    present = ~np.isnan(left[:, 0])
    left, right = np.log(left[present]), np.log(right[present])
    ratios = right - left  # (n_pairs, 4 bands)
    count = len(ratios)
    side = 1 if (ratios @ _SLOWING).sum() >= 0 else -1
    slowing = np.sort(side * ratios @ _SLOWING)
    mean_ratio = ratios.sum(axis=0) / count
    slower_side = (right if side > 0 else left) @ _SLOWING
    return np.concatenate(
        [
            side * mean_ratio,
            np.abs(mean_ratio),
            np.abs(ratios).sum(axis=0) / count,
            [slowing[-1], slowing[-2], slowing[count // 2], slower_side.sum() / count],
            [indices.pdbsi, indices.rbsi],
            np.log([indices.dar, indices.dtabr, *indices.relative_power.values()]),
            _fine_features(density[montage.left[present]], density[montage.right[present]]),
        ]
    )


class BandFeatures(Extractor):
    """The sideless features, and with ``features=spectrum`` nine more for each channel."""

    def __init__(self, montage: Montage, options: Options) -> None:
        super().__init__(montage, options)
        self._by_channel = options["features"] == "spectrum"
        self._power = RollingAverage()
        self._log_bands = RollingAverage()

    def blocks(self) -> list[FeatureBlock]:
        """Choosing pairs drops the first block, which draws on all of them."""
        size = _FINE_BANDS.shape[1] + 1
        channels = [FeatureBlock("spectrum", pair, size) for pair in self.channel_pairs()]
        return [
            FeatureBlock("indices", NO_PAIR, _N_SIDELESS),
            *(channels if self._by_channel else []),
        ]

    def push(self, second: JudgedSecond) -> Array | None:
        """Give an example for each clean second, from the 15th on."""
        self._power.advance(second, second.power)
        if self._by_channel:
            self._log_bands.advance(second, np.log(second.power @ _FINE_BANDS + 1e-9))
        self.progress = min(self._power.n_windows / MIN_CLEAN_S, 1)
        if self.progress < 1 or not second.clean:
            return None
        density = self._power.mean()
        if (indices := compute_indices(density, self.montage)) is None:
            return None
        sideless = sideless_features(density, indices, self.montage)
        if not self._by_channel:
            return sideless
        bands = self._log_bands.mean()[self._by_pair]
        level = bands.mean(axis=1, keepdims=True)
        return np.concatenate([sideless, np.hstack([bands - level, level]).ravel()])


def _extractor(montage: Montage, options: Options) -> Extractor:
    limits = screening_limits(options)
    return ScreenedFeatures(montage, options, limits) if limits else BandFeatures(montage, options)


def fit(task: Task, extractor: Extractor) -> Fitted:
    """Fit a logistic regression, with its penalty and calibration chosen on inner folds."""
    return fit_calibrated(task, strength=extractor.options["c"])


METHOD = Method(
    name="bands",
    extractor=_extractor,
    fit=fit,
    pooling="rolling",
    options={
        "features": Option("spectrum", choices=("spectrum", "indices"), shapes_examples=True),
        "c": Option(None, float),
        **PAIRS,
    },
    cheap=True,
)

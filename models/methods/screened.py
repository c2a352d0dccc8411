"""The starter's features: how the hemispheres differ, once poor contact has been screened out."""

import numpy as np

from dsp.averages import RollingAverage
from dsp.montage import Montage
from dsp.profile import FAST_HZ, FINE_BANDS_HZ, SLOW_HZ, Profile, log_weights
from dsp.quality import fast_median
from dsp.screening import Limits, screen_rolling
from dsp.stream import JudgedSecond
from dsp.units import Array
from models.methods.base import MIN_CLEAN_S, NO_PAIR, Extractor, FeatureBlock, Options

_SLOWING_AND_FINE = np.column_stack(
    [log_weights(SLOW_HZ) - log_weights(FAST_HZ), *map(log_weights, FINE_BANDS_HZ)]
)


def hemisphere_features(profile: Profile, montage: Montage) -> Array:
    """Return values that are the same for a lesion in either hemisphere, and survive a lost pair.

    All are differences between mirror sites, since the general level differs from lab to lab.
    """
    by_pair = profile.log_bands[montage.right] - profile.log_bands[montage.left]
    excess = by_pair[profile.present[montage.left]] @ _SLOWING_AND_FINE
    if (medians := fast_median(excess, 0))[0] < 0:
        excess, medians = -excess, -medians
    slowing = sorted(excess[:, 0].tolist())
    means = excess[:, 1:].sum(axis=0) / len(excess)
    return np.concatenate([medians, means, [slowing[1], slowing[-2]]])


class ScreenedFeatures(Extractor):
    """Gives no example while poor contact or muscle may explain an asymmetry."""

    heeds_doubts = True

    def __init__(self, montage: Montage, options: Options, limits: Limits) -> None:
        super().__init__(montage, options)
        self._limits, self._average = limits, RollingAverage()

    def blocks(self) -> list[FeatureBlock]:
        """There is one block, which draws on all pairs."""
        return [FeatureBlock("indices", NO_PAIR, 2 * len(FINE_BANDS_HZ) + 3)]

    def push(self, second: JudgedSecond) -> Array | None:
        """Give an example for each clean second, from the 15th on, unless it is in doubt."""
        self._average.advance(second, second.values if second.clean else None)
        self.progress = min(self._average.n_windows / MIN_CLEAN_S, 1)
        if self.progress < 1 or not second.clean:
            self.in_doubt &= self.progress == 1
            return None
        screened = screen_rolling(self._average, second, self.montage, self._limits)
        self.in_doubt = screened is not None and bool(screened.doubts)
        if screened is None or self.in_doubt:
            return None
        return hemisphere_features(screened.profile, self.montage)

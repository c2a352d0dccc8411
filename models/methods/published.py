"""What the five published methods share around their own features."""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from dsp.averages import RollingAverage
from dsp.montage import Montage
from dsp.screening import MIN_WINDOWS, Limits, screen_rolling
from dsp.stream import JudgedSecond
from dsp.units import Array, Index
from models.methods.base import Extractor, FeatureBlock, Options, screening_limits
from models.methods.sides import AS_RECORDED, BothWays, MakeExtractor


@lru_cache(maxsize=4)  # so that the methods go on sharing one second, and its transforms
def _only(second: JudgedSecond, present: tuple[bool, ...], sites: tuple[str, ...]) -> JudgedSecond:
    """Return the second without the other pairs, also in its reference."""
    good, reference = second.good & present, second.reference * present
    montage = Montage(sites)
    return replace(
        second,
        good=good,
        clean=bool(np.count_nonzero(good[montage.left]) >= montage.min_good_pairs),
        reference=reference / (reference.sum() or 1),
    )


class Screening(Extractor):
    """Keeps drying sensors, and seconds in doubt, from another extractor, as the starter does."""

    heeds_doubts = True

    def __init__(self, inner: Extractor, limits: Limits) -> None:
        super().__init__(inner.montage, inner.options)
        self._inner, self._average = inner, RollingAverage()
        self._limits = limits

    def blocks(self) -> list[FeatureBlock]:
        """Describe the other's examples."""
        return self._inner.blocks()

    def chosen_blocks(self) -> list[tuple[int, FeatureBlock]]:
        """Return the other's."""
        return self._inner.chosen_blocks()

    def columns(self) -> Index:
        """Return the other's."""
        return self._inner.columns()

    def parts(self) -> list[Array]:
        """Return the other's."""
        return self._inner.parts()

    def push(self, second: JudgedSecond) -> Array | None:
        """Pass on what the screening of the last minute leaves of this second."""
        self._average.advance(second, second.values if second.clean else None)
        if self._average.n_windows < MIN_WINDOWS:
            self.in_doubt = False
        elif second.clean:
            screened = screen_rolling(self._average, second, self.montage, self._limits)
            self.in_doubt = screened is not None and bool(screened.doubts)
            if screened is None or self.in_doubt:
                second = replace(second, clean=False)
            elif screened.suspects:
                present = tuple(screened.profile.present.tolist())
                second = _only(second, present, self.montage.channels)
        example = self._inner.push(second)
        self.progress, self.lacks_sensor = self._inner.progress, self._inner.lacks_sensor
        return example


@dataclass(frozen=True)
class Published:
    """Makes a method's extractor. ``cumulative`` examples sum up all the signal so far."""

    features: MakeExtractor
    cumulative: bool

    def __call__(self, montage: Montage, options: Options) -> Extractor:
        """A stored model may have no ``sides``."""
        extractor = (
            self.features(montage, options)
            if options.get("sides", AS_RECORDED) == AS_RECORDED
            else BothWays(self.features, montage, options, cumulative=self.cumulative)
        )
        limits = screening_limits(options)
        return Screening(extractor, limits) if limits else extractor

"""What the five published methods share around their own features."""

from dataclasses import dataclass, replace

import numpy as np

from dsp.averages import RollingAverage
from dsp.montage import Montage
from dsp.screening import MIN_WINDOWS, Limits, screen_rolling
from dsp.stream import JudgedSecond
from dsp.units import Array, Index, Mask
from models.methods.base import Block, Extractor, Options
from models.methods.sides import AS_RECORDED, BothWays, MakeExtractor


def _only(second: JudgedSecond, present: Mask, montage: Montage) -> JudgedSecond:
    """Return the second without the other pairs, also in its reference."""
    key = (_only, present.tobytes())
    if key not in second.shared:
        good, reference = second.good & present, second.reference * present
        second.shared[key] = replace(
            second,
            good=good,
            clean=bool(np.count_nonzero(good[montage.left]) >= montage.min_good_pairs),
            reference=reference / (reference.sum() or 1),
        )
    narrowed: JudgedSecond = second.shared[key]
    return narrowed


class Screening(Extractor):
    """Keeps drying sensors, and seconds in doubt, from another extractor, as the starter does."""

    heeds_doubts = True

    def __init__(self, inner: Extractor) -> None:
        super().__init__(inner.montage, inner.options)
        self._inner, self._average = inner, RollingAverage()
        self._limits = Limits(*map(float, inner.options["limits"]))

    def blocks(self) -> list[Block]:
        """Describe the other's examples."""
        return self._inner.blocks()

    def chosen_blocks(self) -> list[tuple[int, Block]]:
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
                second = _only(second, screened.profile.present, self.montage)
        example = self._inner.push(second)
        self.progress, self.lacks_sensor = self._inner.progress, self._inner.lacks_sensor
        return example


@dataclass(frozen=True)
class Published:
    """Makes a method's extractor. ``cumulative`` examples sum up all the signal so far."""

    features: MakeExtractor
    cumulative: bool

    def __call__(self, montage: Montage, options: Options) -> Extractor:
        """A model of the first release has no ``sides``, and only a built-in one has ``limits``."""
        extractor = (
            self.features(montage, options)
            if options.get("sides", AS_RECORDED) == AS_RECORDED
            else BothWays(self.features, montage, options, cumulative=self.cumulative)
        )
        return Screening(extractor) if "limits" in options else extractor

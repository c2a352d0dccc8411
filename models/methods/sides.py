"""Showing a method the slower hemisphere on the left, so that it learns one lesion and not two."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from dsp.averages import Average, RollingAverage
from dsp.indices import known_median
from dsp.montage import Montage
from dsp.profile import FAST_HZ, SLOW_HZ
from dsp.spectra import band_matrix
from dsp.stream import JudgedSecond
from dsp.units import Array, Index
from models.methods.base import Extractor, FeatureBlock, Option, Options

MakeExtractor: TypeAlias = Callable[[Montage, Options], Extractor]
AUTO, AS_RECORDED, SLOWER_LEFT = "auto", "as-recorded", "slower-left"
SIDES = {"sides": Option(AUTO, choices=(AUTO, AS_RECORDED, SLOWER_LEFT), shapes_examples=True)}
_SLOW_AND_FAST = band_matrix([SLOW_HZ, FAST_HZ])


class BothWays(Extractor):
    """An example as recorded, and then with the slower hemisphere on the left.

    The option ``sides`` says which half the model takes. The slower hemisphere is that of all the
    signal so far if the examples are ``cumulative``, and otherwise that of the last minute.
    """

    def __init__(
        self, make: MakeExtractor, montage: Montage, options: Options, *, cumulative: bool
    ) -> None:
        super().__init__(montage, options)
        self._plain, self._mirrored = make(montage, options), make(montage.mirrored(), options)
        self._slowing = Average() if cumulative else RollingAverage()
        self._right_is_slower = False
        size = sum(block.size for block in self.blocks())
        self._offset = size if options["sides"] == SLOWER_LEFT else 0

    def blocks(self) -> list[FeatureBlock]:
        """Describe one half."""
        return self._plain.blocks()

    def chosen_blocks(self) -> list[tuple[int, FeatureBlock]]:
        """Place them in the chosen half."""
        return [(start + self._offset, block) for start, block in self._plain.chosen_blocks()]

    def columns(self) -> Index:
        """Take them from the chosen half."""
        return self._plain.columns() + self._offset

    def push(self, second: JudgedSecond) -> Array | None:
        """Give an example if there is one both ways."""
        logs = np.log(second.power @ _SLOW_AND_FAST + 1e-9) if second.clean else None
        self._slowing.advance(second, logs)
        plain, mirrored = self._plain.push(second), self._mirrored.push(second)
        self.progress, self.lacks_sensor = self._plain.progress, self._plain.lacks_sensor
        if plain is None or mirrored is None:
            return None
        left, right = (self._slowing.mean() @ [1, -1])[self.montage.sides]
        self._right_is_slower = known_median(right - left) > 0
        return self._joined(plain, mirrored)

    def parts(self) -> list[Array]:
        """Turn each as the whole was turned."""
        both = zip(self._plain.parts(), self._mirrored.parts(), strict=False)
        return [self._joined(plain, mirrored) for plain, mirrored in both]

    def _joined(self, plain: Array, mirrored: Array) -> Array:
        return np.concatenate([plain, mirrored if self._right_is_slower else plain])

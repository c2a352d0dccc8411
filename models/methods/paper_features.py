"""The features that four of the papers share, and the span of protocol that two of them need."""

from abc import abstractmethod
from functools import lru_cache

import numpy as np

from dsp.montage import Montage
from dsp.stream import JudgedSecond
from dsp.units import Array
from dsp.wavelets import PER_LEAF, leaves
from models.methods.base import Extractor, Options
from protocol.builtin import STANDARD
from protocol.cues import Protocol

AMPLITUDES_PER_SECOND = 8
_MIN_CLEAN_SHARE = 1 / 3
_N_PARTS = 8


def amplitude(second: JudgedSecond) -> Array:
    """Return the largest magnitude in each 16 samples, (n_channels, 8)."""
    return np.asarray(np.abs(second.signal).reshape(-1, AMPLITUDES_PER_SECOND, 16).max(axis=2))


@lru_cache(maxsize=256)  # several methods, each in both mirror images, ask for the same
def band_values(second: JudgedSecond, band: tuple[int, int] | None, *, literal: bool) -> Array:
    """Return (n_channels, n) for leaves ``band``, or for the amplitude if that is None.

    The literal form is the papers' own. The other is the logarithm of its energy, which does not
    depend on the arbitrary phase of the second.
    """
    if band is None:
        return (
            amplitude(second)
            if literal
            else np.log(amplitude(second).mean(axis=1, keepdims=True) ** 2 + 1e-9)
        )
    if literal:
        return second.packet[:, leaves(*band)].reshape(len(second.good), -1)
    return np.asarray(
        np.log(second.leaf_energy[:, leaves(*band)].sum(axis=1, keepdims=True) + 1e-9)
    )


def band_size(band: tuple[int, int] | None, n_seconds: int, *, literal: bool) -> int:
    """Return how many values one channel gives for a band over a span."""
    per_second = AMPLITUDES_PER_SECOND if band is None else PER_LEAF * (band[1] - band[0] + 1)
    return per_second * n_seconds if literal else 1


def known_mean(values: Array, axis: int) -> Array:
    """Return the mean of what is not NaN; NaN where that is under a third."""
    known = ~np.isnan(values)
    enough = known.mean(axis=axis) >= _MIN_CLEAN_SHARE
    return np.asarray(np.nansum(values, axis=axis) / np.where(enough, known.sum(axis=axis), np.nan))


def _mean_of_quarter(values: Array, start: float) -> Array:
    """Average (n_rows, n_seconds) from the share ``start`` on; all of it where that is spoilt."""
    count = values.shape[1]
    part = known_mean(np.roll(values, -round(start * count), axis=1)[:, : count // 4], axis=1)
    return np.where(np.isnan(part), known_mean(values, axis=1), part)[:, None]


def follows_standard(protocol: Protocol, span_s: int) -> bool:
    """Tell whether the cues, pauses aside, match the standard protocol's for ``span_s`` seconds."""

    def by_second(cues: Protocol) -> list[str]:
        names: list[str] = []
        elapsed = 0.0
        for cue in cues.cues:
            elapsed = min(elapsed + cue.duration_s, span_s)
            names += [cue.name] * (round(elapsed) - len(names))
        return names

    matches = sum(a == b for a, b in zip(by_second(protocol), by_second(STANDARD), strict=False))
    return matches >= 0.95 * span_s


class SpanExtractor(Extractor):
    """Gathers ``spans`` of the standard protocol, and gives one example at the end of the last.

    With the option ``timing`` set to ``imposed``, seconds count whatever their cue. The
    ``relative`` form takes the mean of all log energies from each: a thick skull lowers them all.
    """

    def __init__(self, montage: Montage, options: Options) -> None:
        super().__init__(montage, options)
        self.literal = options["form"] == "literal"
        self.relative = options["form"] == "relative"
        self.motor = self.motor_pairs()
        self._position = 0
        self._values: list[list[Array]] = [[] for _ in self.spans()]
        self._by_second: list[Array] = []

    @abstractmethod
    def spans(self) -> list[tuple[tuple[int, int] | None, int, int]]:
        """List (leaves, or None for amplitude; first second; end second)."""

    @abstractmethod
    def assemble(self, values: list[Array]) -> Array:
        """Flatten one (2 * n_pairs, n) array per span into the example."""

    def push(self, second: JudgedSecond) -> Array | None:
        """Keep what this second adds to each span."""
        spans = self.spans()
        total_s = max(end for _, _, end in spans)
        if self._position >= total_s or (
            second.cue is None and self.options.get("timing") == "cues"
        ):
            return None
        for kept, (band, start, end) in zip(self._values, spans, strict=True):
            if start <= self._position < end:
                kept.append(self.pair_rows(band_values(second, band, literal=self.literal), second))
        self._position += 1
        self.progress = self._position / total_s
        if self._position < total_s:
            return None
        joined, self._values = [np.hstack(kept) for kept in self._values], []
        means = [known_mean(values, axis=1)[:, None] for values in joined]
        if (
            min(np.count_nonzero(~np.isnan(mean)) for mean in means)
            < 2 * self.montage.min_good_pairs
        ):
            return None
        if self.literal:
            return self.assemble(joined)
        if self.relative:
            self._by_second = joined
        return self._summary(means)

    def _summary(self, means: list[Array]) -> Array:
        level = np.nanmean(means) if self.relative else 0.0
        return self.assemble([mean - level for mean in means])

    def parts(self) -> list[Array]:
        """Take a quarter of each span at a time."""
        return [
            self._summary([_mean_of_quarter(values, at / _N_PARTS) for values in self._by_second])
            for at in range(_N_PARTS if self._by_second else 0)
        ]

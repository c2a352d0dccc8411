"""Shares and correlations with 95% intervals. Each person counts once."""

import math
from collections.abc import Sequence
from functools import lru_cache
from statistics import NormalDist, correlation, fmean, stdev
from typing import NamedTuple

import numpy as np

from dsp.units import Array, Index
from models.reference import student_t

_Z = NormalDist().inv_cdf(0.975)
_N_SHUFFLES = 20_000


class Share(NamedTuple):
    """So many people of so many."""

    part: int
    whole: int

    @property
    def interval(self) -> tuple[float, float]:
        """That of Wilson (1927)."""
        part, whole = self
        half = _Z * math.sqrt(part * (whole - part) / whole + _Z**2 / 4)
        low, high = ((part + _Z**2 / 2 + each) / (whole + _Z**2) for each in (-half, half))
        return max(low, 0.0), min(high, 1.0)

    def __str__(self) -> str:
        if not self.whole:
            return "–"
        low, high = self.interval
        return f"{self.part} of {self.whole} ({low:.0%} to {high:.0%})"


class Correlation(NamedTuple):
    """``p_value`` is two-sided, and allows for no other test."""

    rho: float
    low: float
    high: float
    p_value: float


def _ranks(values: Sequence[float]) -> Array:
    _, which, counts = np.unique(values, return_inverse=True, return_counts=True)
    return np.asarray((counts.cumsum() - (counts - 1) / 2)[which])


def spearman(pairs: Sequence[tuple[float, float]]) -> float | None:
    """Return the rank correlation; None if either side never varies."""
    if len({a for a, _ in pairs}) < 2 or len({b for _, b in pairs}) < 2:
        return None
    one, other = (_ranks(side).tolist() for side in zip(*pairs, strict=True))
    return correlation(one, other)


@lru_cache(maxsize=4)
def _orders(n_people: int) -> Index:
    """Return (_N_SHUFFLES, n_people), always the same, so that a study's result is too."""
    return np.random.default_rng(0).permuted(np.tile(np.arange(n_people), (_N_SHUFFLES, 1)), axis=1)


@lru_cache(maxsize=4)
def _signs(n_people: int) -> Array:
    return np.random.default_rng(0).choice([-1.0, 1.0], (_N_SHUFFLES, n_people))


def _p_value(found: float, by_chance: Array) -> float:
    """The usual approximations are too bold in the far tail, where so many tests put us."""
    return (1 + int(np.count_nonzero(np.abs(by_chance) >= abs(found) - 1e-9))) / (1 + _N_SHUFFLES)


def between(pairs: Sequence[tuple[float, float]]) -> Correlation | None:
    """Test it by shuffling the people. The interval is that of Bonett and Wright (2000)."""
    if (rho := spearman(pairs)) is None:
        return None
    one, other = (_ranks(side) - (len(pairs) + 1) / 2 for side in zip(*pairs, strict=True))
    z = math.atanh(min(max(rho, -0.999), 0.999))
    half = _Z * math.sqrt((1 + rho**2 / 2) / (len(pairs) - 3))
    low, high = min(math.tanh(z - half), rho), max(math.tanh(z + half), rho)
    return Correlation(
        rho, low, high, _p_value(float(one @ other), one[_orders(len(pairs))] @ other)
    )


def within(rhos: Sequence[float]) -> Correlation:
    """Take each person's own correlation, and test their mean against random signs."""
    mean, p_value = fmean(rhos), _p_value(sum(rhos), _signs(len(rhos)) @ np.array(rhos))
    # With two visits each is -1 or 1. Both join the spread, or agreement would leave no interval.
    half = student_t(0.975, len(rhos) - 1) * stdev([*rhos, -1, 1]) / math.sqrt(len(rhos))
    return Correlation(mean, max(mean - half, -1), min(mean + half, 1), p_value)


def holm(p_values: Sequence[float]) -> list[float]:
    """Adjust them for their number, whatever their dependence (Holm 1979)."""
    adjusted, highest = [1.0] * len(p_values), 0.0
    for rank, at in enumerate(np.argsort(p_values).tolist()):
        adjusted[at] = highest = max(highest, min((len(p_values) - rank) * p_values[at], 1.0))
    return adjusted

"""Contact and muscle that are too mild for a verdict, yet would pass for a one-sided brain.

An average is screened by its own evidence, so a fault counts just as far as it has entered it.
Each rule gives a score, and the limits are measured on healthy people; see docs/signal.md.
"""

from dataclasses import dataclass
from functools import lru_cache
from math import cbrt, sqrt
from statistics import median
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from dsp.averages import RollingAverage
from dsp.head import grid_place
from dsp.montage import Montage
from dsp.profile import FAST_HZ, LOG_BANDS_HZ, MUSCLE_HZ, SLOW_HZ, Profile
from dsp.spectra import band_matrix
from dsp.stream import JudgedSecond

Suspicion: TypeAlias = Literal["drying", "tension", "pressure"]
MIN_WINDOWS = 4
# With fewer pairs, the median of a hemisphere says nothing about what is usual there.
_FEWEST_PAIRS = 4
# Each is what gives a score of 1: as ratios of own power, and in uV^2.
_OVER_NEIGHBOURS, _IN_BOTH_BANDS, _SLOW_OVER_MIRROR, _FAST_OVER_MIRROR = 1.5, 2.4, 2.2, 1.7
_OWN_UV2, _TINY_UV2 = 70.0, 1e-12
_MUSCLE_SITES = 3
_MUSCLE_BAND = band_matrix([MUSCLE_HZ])
_DELTA_HZ, _THETA_HZ = (2, 4), (6, 8)
_EXCESS_COLUMNS = np.array(
    [LOG_BANDS_HZ.index(band) for band in (SLOW_HZ, FAST_HZ, _DELTA_HZ, _THETA_HZ, MUSCLE_HZ)]
)
# A pillow neither reaches the front nor makes theta. With this much of either, it is the brain.
_BRAINS_OWN = 0.33
# The scores of a short average scatter more, so its limits are higher by this over its windows.
_SHORT_AVERAGE = 2.0
# Leaving a sensor out costs little. One that must stay in is a doubt only this far above the limit.
_DOUBTFUL = 1.2


class Limits(NamedTuple):
    """The scores above which each kind is suspected."""

    drying: float
    tension: float
    pressure: float


# The rules look at a dozen numbers. On so few, lists are faster than numpy.
_Pairs: TypeAlias = list[tuple[int, int]]


def _present_pairs(profile: Profile, montage: Montage) -> _Pairs:
    present = profile.present.tolist()
    return [(left, right) for left, right in montage.sides.T.tolist() if present[left]]


def _both_ways(pairs: _Pairs) -> tuple[_Pairs, _Pairs]:
    """Return (row, its mirror) for the left hemisphere, and for the right."""
    return pairs, [(right, left) for left, right in pairs]


def _drying(profile: Profile, pairs: _Pairs, above: float = 0.0) -> dict[int, float]:
    """Score each channel's own noise, against its hemisphere's and its mirror partner's.

    A lesion raises the slow waves of several neighbours, and never the fast ones. A drying pad
    raises both, at one sensor. Channels that cannot score ``above`` this may be left out.
    """
    if len(pairs) < _FEWEST_PAIRS:
        return {}
    scores = {}
    slow, fast = np.maximum(profile.own_power(), _TINY_UV2).tolist()
    for side in _both_ways(pairs):
        if not (loud := [pair for pair in side if slow[pair[0]] / _OWN_UV2 > above]):
            continue
        usual_slow, usual_fast = (median([own[row] for row, _ in side]) for own in (slow, fast))
        for row, mirror in loud:
            over_usual = slow[row] / usual_slow
            broad = max(
                sqrt(over_usual * fast[row] / usual_fast) / _IN_BOTH_BANDS,
                min(
                    slow[row] / slow[mirror] / _SLOW_OVER_MIRROR,
                    fast[row] / fast[mirror] / _FAST_OVER_MIRROR,
                ),
            )
            scores[row] = min(over_usual / _OVER_NEIGHBOURS, slow[row] / _OWN_UV2, broad)
    return scores


class _Excess(NamedTuple):
    """Each channel less its mirror partner: logarithms of band power, and 25-38 Hz also in uV^2."""

    slow: list[float]
    fast: list[float]
    delta: list[float]
    theta: list[float]
    muscle: list[float]
    muscle_uv2: list[float]


_Found: TypeAlias = tuple[float, list[int]]  # a score, and the rows behind it


def _tension(excess: _Excess, side: tuple[int, ...]) -> _Found:
    """Score the excess of 25-38 Hz, both against the channels' own rhythms and in uV^2."""
    scores = [0.0] * len(side)
    for at, row in enumerate(side):
        if excess.muscle_uv2[row] > 0:
            # Rhythms that a lesion has weakened are no sign of muscle: they only count against it.
            relative = excess.muscle[row] - max(excess.fast[row], 0)
            scores[at] = cbrt(relative**2 * excess.muscle_uv2[row]) if relative > 0 else 0.0
    highest = sorted(scores)[-_MUSCLE_SITES:]
    rows = [row for row, score in zip(side, scores, strict=True) if score >= 0.5 * highest[-1]]
    return sum(highest) / len(highest), rows


def _pressure(excess: _Excess, side: tuple[int, ...], rear_rows: set[int]) -> _Found:
    """Score delta without theta at the rear, beyond what the front has."""
    rear = [row for row in side if row in rear_rows]
    front = [row for row in side if row not in rear_rows]
    if not front or not rear:
        return 0.0, []
    slow, fast, delta, theta, *_ = excess
    front_slowing = median([slow[row] - fast[row] for row in front])
    rear_theta = sum([theta[row] - fast[row] for row in rear]) / len(rear)
    if max(front_slowing, rear_theta) > _BRAINS_OWN:
        return 0.0, []
    behind = [delta[row] - theta[row] for row in rear]
    ahead = sum([delta[row] - theta[row] for row in front]) / len(front)
    score, least = sum(behind) / len(behind) - max(ahead, 0), 0.4 * max(behind)
    return max(score, 0.0), [row for row, own in zip(rear, behind, strict=True) if own >= least]


@lru_cache(maxsize=16)
def _rear_rows(montage: Montage) -> set[int]:
    paired = montage.sides.ravel().tolist()
    return {row for row in paired if grid_place(montage.channels[row])[0] <= 0}


def _one_sided(profile: Profile, montage: Montage, pairs: _Pairs) -> dict[Suspicion, _Found]:
    """Return the worse hemisphere's score and channels."""
    muscle_uv2 = profile.density @ _MUSCLE_BAND
    values = np.concatenate([profile.log_bands.take(_EXCESS_COLUMNS, 1), muscle_uv2], axis=1)
    excess = _Excess(*(values - values.take(montage.partner, 0)).T.tolist())
    left, right = zip(*pairs, strict=True)
    rear = _rear_rows(montage)
    return {
        "tension": max(_tension(excess, left), _tension(excess, right)),
        "pressure": max(_pressure(excess, left, rear), _pressure(excess, right, rear)),
    }


def scores_of(profile: Profile, montage: Montage) -> Limits:
    """Return the highest score of each kind, from which limits can be chosen."""
    pairs = _present_pairs(profile, montage)
    one_sided = _one_sided(profile, montage, pairs)
    drying = max(_drying(profile, pairs).values(), default=0.0)
    return Limits(drying, one_sided["tension"][0], one_sided["pressure"][0])


@dataclass(frozen=True)
class Screened:
    """``suspects`` holds every suspected site, and ``doubts`` those still in ``profile``."""

    profile: Profile
    suspects: dict[str, Suspicion]
    doubts: dict[Suspicion, tuple[str, ...]]


def screen(profile: Profile, montage: Montage, limits: Limits) -> Screened | None:
    """Leave out drying sensors while enough pairs remain. Return None if too few came in."""
    pairs = _present_pairs(profile, montage)
    if len(pairs) < montage.min_good_pairs:
        return None
    allowance = 1 + _SHORT_AVERAGE / profile.n_windows
    limit = allowance * limits.drying
    drying = _drying(profile, pairs, above=limit)
    suspected = [row for row, score in drying.items() if score > limit]
    suspects: dict[str, Suspicion] = {}
    gone: list[int] = []
    for row in sorted(suspected, key=lambda row: -drying[row]):
        suspects[montage.channels[row]] = "drying"
        if len(pairs) > montage.min_good_pairs and row not in gone:
            gone += next(pair for pair in pairs if row in pair)
            pairs = [pair for pair in pairs if row not in pair]
    doubts: dict[Suspicion, tuple[str, ...]] = {}
    if kept := [row for row in suspected if drying[row] > _DOUBTFUL * limit and row not in gone]:
        doubts["drying"] = tuple(montage.channels[row] for row in sorted(kept))
    for kind, (score, rows) in _one_sided(profile, montage, pairs).items():
        if score > allowance * getattr(limits, kind):
            doubts[kind] = tuple(montage.channels[row] for row in rows)
            suspects = dict.fromkeys(doubts[kind], kind) | suspects
    return Screened(profile.without(gone) if gone else profile, suspects, doubts)


def screen_rolling(
    average: RollingAverage, second: JudgedSecond, montage: Montage, limits: Limits
) -> Screened | None:
    """Screen the ``values`` of all clean seconds since some moment, and up to this one.

    The indices and the built-in models mostly look at the same minute, which is then screened once.
    """
    screenings, key = _screenings_at(second), (average.first_index, average.n_windows, limits)
    if key not in screenings:
        screenings[key] = screen(average.profile(), montage, limits)
    return screenings[key]


@lru_cache(maxsize=4)
def _screenings_at(second: JudgedSecond) -> dict[object, Screened | None]:
    return {}

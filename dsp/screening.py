"""Contact and muscle that are too mild for a verdict, yet would pass for a one-sided brain.

An average is screened by its own evidence, so a fault counts just as far as it has entered it.
Each rule gives a score, and the limits are measured on healthy people; see docs/signal.md.
"""

from dataclasses import dataclass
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


# The rules look at a dozen numbers, three times a second. On so few, lists are faster than numpy.
_Pairs: TypeAlias = list[tuple[int, int]]


def _present_pairs(profile: Profile, montage: Montage) -> _Pairs:
    present = profile.present.tolist()
    return [(left, right) for left, right in montage.sides.T.tolist() if present[left]]


def _both_ways(pairs: _Pairs) -> tuple[_Pairs, _Pairs]:
    """Return (row, its mirror) for the left hemisphere, and for the right."""
    return pairs, [(right, left) for left, right in pairs]


def _drying(profile: Profile, pairs: _Pairs) -> dict[int, float]:
    """Score each channel's own noise, against its hemisphere's and its mirror partner's.

    A lesion raises the slow waves of several neighbours, and never the fast ones. A drying pad
    raises both, at one sensor.
    """
    if len(pairs) < _FEWEST_PAIRS:
        return {}
    scores = {}
    slow, fast = np.maximum(profile.own_power(), _TINY_UV2).tolist()
    for side in _both_ways(pairs):
        usual_slow, usual_fast = (median([own[row] for row, _ in side]) for own in (slow, fast))
        for row, mirror in side:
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
    """A channel less its mirror partner: in logarithms of band power, and 25-38 Hz also in uV^2."""

    slow: float
    fast: float
    delta: float
    theta: float
    muscle: float
    muscle_uv2: float


_Found: TypeAlias = tuple[float, list[int]]  # a score, and the rows behind it


def _tension(side: dict[int, _Excess]) -> _Found:
    """Score the excess of 25-38 Hz, both against the channels' own rhythms and in uV^2."""
    scores = {}
    for row, excess in side.items():
        # Rhythms that a lesion has weakened are no sign of muscle, so they only count against it.
        relative = excess.muscle - max(excess.fast, 0)
        is_raised = relative > 0 and excess.muscle_uv2 > 0
        scores[row] = cbrt(relative**2 * excess.muscle_uv2) if is_raised else 0.0
    highest = sorted(scores.values())[-_MUSCLE_SITES:]
    rows = [row for row, score in scores.items() if score >= 0.5 * highest[-1]]
    return sum(highest) / len(highest), rows


def _pressure(side: dict[int, _Excess], rear: list[int]) -> _Found:
    """Score delta without theta at the ``rear`` rows, beyond what the front has."""
    front = [excess for row, excess in side.items() if row not in rear]
    if not front or not rear:
        return 0.0, []
    front_slowing = median([excess.slow - excess.fast for excess in front])
    rear_theta = sum([side[row].theta - side[row].fast for row in rear]) / len(rear)
    if max(front_slowing, rear_theta) > _BRAINS_OWN:
        return 0.0, []
    behind = [side[row].delta - side[row].theta for row in rear]
    ahead = sum([excess.delta - excess.theta for excess in front]) / len(front)
    score, least = sum(behind) / len(behind) - max(ahead, 0), 0.4 * max(behind)
    return max(score, 0.0), [row for row, own in zip(rear, behind, strict=True) if own >= least]


def _one_sided(profile: Profile, montage: Montage, pairs: _Pairs) -> dict[Suspicion, _Found]:
    """Return the worse hemisphere's score and channels."""
    muscle_uv2 = profile.density @ _MUSCLE_BAND
    values = np.concatenate([profile.log_bands.take(_EXCESS_COLUMNS, 1), muscle_uv2], axis=1)
    excess = (values - values.take(montage.partner, 0)).tolist()
    tension, pressure = [], []
    for rows in zip(*pairs, strict=True):
        side = {row: _Excess(*excess[row]) for row in rows}
        rear = [row for row in rows if grid_place(montage.channels[row])[0] <= 0]
        tension.append(_tension(side))
        pressure.append(_pressure(side, rear))
    return {"tension": max(tension), "pressure": max(pressure)}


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
    drying, limit = _drying(profile, pairs), allowance * limits.drying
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
    key = (screen, average.first_index, average.n_windows, limits)
    if key not in second.shared:
        second.shared[key] = screen(average.profile(), montage, limits)
    screened: Screened | None = second.shared[key]
    return screened

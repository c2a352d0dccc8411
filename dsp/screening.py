"""Contact and muscle that are too mild for a verdict, yet would pass for a one-sided brain.

An average is screened by its own evidence, so a fault counts just as far as it has entered it.
Each rule gives a score, and the limits are measured on healthy people; see docs/signal.md.
"""

from dataclasses import dataclass
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from dsp.head import grid_place
from dsp.montage import Montage
from dsp.profile import FAST_HZ, MUSCLE_HZ, Profile
from dsp.quality import fast_median
from dsp.spectra import BIN_HZ, bins
from dsp.units import Array, Index, Mask

Suspicion: TypeAlias = Literal["drying", "tension", "pressure"]
MIN_WINDOWS = 4
# With fewer pairs, the median of a hemisphere says nothing about what is usual there.
_FEWEST_PAIRS = 4
# Each is what gives a score of 1: as ratios of own power, and in uV^2.
_OVER_NEIGHBOURS, _IN_BOTH_BANDS, _OVER_MIRROR, _OWN_UV2 = 1.5, 2.4, np.array([[2.2], [1.7]]), 70.0
_MUSCLE_SITES = 3
_MUSCLE_BINS = bins(*MUSCLE_HZ)
_DELTA_HZ, _THETA_HZ = (2, 4), (6, 8)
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


def _drying(profile: Profile, montage: Montage, pairs: Mask) -> Array:
    """Score each channel's own noise, against its hemisphere's and its mirror partner's.

    A lesion raises the slow waves of several neighbours, and never the fast ones. A drying pad
    raises both, at one sensor.
    """
    scores = np.zeros(len(montage))
    if np.count_nonzero(pairs) < _FEWEST_PAIRS:
        return scores
    own = profile.own_power()
    for rows in (montage.left[pairs], montage.right[pairs]):
        slow, fast = own[:, rows] / fast_median(own[:, rows], 1)[:, None]
        over_mirror = (own[:, rows] / own[:, montage.partner[rows]] / _OVER_MIRROR).min(axis=0)
        broad = np.maximum(np.sqrt(slow * fast) / _IN_BOTH_BANDS, over_mirror)
        scores[rows] = np.minimum(
            np.minimum(slow / _OVER_NEIGHBOURS, own[0, rows] / _OWN_UV2), broad
        )
    return scores


def _tension(profile: Profile, rows: Index, mirrors: Index) -> tuple[float, Index]:
    """Score the excess of 25-38 Hz at ``rows``, both against their own rhythms and in uV^2."""
    logs = np.array([profile.log_band(MUSCLE_HZ), profile.log_band(FAST_HZ)])
    muscle, fast = logs[:, rows] - logs[:, mirrors]
    power = profile.density[:, _MUSCLE_BINS].sum(axis=1) * BIN_HZ
    # Rhythms that a lesion has weakened are no sign of muscle, so they only ever count against it.
    relative, absolute = muscle - np.maximum(fast, 0), power[rows] - power[mirrors]
    scores = np.cbrt(np.maximum(relative, 0) ** 2 * np.maximum(absolute, 0))
    return float(np.sort(scores)[-_MUSCLE_SITES:].mean()), rows[scores >= 0.5 * scores.max()]


def _pressure(profile: Profile, rows: Index, mirrors: Index, rear: Mask) -> tuple[float, Index]:
    """Score delta without theta at the rear ``rows``, beyond what the front has."""
    if rear.all() or not rear.any():
        return 0.0, rows[:0]
    logs = np.array([profile.slowing, *map(profile.log_band, (_DELTA_HZ, _THETA_HZ, FAST_HZ))])
    slowing, delta, theta, fast = logs[:, rows] - logs[:, mirrors]
    if max(float(fast_median(slowing[~rear], 0)), (theta - fast)[rear].mean()) > _BRAINS_OWN:
        return 0.0, rows[:0]
    excess = delta - theta
    score = excess[rear].mean() - max(excess[~rear].mean(), 0)
    return max(float(score), 0.0), rows[rear & (excess >= 0.4 * excess[rear].max())]


def _one_sided(
    profile: Profile, montage: Montage, pairs: Mask
) -> dict[Suspicion, tuple[float, Index]]:
    """Return the worse hemisphere's score and channels."""
    sides = montage.left[pairs], montage.right[pairs]
    rear = np.array([grid_place(montage.channels[row])[0] <= 0 for row in sides[0]])
    both = (sides, sides[::-1])
    return {
        "tension": max((_tension(profile, *each) for each in both), key=lambda found: found[0]),
        "pressure": max((_pressure(profile, *each, rear) for each in both), key=lambda f: f[0]),
    }


def scores_of(profile: Profile, montage: Montage) -> Limits:
    """Return the highest score of each kind, from which limits can be chosen."""
    pairs = profile.present[montage.left]
    one_sided = _one_sided(profile, montage, pairs)
    drying = float(_drying(profile, montage, pairs).max())
    return Limits(drying, one_sided["tension"][0], one_sided["pressure"][0])


@dataclass(frozen=True)
class Screened:
    """``suspects`` holds every suspected site, and ``doubts`` those still in ``profile``."""

    profile: Profile
    suspects: dict[str, Suspicion]
    doubts: dict[Suspicion, tuple[str, ...]]


def screen(profile: Profile, montage: Montage, limits: Limits) -> Screened | None:
    """Leave out drying sensors while enough pairs remain. Return None if too few came in."""
    pairs = profile.present[montage.left]
    if np.count_nonzero(pairs) < montage.min_good_pairs:
        return None
    allowance = 1 + _SHORT_AVERAGE / profile.n_windows
    drying = _drying(profile, montage, pairs) / (allowance * limits.drying)
    suspects: dict[str, Suspicion] = {}
    gone = np.zeros(len(montage), bool)
    for row in np.argsort(-drying)[: np.count_nonzero(drying > 1)]:
        suspects[montage.channels[row]] = "drying"
        if np.count_nonzero(pairs & ~gone[montage.left]) > montage.min_good_pairs:
            gone[[row, montage.partner[row]]] = True
    doubts: dict[Suspicion, tuple[str, ...]] = {}
    if (kept := (drying > _DOUBTFUL) & ~gone).any():
        doubts["drying"] = tuple(montage.channels[row] for row in np.flatnonzero(kept))
    for kind, (score, rows) in _one_sided(profile, montage, pairs & ~gone[montage.left]).items():
        if score > allowance * getattr(limits, kind):
            doubts[kind] = tuple(montage.channels[row] for row in rows)
            suspects = dict.fromkeys(doubts[kind], kind) | suspects
    return Screened(profile.without(gone) if gone.any() else profile, suspects, doubts)

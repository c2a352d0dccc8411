"""Choosing the limits above which contact and muscle are suspected."""

from collections.abc import Sequence
from statistics import geometric_mean

import numpy as np

from dsp.screening import Limits, scores_of
from models.starter.faults import FAULTS
from models.starter.people import MONTAGE, Copy, Simulated

# Leaving a sensor out costs less than a doubt, so more healthy people may meet that limit.
# Each is a percentile of the healthy scores, and one of the faults'.
_PERCENTILES = {"drying": (70, 5), "tension": (92, 12), "pressure": (95, 15)}


def _scores(copies: list[Copy], suspicion: str) -> list[float]:
    """Each copy counts once, by its median minute."""
    by_copy = (
        [
            getattr(scores_of(profile, MONTAGE), suspicion)
            for profile in copy.profiles
            if profile.present[MONTAGE.left].sum() >= MONTAGE.min_good_pairs
        ]
        for copy in copies
    )
    return [float(np.median(scores)) for scores in by_copy if scores]


def choose_limits(recordings: Sequence[Simulated]) -> Limits:
    """Put each between the upper end of the healthy scores and the lower end of the faults'."""
    copies, limits = [copy for each in recordings for copy in each.copies], []
    for suspicion in Limits._fields:
        healthy = _scores([copy for copy in copies if copy.kind is None], suspicion)
        faulty = _scores([c for c in copies if FAULTS.get(c.kind or "") == suspicion], suspicion)
        ends = map(np.percentile, (healthy, faulty), _PERCENTILES[suspicion])
        limits.append(round(geometric_mean(map(float, ends)), 3))
    return Limits(*limits)

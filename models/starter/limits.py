"""Choosing the limits above which contact and muscle are suspected."""

from collections.abc import Sequence
from statistics import geometric_mean

import numpy as np

from dsp.screening import Limits, scores_of
from models.starter.faults import FAULTS
from models.starter.lesions import TRAINING_KINDS
from models.starter.people import MONTAGE, Copy, Simulated

# Leaving a sensor out costs less than a doubt, so more healthy people may meet that limit.
# Each is a percentile of the scores without a fault, and one of those with it.
_PERCENTILES = {"drying": (70, 5), "tension": (96, 15), "pressure": (98, 20)}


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
    """Put each between the scores of those with that fault and of those without, lesions too."""
    copies, limits = [copy for each in recordings for copy in each.copies], []
    for suspicion in Limits._fields:
        sound = _scores([c for c in copies if c.kind in (None, *TRAINING_KINDS)], suspicion)
        faulty = _scores([c for c in copies if FAULTS.get(c.kind or "") == suspicion], suspicion)
        ends = map(np.percentile, (sound, faulty), _PERCENTILES[suspicion])
        limits.append(round(geometric_mean(map(float, ends)), 3))
    return Limits(*limits)

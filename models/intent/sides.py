"""Which hand a trial speaks for, as far as this patient's hands can be told apart at all."""

import numpy as np

from dsp.units import Array, Index
from models.intent.contrasts import LEFT, REST, RIGHT, t_between
from models.intent.rhythms import Drops

_LEAST_T = 2.0


class Sides:
    """Takes each trial's held-out score of left against right, and its drops, (4, n_trials).

    The hemisphere opposite a hand drops the more in most people, which few trials cannot teach. A
    stroke may undo that, so the learned score stands alone wherever it does better.
    """

    def __init__(self, scores: Array, drops: Array, shares: Array, classes: Index) -> None:
        left, right = classes == LEFT, classes == RIGHT
        measures = np.array([scores, self._opposite(drops)])
        self._weights, self._level = np.zeros(2), 0.0
        if min(left.sum(), right.sum()) < 2:
            return
        both = 1 / (measures[:, classes != REST].std(axis=1) + 1e-12)
        choices = [
            (t_between((weights @ measures)[left], (weights @ measures)[right]), weights)
            for weights in (both, both * [1, 0])
        ]
        t, weights = max(choices, key=lambda each: each[0])
        one, other = (weights @ measures)[left], (weights @ measures)[right]
        trust = 1 - (_LEAST_T / max(t, _LEAST_T)) ** 2
        slope = trust * (one.mean() - other.mean()) / ((one.var() + other.var()) / 2 + 1e-24)
        self._weights = slope * weights
        self._level = slope * (one.mean() + other.mean()) / 2 / shares[classes != REST].mean()

    @staticmethod
    def _opposite(drops: Array) -> Array:
        return Drops(*drops).right - Drops(*drops).left

    def log_odds(self, score: float, drops: Array, share: float) -> float:
        """Return those of the left hand against the right."""
        return float(self._weights @ [score, self._opposite(drops)] - self._level * share)

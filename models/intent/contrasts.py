"""What sets each hand's trials apart from rest, and the two hands from each other."""

from dataclasses import dataclass

import numpy as np

from dsp.units import Array, Index
from models.intent.ridge import Ridge

LEFT, RIGHT, REST = range(3)
# Each hand gets weights of its own only as far as the hands differ by more than this t. For most
# people at the EPOC's sites they hardly do, and then both hands' trials serve each.
_LEAST_SIDE_T = 2.5


def targets(classes: Index) -> Array:
    """Turn (..., n_trials) into (2, ..., n_trials): both hands from rest, half left from right.

    Their sum sets the left hand against rest, and their difference the right.
    """
    members = np.array([classes == each for each in (LEFT, RIGHT, REST)])
    counts = members.sum(axis=-1, keepdims=True)
    left, right, rest = members / np.maximum(counts, 1)
    if not counts[:REST].all():
        return np.array([left + right - rest, 0 * rest])
    return np.array([(left + right) / 2 - rest, (left - right) / 2])


def standard_error(one: Array, other: Array) -> float:
    """Of the difference between two means, with their variances pooled."""
    variance = (len(one) * one.var() + len(other) * other.var()) / (len(one) + len(other) - 2)
    return float(np.sqrt(variance * (1 / len(one) + 1 / len(other)))) + 1e-12


def t_between(one: Array, other: Array) -> float:
    """Return Student's t, or 0 for too few values."""
    if min(len(one), len(other)) < 2:
        return 0.0
    return float(one.mean() - other.mean()) / standard_error(one, other)


@dataclass(frozen=True)
class Contrasts:
    """The first axis of ``weights`` and ``scores`` is the hand.

    ``scores`` are of each trial as it looked at the time, with weights that were fitted without it.
    ``by_feature`` is each feature's part in how far they set trying apart from rest.
    """

    ridge: Ridge
    own_part: float  # from 0 to 1: how far each hand has weights of its own
    weights: Array
    scores: Array
    by_feature: Array
    side_weights: Array  # of left against right
    side_scores: Array


def learn(vectors: Array, as_live: Array, classes: Index, shared: Array) -> Contrasts:
    """Take two views of the trials, (n_trials, n_features): without drift, and as seen live."""
    vectors = vectors - vectors.mean(axis=0)
    norms = np.linalg.norm(vectors, axis=1, keepdims=True) + 1e-12
    vectors *= np.minimum(1, np.median(norms) / norms)  # so that a wild trial has no more say
    ridge, (either, side) = Ridge(vectors, shared), targets(classes)
    left, right = classes == LEFT, classes == RIGHT
    centre = as_live.mean(axis=0)

    def live_scores(target: Array) -> Array:
        # Leaving a trial out must not move the offset, which would count as noise.
        scores = ((as_live - centre) * ridge.held_out_weights(target)).sum(axis=1)
        return np.asarray(scores + centre @ ridge.weights(target))

    sides = live_scores(side)
    side_t = t_between(sides[left], sides[right])
    own_part = 1 - (_LEAST_SIDE_T / max(side_t, _LEAST_SIDE_T)) ** 2
    by_hand = np.array([either + own_part * side, either - own_part * side])
    parts = np.array([ridge.held_out_weights(target) * (as_live - centre) for target in by_hand])
    return Contrasts(
        ridge=ridge,
        own_part=own_part,
        weights=ridge.weights(by_hand),
        scores=np.array([live_scores(target) for target in by_hand]),
        by_feature=np.tensordot(by_hand, parts),
        side_weights=ridge.weights(side),
        side_scores=sides,
    )

"""Whether a fit may move an arm: it must beat chance, and the motor rhythms must have dropped."""

import math
from dataclasses import dataclass
from typing import Annotated

import numpy as np
from msgspec import Meta, Struct

from dsp.units import Array, Mask
from models.intent.fit import Fit
from models.intent.reasons import AT_CHANCE, NOT_MOTOR
from models.intent.rhythms import Drops
from protocol.cues import HANDS, Hand

MIN_TRIALS_PER_CLASS = 5
_N_PERMUTATIONS = 1999
# Cues are shuffled only among neighbours, so that drift cannot pass for imagery.
_BLOCK_TRIALS = 6
_Share = Annotated[float, Meta(ge=0, le=1, description="a number from 0 to 1")]


class Validation(Struct, frozen=True):
    """Scores with each clean trial left out in turn; None if there were too few to test."""

    n_trials: int
    accuracy: _Share | None = None
    p_value: _Share | None = None


@dataclass(frozen=True)
class Bar:
    """The highest p-value, and the least t of each hand's scores and of the motor drop."""

    p_value: float
    hand_t: float
    motor_t: float


# The four looks of a run share 1%, so looking again does not make noise likelier to pass.
LOOKS = (Bar(0.004, 1.7, 1.3), *[Bar(0.002, 2.0, 1.6)] * 3)
# A decoder that has passed keeps its hands while this holds.
STILL_GOOD = Bar(0.05, -math.inf, 0.0)


@dataclass(frozen=True)
class Verdict:
    """The hands that may trigger, or the reason why none may."""

    hands: tuple[Hand, ...]
    reason: str | None
    validation: Validation


def validate(fit: Fit) -> Validation:
    """Test trying against rest by permutation. The same trials give the same result."""
    trying = fit.kinds != "rest"
    order = np.arange(len(trying)) // _BLOCK_TRIALS
    shuffles = (order + np.random.default_rng(0).random((_N_PERMUTATIONS, len(order)))).argsort()
    targets = np.vstack([trying, trying[shuffles]]) - trying.mean()
    scores = fit.ridge.held_out_scores(targets)
    agreement = (scores * targets).sum(axis=1) / (scores.std(axis=1) + 1e-12)
    middle = (fit.scores[trying].mean() + fit.scores[~trying].mean()) / 2
    accuracy = (np.mean(fit.scores[trying] > middle) + np.mean(fit.scores[~trying] <= middle)) / 2
    p_value = float(np.mean(agreement >= agreement[0] - 1e-12))
    return Validation(len(trying), round(float(accuracy), 4), p_value)


def _standard_error(values: Array, own: Mask, rest: Mask) -> float:
    """Of the difference between two means, with their variances pooled."""
    n_own, n_rest = own.sum(), rest.sum()
    variance = (n_own * values[own].var() + n_rest * values[rest].var()) / (n_own + n_rest - 2)
    return math.sqrt(variance * (1 / n_own + 1 / n_rest)) + 1e-12


def mean_drops(fit: Fit, own: Mask) -> Drops:
    """Return by how much more the power fell in these trials than in those of rest."""
    drops = np.array(fit.drops)
    return Drops(*(drops[:, own].mean(axis=1) - drops[:, fit.kinds == "rest"].mean(axis=1)))


def _motor_t(fit: Fit, own: Mask) -> float:
    drops = mean_drops(fit, own)
    error = _standard_error(fit.drops.motor, own, fit.kinds == "rest")
    return float(drops.motor - drops.explained()) / error


def _stands_out(fit: Fit, hand: Hand, least_t: float) -> bool:
    own, rest = fit.kinds == hand, fit.kinds == "rest"
    if own.sum() < MIN_TRIALS_PER_CLASS:
        return False
    separation = fit.scores[own].mean() - fit.scores[rest].mean()
    return bool(separation / _standard_error(fit.scores, own, rest) > least_t)


def judge(fit: Fit, bar: Bar, among: tuple[Hand, ...] = HANDS) -> Verdict:
    """Say which of these hands clear the bar."""
    validation = validate(fit)
    hands = [hand for hand in among if _stands_out(fit, hand, bar.hand_t)]
    if not hands or validation.p_value is None or validation.p_value > bar.p_value:
        return Verdict((), AT_CHANCE, validation)
    # The sound hand's rhythms must not speak for the affected one.
    hands_with_a_drop = tuple(hand for hand in hands if _motor_t(fit, fit.kinds == hand) > 0)
    if not hands_with_a_drop or _motor_t(fit, np.isin(fit.kinds, hands)) <= bar.motor_t:
        return Verdict((), NOT_MOTOR, validation)
    return Verdict(hands_with_a_drop, None, validation)

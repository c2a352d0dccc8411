"""Whether a fit may move an arm: it must beat chance, and the motor rhythms must have dropped."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated

import numpy as np
from msgspec import Meta, Struct

from dsp.units import Array, Index, Mask
from models.intent.contrasts import REST, standard_error, targets
from models.intent.fit import Fit
from models.intent.reasons import AT_CHANCE, NOT_MOTOR
from models.intent.rhythms import Drops
from models.intent.trials import Trial
from protocol.cues import HANDS, Hand

MIN_TRIALS_PER_CLASS = 5
_N_PERMUTATIONS = 1999
_Share = Annotated[float, Meta(ge=0, le=1, description="a number from 0 to 1")]


class Validation(Struct, frozen=True):
    """Scores with each clean trial left out in turn; None if there were too few to test."""

    n_trials: int
    accuracy: _Share | None = None
    p_value: _Share | None = None


@dataclass(frozen=True)
class Bar:
    """The highest p-value, and the least t of the motor drop: over all, and for each hand."""

    p_value: float
    motor_t: float
    hands_p_value: float
    hands_motor_t: float


# The four looks of a run share 5%, and noise must then pass the motor test too. Together that lets
# through less than 1% of runs, however long they last.
LOOKS = (Bar(0.02, 1.3, 0.1, 0.0), *[Bar(0.01, 1.6, 0.05, 0.0)] * 3)
# A decoder that has passed keeps its hands while this holds.
STILL_GOOD = Bar(0.1, 0.0, 1.0, -1.0)


@dataclass(frozen=True)
class Verdict:
    """The hands that may trigger, or the reason why none may."""

    hands: tuple[Hand, ...]
    reason: str | None
    validation: Validation


def are_enough(trials: Sequence[Trial]) -> bool:
    """Tell whether rest, and at least one hand, have the trials that a test needs."""
    counts = Counter(trial.kind for trial in trials)
    return min(counts["rest"], max(counts[hand] for hand in HANDS)) >= MIN_TRIALS_PER_CLASS


def _accuracy(fit: Fit) -> float:
    """Return the balanced accuracy of each hand against rest, as the mean of the hands."""
    accuracies = []
    for hand, scores in enumerate(fit.contrasts.scores):
        own, rest = scores[fit.classes == hand], scores[fit.classes == REST]
        if own.size:
            middle = (own.mean() + rest.mean()) / 2
            accuracies.append((np.mean(own > middle) + np.mean(rest <= middle)) / 2)
    return round(float(np.mean(accuracies)), 4)


def _relabelled(fit: Fit, among: Mask) -> Index:
    """Return the true classes, and below them others in which these trials have swapped cues.

    They swap within rounds, as the protocol shuffles, so that drift cannot pass for imagery.
    """
    chance = np.random.default_rng(0).random((_N_PERMUTATIONS, np.count_nonzero(among)))
    classes = np.tile(fit.classes, (1 + _N_PERMUTATIONS, 1))
    classes[1:, among] = fit.classes[among][(fit.rounds[among] + chance).argsort()]
    return classes


def _agreement(scores: Array, wanted: Array) -> Array:
    sizes = np.linalg.norm(scores, axis=-1) * np.linalg.norm(wanted, axis=-1) + 1e-24
    return np.asarray((scores * wanted).sum(axis=-1) / sizes)


def _p_value(statistics: Array) -> float:
    return float(np.mean(statistics >= statistics[0] - 1e-9))


def validate(fit: Fit) -> Validation:
    """Test trying against rest by permutation. The same trials give the same result."""
    either, side = targets(_relabelled(fit, np.ones(len(fit.classes), bool)))
    wanted = np.array([either, either + side, either - side])
    # The best of both hands, the left and the right counts, for every relabelling alike.
    best = _agreement(fit.contrasts.ridge.held_out_scores(wanted), wanted).max(axis=0)
    return Validation(len(fit.classes), _accuracy(fit), _p_value(best))


def _trials_of(fit: Fit, hands: Sequence[Hand]) -> Mask:
    return np.isin(fit.classes, [HANDS.index(hand) for hand in hands])


def _motor_t(fit: Fit, hands: Sequence[Hand]) -> float:
    by_trial, own, rest = np.array(fit.drops), _trials_of(fit, hands), fit.classes == REST
    drops = Drops(*(by_trial[:, own].mean(axis=1) - by_trial[:, rest].mean(axis=1)))
    error = standard_error(fit.drops.motor[own], fit.drops.motor[rest])
    return float(drops.motor - drops.explained()) / error


def _stands_out(fit: Fit, hand: Hand, p_value: float) -> bool:
    """Test this hand against rest, while the other hand's trials keep their cue."""
    if _trials_of(fit, [hand]).sum() < MIN_TRIALS_PER_CLASS:
        return False
    among, sign = _trials_of(fit, [hand]) | (fit.classes == REST), 1 if hand == "left" else -1
    either, side = targets(_relabelled(fit, among))
    scores = fit.contrasts.ridge.held_out_scores(either + sign * fit.contrasts.own_part * side)
    return _p_value(_agreement(scores[:, among], (either + sign * side)[:, among])) <= p_value


def judge(fit: Fit, bar: Bar, among: tuple[Hand, ...] = HANDS) -> Verdict:
    """Say which of these hands clear the bar."""
    validation = validate(fit)
    if validation.p_value is None or validation.p_value > bar.p_value:
        return Verdict((), AT_CHANCE, validation)
    if not (hands := [hand for hand in among if _stands_out(fit, hand, bar.hands_p_value)]):
        return Verdict((), AT_CHANCE, validation)
    # The sound hand's rhythms must not speak for the affected one.
    with_a_drop = tuple(hand for hand in hands if _motor_t(fit, [hand]) > bar.hands_motor_t)
    # Where the better of two hands was picked, more is asked of it.
    least_t = bar.motor_t * (1 if len(with_a_drop) == len(hands) else 2)
    if not with_a_drop or _motor_t(fit, with_a_drop) <= least_t:
        return Verdict((), NOT_MOTOR, validation)
    return Verdict(with_a_drop, None, validation)

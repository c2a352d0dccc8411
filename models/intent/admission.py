"""Fitting a patient's trials, and whether the fit may move an arm.

A hand must beat chance, and the motor rhythms must have dropped. The trials are looked at again as
they add up, over visits too, and each look is stricter than the one before.
"""

from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np
from msgspec.structs import replace

from dsp.units import Array, Mask
from models.intent.epochs import can_tell_the_eyes
from models.intent.erd import Erd
from models.intent.estimator import Estimator, Ridge, contrast, t_between
from models.intent.params import MIN_TRIALS_PER_CLASS, Params
from models.intent.reasons import AT_CHANCE, NOT_MOTOR, SENSORS_LOST, TOO_FEW_TRIALS, with_advice
from models.intent.store import Decoder, HeldOutScores, Trial, are_enough
from models.reference import student_t
from protocol.cues import HANDS, Hand

_N_PERMUTATIONS = 3999
_LEAST_P_VALUE = 1 / (_N_PERMUTATIONS + 1)
# Protocols balance their cues within so many trials.
_ROUND = 6


@dataclass(frozen=True)
class Admission:
    """The hands that may trigger, or the reason why none may."""

    hands: tuple[Hand, ...]
    reason: str | None
    scores: HeldOutScores = field(default_factory=lambda: HeldOutScores(0))


@dataclass(frozen=True)
class Fit:
    """All that comes of a snapshot. ``evidence`` and ``erd`` are of today's trials alone.

    ``evidence`` is each site's share of what tells trying from rest. ``erd`` is the change of
    8-30 Hz power from rest, in percent, in the left and the right hemisphere.
    """

    admission: Admission
    n_newly_tested: int = 0  # trials, if this fit was a look
    estimator: Estimator | None = None
    evidence: dict[str, float] | None = None
    erd: dict[Hand, tuple[float, float]] = field(default_factory=dict)


def with_trial(decoder: Decoder, trial: Trial, params: Params) -> Decoder:
    """Add a trial, in place of the oldest of its kind if there are many.

    A signal that is played again must not vouch for itself, so its copy gives way.
    """
    half = len(trial.packed) // 2
    trials = [old for old in decoder.trials if not old.packed.startswith(trial.packed[:half])]
    n_new = len(trials) + 1 - len(decoder.trials)
    alike = [old for old in trials if old.kind == trial.kind]
    if len(alike) >= params.trials_per_class:
        trials.remove(alike[0])
    return replace(decoder, trials=[*trials, trial], n_untested=decoder.n_untested + max(n_new, 0))


def after(decoder: Decoder, fitted: Fit) -> Decoder:
    """Enter a look's outcome in the decoder, which may have gained trials since the snapshot."""
    if not fitted.n_newly_tested:
        return decoder
    return replace(
        decoder,
        hands=list(fitted.admission.hands),
        validation=fitted.admission.scores,
        n_looks=decoder.n_looks + 1,
        n_untested=decoder.n_untested - fitted.n_newly_tested,
    )


def _usable(
    decoder: Decoder, bad_channels: Collection[str], params: Params
) -> tuple[list[Trial], list[str]] | None:
    """A sensor that failed in many trials is left out, and otherwise those trials are."""
    faults = Counter(site for trial in decoder.trials for site in trial.bad_channels)
    limit = params.most_bad / 2 * len(decoder.trials)
    sites = [
        site for site in decoder.channels if site not in bad_channels and faults[site] <= limit
    ]
    trials = [trial for trial in decoder.trials if set(trial.bad_channels).isdisjoint(sites)]
    return (trials, sites) if are_enough(trials) and can_tell_the_eyes(sites) else None


def _against_chance(estimator: Estimator, hands: Sequence[Hand], params: Params) -> HeldOutScores:
    """Test by permutation whichever differs most from rest: one of the hands, or both together.

    Cues swap within rounds, as the protocol shuffles, so that drift cannot pass for imagery.
    """
    among = np.isin(estimator.kinds, [*hands, "rest"])
    places = [(each.visit, each.position // _ROUND) for each in estimator.trials]
    rounds = np.cumsum([0, *(one != other for one, other in pairwise(places))])[among]
    chance = np.random.default_rng(0).random((_N_PERMUTATIONS, len(rounds)))
    orders = np.vstack([np.arange(len(rounds)), (rounds + chance).argsort()])
    kinds = estimator.kinds[among]
    groups = np.array([kinds != "rest", *(kinds == hand for hand in hands)])
    rest = kinds == "rest"
    targets = contrast(groups[:, orders], rest[orders])
    scores = Ridge(estimator.vectors[among], params.penalty).held_out(targets)
    sizes = scores.std(axis=-1) * np.linalg.norm(targets, axis=-1) + 1e-24
    agreement = (scores * targets).sum(axis=-1) / sizes
    # The best of the three would flatter noise, so the accuracy is that of both hands together.
    trying, resting = scores[0, 0, ~rest], scores[0, 0, rest]
    midway = (trying.mean() + resting.mean()) / 2
    accuracy = (np.mean(trying > midway) + np.mean(resting <= midway)) / 2
    p_value = np.mean(agreement.max(axis=0) >= agreement[:, 0].max() - 1e-9)
    return HeldOutScores(len(kinds), round(float(accuracy), 4), float(p_value))


def _motor_t(estimator: Estimator, own: Mask, params: Params) -> float:
    rest, motor = estimator.kinds == "rest", Erd(*estimator.erd).motor
    erd = Erd(*(estimator.erd @ contrast(own, rest)))
    explained = erd.motor - erd.unexplained(params.alpha_leak, params.usual_drop)
    return t_between(motor[own] - explained, motor[rest])


def look(estimator: Estimator, hands: Sequence[Hand], number: int, params: Params) -> Admission:
    """Say which of these hands pass the look of this number, the first being 1.

    None of them has triggered yet, so all their trials are whole.
    """
    scores, kinds = _against_chance(estimator, hands, params), estimator.kinds
    # No limit may lie below what the relabellings can show, or nobody could pass any more.
    if scores.p_value is None or scores.p_value > max(params.p_value / number, _LEAST_P_VALUE):
        return Admission((), AT_CHANCE, scores)
    least_t = student_t(1 - params.motor_p_value / number, scores.n_trials - 2)
    # The sound hand must not speak for the affected one.
    passed = [
        hand
        for hand in hands
        if t_between(estimator.scores[kinds == hand], estimator.scores[kinds == "rest"]) > least_t
        and _motor_t(estimator, kinds == hand, params) > 0
    ]
    if not passed or _motor_t(estimator, np.isin(kinds, passed), params) <= least_t:
        return Admission((), NOT_MOTOR, scores)
    return Admission(tuple(passed), None, scores)


def _evidence(estimator: Estimator, today: Mask) -> dict[str, float] | None:
    rest, n_sites = estimator.kinds == "rest", len(estimator.sites)
    if min(np.count_nonzero(today & rest), np.count_nonzero(today & ~rest)) < MIN_TRIALS_PER_CLASS:
        return None
    parts = estimator.weights * (contrast(today & ~rest, today & rest) @ estimator.vectors)
    by_site: Array = np.maximum(parts.reshape(-1, n_sites, n_sites).sum(axis=(0, 2)), 0)
    shares = (by_site / (by_site.sum() + 1e-24)).round(3).tolist()
    return dict(zip(estimator.sites, shares, strict=True))


def _erd(estimator: Estimator, today: Mask) -> dict[Hand, tuple[float, float]]:
    """After Pfurtscheller and Lopes da Silva 1999. A trial weighs by how much of it was seen."""
    weights = today * np.array([trial.clean_fraction for trial in estimator.trials])
    drops = {
        kind: np.average(estimator.seen_erd[:2], axis=1, weights=own)
        for kind in (*HANDS, "rest")
        if np.count_nonzero(own := weights * (estimator.kinds == kind)) >= MIN_TRIALS_PER_CLASS
    }
    changes = {}
    for hand in (each for each in HANDS if each in drops and "rest" in drops):
        left, right = (100 * np.expm1(drops["rest"] - drops[hand])).tolist()
        changes[hand] = left, right
    return changes


def fit(
    decoder: Decoder,
    before: Admission,
    bad_channels: Collection[str],
    today: int,
    params: Params,
    *,
    may_look: bool,
) -> Fit:
    """Fit a snapshot without these sensors. ``before`` stands where no look is due."""
    if (usable := _usable(decoder, bad_channels, params)) is None:
        reason = SENSORS_LOST if decoder.hands else TOO_FEW_TRIALS
        return Fit(Admission((), reason, HeldOutScores(len(decoder.trials))))
    estimator = Estimator(usable[0], decoder.channels, usable[1], today, params)
    # Or it would learn whatever a patient has come to do in place of trying.
    if decoder.hands and _motor_t(estimator, np.isin(estimator.kinds, decoder.hands), params) <= 0:
        return Fit(Admission((), with_advice(NOT_MOTOR, decoder.channels), decoder.validation))
    counts = Counter(estimator.kinds.tolist())
    untried = [h for h in HANDS if h not in decoder.hands and counts[h] >= MIN_TRIALS_PER_CLASS]
    n_tested = len(decoder.trials) - decoder.n_untested
    is_due = (
        may_look and bool(untried) and decoder.n_untested >= max(params.look_growth * n_tested, 1)
    )
    if is_due:
        found = look(estimator, untried, decoder.n_looks + 1, params)
    else:
        found = Admission(
            (),
            NOT_MOTOR if str(before.reason).startswith(NOT_MOTOR) else AT_CHANCE,
            decoder.validation,
        )
    if decoder.hands:
        hands = tuple(hand for hand in HANDS if hand in (*decoder.hands, *found.hands))
        found = Admission(hands, None, decoder.validation)
    elif found.reason is not None:
        found = Admission((), with_advice(found.reason, decoder.channels), found.scores)
    is_today = np.array([trial.visit == today for trial in estimator.trials])
    differs = found.hands or str(found.reason).startswith(NOT_MOTOR)
    evidence = _evidence(estimator, is_today) if differs else None
    return Fit(found, is_due * decoder.n_untested, estimator, evidence, _erd(estimator, is_today))

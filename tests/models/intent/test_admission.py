"""Which trials give a decoder, for which hands, and how that changes as more come."""

import numpy as np
import pytest

from models.intent import admission as rules
from models.intent import reasons
from models.intent.epochs import Epoch
from models.intent.params import PARAMS
from tests.models.intent.support import (
    MOTOR,
    SITES,
    Course,
    both_hands,
    calibrated,
    covariances,
    seen,
)

pytestmark = pytest.mark.slow

BOTH = ("left", "right")
WEAK = {"left": {"c4": 0.62}, "right": {"c3": 0.62}}


def outcome(course):
    return course.fit.admission.reason or course.fit.admission.hands


def through_the_feedback(effects, seed, n_rounds=16):
    """Whether it had passed after the calibration, and after each later round."""
    course, rng = calibrated(effects, seed=seed), np.random.default_rng(1000 + seed)
    passed = [bool(course.fit.admission.hands)]
    for _ in range(n_rounds):
        course.add_rounds(rng, 1, effects)
        course.refit()
        passed.append(bool(course.fit.admission.hands))
    return passed


def test_clear_imagery_passes_with_the_same_scores_each_time():
    admission = calibrated().fit.admission
    assert admission == calibrated().fit.admission
    assert (admission.hands, admission.scores.n_trials) == (BOTH, 36)
    assert admission.scores.p_value == 1 / 4000
    assert admission.scores.accuracy > 0.85


@pytest.mark.parametrize(
    ("effects", "expected"),
    [
        ({}, reasons.AT_CHANCE),
        (both_hands(alpha=0.2), reasons.NOT_MOTOR),
        (both_hands(alpha=5), reasons.NOT_MOTOR),
        (both_hands(muscle=2), reasons.NOT_MOTOR),
        (both_hands(muscle=0.5), reasons.NOT_MOTOR),
        (
            both_hands(**dict.fromkeys(("c3", "c4", "alpha", "muscle", "brain"), 0.5)),
            reasons.NOT_MOTOR,
        ),
        (both_hands(c3=2.5, c4=2.5), reasons.NOT_MOTOR),
        (both_hands(c3=0.4, c4=0.4, alpha=0.6), BOTH),
        (both_hands(c3=0.4, c4=0.4, alpha=1.6), BOTH),
        (both_hands(c3=0.4), BOTH),
    ],
)
def test_only_a_drop_of_the_motor_rhythms_passes(effects, expected):
    assert outcome(calibrated(effects)) == expected


def test_a_hand_without_imagery_is_seldom_admitted_beside_a_good_one():
    effects = {"left": {"c4": 0.2}}
    outcomes = [outcome(calibrated(effects, seed=seed)) for seed in range(20)]
    assert outcomes.count(("left",)) >= 17


def test_nor_is_one_that_has_only_the_eyes():
    effects = {"left": {"c4": 0.1, "c3": 0.3, "alpha": 0.4}, "right": {"alpha": 0.2}}
    assert outcome(calibrated(effects)) == ("left",)


@pytest.mark.parametrize(("n_rounds", "tested"), [(0, False), (4, False), (5, True)])
def test_each_class_needs_five_trials(n_rounds, tested):
    assert (outcome(calibrated(n_rounds=n_rounds)) != reasons.TOO_FEW_TRIALS) == tested


def test_a_headset_without_c3_and_c4_is_told_of_a_cap():
    assert "C3 and C4" in reasons.with_advice(reasons.AT_CHANCE, SITES[:14])
    assert "C3 and C4" in reasons.with_advice(reasons.NOT_MOTOR, SITES[:14])
    assert "C3" not in outcome(calibrated({}))


def test_a_narrow_failure_passes_later():
    runs = [through_the_feedback(WEAK, seed, 10) for seed in range(16)]
    assert sum(passed[-1] for passed in runs) >= sum(passed[0] for passed in runs) + 2


def test_on_drifting_noise_p_values_are_not_too_small():
    p_values = []
    for seed in range(60):
        course, rng = Course(), np.random.default_rng(seed)
        for drift in np.exp(rng.normal(0, 0.25, (12, 3)).cumsum(axis=0)):
            gains = dict(zip(("c3", "c4", "muscle"), drift, strict=True))
            course.add_rounds(rng, 1, dict.fromkeys((*BOTH, "rest"), gains))
        course.refit()
        p_values.append(course.fit.admission.scores.p_value)
    assert np.mean(np.array(p_values) < 0.1) <= 0.2
    assert 0.35 < np.mean(p_values) < 0.7


def test_it_does_without_a_sensor_but_not_without_a_guard_against_the_eyes():
    course = calibrated()
    course.refit(("C3",))
    assert (outcome(course), "C3" in course.fit.estimator.sites) == (BOTH, False)
    course.refit(("O1", "O2", "P7", "P8"))
    assert outcome(course) == BOTH
    course.refit(("O1", "O2", "P7", "P8", "FC5"))
    assert outcome(course) == reasons.SENSORS_LOST
    course.refit()
    assert (outcome(course), course.fit.estimator.sites) == (BOTH, list(SITES))


@pytest.mark.parametrize(("n_faulty", "n_trials", "n_sites"), [(2, 36, 16), (6, 54, 15)])
def test_a_brief_fault_costs_its_trials_and_a_long_one_its_sensor(n_faulty, n_trials, n_sites):
    course = calibrated()
    course.add_rounds(np.random.default_rng(1), n_faulty, MOTOR, bad_channels=("F3",))
    course.refit()
    assert (len(course.fit.estimator.kinds), len(course.fit.estimator.sites)) == (n_trials, n_sites)


def test_a_later_visit_adds_its_trials_and_reports_only_its_own_erd():
    course = calibrated()
    course.visit = 2
    course.refit((), may_look=False)
    assert (outcome(course), course.fit.erd) == (BOTH, {})
    course.add_rounds(np.random.default_rng(1), 8, {"left": {"c4": 0.1}})
    course.refit()
    assert [trial.visit for trial in course.decoder.trials] == [1] * 36 + [2] * 24
    (same, opposite), idle = course.fit.erd.values()
    assert opposite < -35
    assert max(abs(same), *map(abs, idle)) < 15


@pytest.mark.parametrize(
    ("effects", "sites"),
    [(both_hands(c3=0.2), {"C3"}), (both_hands(alpha=0.15), {"O1", "O2"})],
)
def test_the_evidence_is_placed_where_it_comes_from(effects, sites):
    shares = calibrated(effects).fit.evidence
    assert set(sorted(shares, key=shares.get)[-len(sites) :]) == sites
    assert sum(shares.values()) == pytest.approx(1, abs=0.01)
    assert calibrated({}).fit.evidence is None


def test_identical_trials_are_no_evidence():
    course = Course()
    for kind in ("left", "right", "rest") * 12:
        course.add(kind, seen())
    course.refit()
    assert not course.fit.admission.hands


def test_erd_does_not_shrink_when_triggers_cut_the_trials_short():
    def erd(share):
        course, usual = Course(), covariances()
        for position, kind in enumerate(("left", "right", "rest") * 8):
            part = 1 if kind == "rest" else share
            signal = part * covariances(**MOTOR.get(kind, {})) + (1 - part) * usual
            course.add(kind, Epoch(signal + 1e-6 * position * usual, usual, part))
        return course.refit().erd["left"][1]

    assert erd(0.4) == pytest.approx(erd(1), abs=0.5)
    assert erd(1) < -20


def test_each_look_is_stricter_than_the_last(monkeypatch):
    asked, look = [], rules.look
    monkeypatch.setattr(rules, "look", lambda *given: asked.append(given[2]) or look(*given))
    assert not any(through_the_feedback({}, 0, 30))
    assert asked == list(range(1, 8))


def test_a_trial_that_is_played_again_counts_once():
    course = calibrated({})
    course.add_rounds(np.random.default_rng(0), 12, {})
    assert (len(course.decoder.trials), course.decoder.n_untested) == (36, 0)


def test_a_decoder_that_has_lost_its_motor_drop_is_withdrawn():
    course = calibrated()
    course.add_rounds(np.random.default_rng(1), PARAMS.trials_per_class, both_hands(alpha=0.3))
    course.refit()
    assert outcome(course) == reasons.NOT_MOTOR
    assert len(course.decoder.trials) == 3 * PARAMS.trials_per_class


def test_all_the_looks_of_25_visits_give_noise_under_one_chance_in_ten(monkeypatch):
    asked, refusal = [], rules.Admission((), reasons.AT_CHANCE)
    monkeypatch.setattr(rules, "look", lambda *given: asked.append(given[2]) or refusal)
    course, rng = calibrated({}), np.random.default_rng(1)
    for _ in range(25 * 66 // 15):
        course.add_rounds(rng, 5, {})
        course.refit()
    assert len(asked) > 25
    assert sum(PARAMS.p_value / number for number in asked) < 0.1


def test_clear_imagery_passes_however_many_looks_came_before():
    estimator = calibrated().fit.estimator
    assert rules.look(estimator, BOTH, 200, PARAMS).hands == BOTH

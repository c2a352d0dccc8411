"""Which trials give a decoder, for which hands, and how that changes as more come."""

import numpy as np
import pytest

from models.intent import reasons
from models.intent.admission import LOOKS
from models.intent.learner import MOST_TRIALS_PER_CLASS, Learner
from models.intent.observer import Observation
from tests.models.intent.support import (
    MOTOR,
    SITES,
    add_rounds,
    both_hands,
    calibrated,
    covariances,
    seen,
)

BOTH = ("left", "right")
WEAK = {"left": {"c4": 0.62}, "right": {"c3": 0.62}}


def outcome(learner):
    assert bool(learner.verdict.hands) == (learner.decoder() is not None)
    return learner.verdict.reason or learner.verdict.hands


def through_the_feedback(effects, seed, n_rounds=16):
    """Whether it had passed after the calibration, and after each later round."""
    learner, rng = calibrated(effects, seed=seed), np.random.default_rng(1000 + seed)
    passed = [bool(learner.verdict.hands)]
    for _ in range(n_rounds):
        add_rounds(learner, rng, 1, effects)
        learner.refit(())
        passed.append(bool(learner.verdict.hands))
    return passed


def test_clear_imagery_passes_with_the_same_scores_each_time():
    verdict = calibrated().verdict
    assert verdict == calibrated().verdict
    assert (verdict.hands, verdict.validation.n_trials) == (BOTH, 36)
    assert verdict.validation.p_value == 1 / 2000
    assert verdict.validation.accuracy > 0.85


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


def test_however_long_the_run_there_are_four_looks(monkeypatch):
    from models.intent import learner

    bars, judge = [], learner.judge
    monkeypatch.setattr(learner, "judge", lambda fit, bar: bars.append(bar) or judge(fit, bar))
    assert not any(through_the_feedback({}, 0, 30))
    assert bars == list(LOOKS)
    assert sum(bar.p_value for bar in bars) <= 0.05


def test_on_drifting_noise_p_values_are_not_too_small():
    p_values = []
    for seed in range(60):
        learner, rng = Learner(SITES, None), np.random.default_rng(seed)
        for drift in np.exp(rng.normal(0, 0.25, (12, 3)).cumsum(axis=0)):
            gains = dict(zip(("c3", "c4", "muscle"), drift, strict=True))
            add_rounds(learner, rng, 1, dict.fromkeys((*BOTH, "rest"), gains))
        learner.refit(())
        p_values.append(learner.verdict.validation.p_value)
    assert np.mean(np.array(p_values) < 0.1) <= 0.2
    assert 0.35 < np.mean(p_values) < 0.7


def test_a_decoder_that_has_lost_its_signal_is_withdrawn():
    learner = calibrated()
    add_rounds(learner, np.random.default_rng(1), MOST_TRIALS_PER_CLASS, both_hands(alpha=0.3))
    learner.refit(())
    assert outcome(learner) == reasons.NOT_MOTOR
    assert learner.verdict.validation.n_trials == 3 * MOST_TRIALS_PER_CLASS


def test_it_does_without_a_sensor_but_not_without_a_guard_against_the_eyes():
    learner = calibrated()
    learner.refit(("C3",))
    assert (outcome(learner), "C3" in learner.fit.sites) == (BOTH, False)
    learner.refit(("O1", "O2", "P7", "P8"))
    assert outcome(learner) == BOTH
    learner.refit(("O1", "O2", "P7", "P8", "FC5"))
    assert outcome(learner) == reasons.SENSORS_LOST
    learner.refit(())
    assert (outcome(learner), learner.fit.sites) == (BOTH, list(SITES))


@pytest.mark.parametrize(("n_faulty", "n_trials", "n_sites"), [(2, 36, 16), (4, 48, 15)])
def test_a_brief_fault_costs_its_trials_and_a_long_one_its_sensor(n_faulty, n_trials, n_sites):
    learner = calibrated()
    add_rounds(learner, np.random.default_rng(1), n_faulty, MOTOR, left_out=("F3",))
    learner.refit(())
    assert (len(learner.fit.classes), len(learner.fit.sites)) == (n_trials, n_sites)


def test_a_later_visit_adds_its_trials_and_reports_only_its_own_erd():
    learner = Learner(SITES, calibrated().decoder())
    learner.refit((), may_look=False)
    assert (outcome(learner), learner.erd_today()) == (BOTH, {})
    add_rounds(learner, np.random.default_rng(1), 8, {"left": {"c4": 0.1}})
    learner.refit(())
    assert [trial.visit for trial in learner.decoder().trials] == [1] * 36 + [2] * 24
    (same, opposite), idle = learner.erd_today().values()
    assert opposite < -35
    assert max(abs(same), *map(abs, idle)) < 15


@pytest.mark.parametrize(
    ("effects", "sites"),
    [(both_hands(c3=0.2), {"C3"}), (both_hands(alpha=0.15), {"O1", "O2"})],
)
def test_the_evidence_is_placed_where_it_comes_from(effects, sites):
    shares = calibrated(effects).evidence_by_site()
    assert set(sorted(shares, key=shares.get)[-len(sites) :]) == sites
    assert sum(shares.values()) == pytest.approx(1, abs=0.01)
    assert calibrated({}).evidence_by_site() is None


def test_identical_trials_are_no_evidence():
    learner = Learner(SITES, None)
    for position, kind in enumerate(("left", "right", "rest") * 12):
        learner.add(kind, position, seen(), ())
    learner.refit(())
    assert not learner.verdict.hands


def test_erd_does_not_shrink_when_triggers_cut_the_trials_short():
    def erd(share):
        learner, usual = Learner(SITES, None), covariances()
        for position, kind in enumerate(("left", "right", "rest") * 8):
            part = 1 if kind == "rest" else share
            signal = part * covariances(**MOTOR.get(kind, {})) + (1 - part) * usual
            learner.add(kind, position, Observation(signal, usual, part), ())
        return learner.erd_today()["left"][1]

    assert erd(0.4) == pytest.approx(erd(1), abs=0.5)
    assert erd(1) < -20

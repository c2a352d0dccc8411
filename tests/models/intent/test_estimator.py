"""What a fitted decoder answers."""

from dataclasses import replace

import numpy as np
import pytest
from pyriemann.geometry.distance import distance_riemann
from sklearn.linear_model import Ridge as TheirRidge

from models.intent.epochs import Epoch
from models.intent.estimator import Ridge
from models.intent.geometry import inverse_root, logarithm
from models.intent.reasons import DOZING, NO_BASELINE
from tests.models.intent.support import both_hands, calibrated, covariances, seen


@pytest.fixture(scope="module")
def fit():
    return calibrated().fit.estimator


def read(fit, epoch, cued, duration_s=4.0, false_rate=0.1):
    decision = fit.decide(epoch, false_rate, cued, duration_s)
    return decision.reason or decision.probabilities


def rate(fit, hand="left", duration_s=4.0, n_trials=100, false_rate=0.1, **gains):
    rng, column = np.random.default_rng(7), ["left", "right"].index(hand)
    # The gate wants three hops in a row, so a 4 s cue is decided on 11 of its 13.
    share, usual = 11 / 13, covariances()
    trials = (share * covariances(rng, **gains) + (1 - share) * usual for _ in range(n_trials))
    readings = [
        read(fit, Epoch(each, usual, share), [hand], duration_s, false_rate) for each in trials
    ]
    return np.mean([not isinstance(each, str) and each[column] >= 0.6 for each in readings])


def test_the_cued_hand_is_seen_and_the_other_is_not(fit):
    assert min(rate(fit, "left", c4=0.4), rate(fit, "right", c3=0.4)) > 0.7
    assert max(rate(fit, "left", c3=0.2), rate(fit, "right", c4=0.2)) < 0.1


def test_hands_that_differ_only_a_little_are_still_told_apart():
    effects = {"left": {"c4": 0.4, "c3": 0.6}, "right": {"c4": 0.6, "c3": 0.4}}
    fits = [calibrated(effects, 20, seed).fit.estimator for seed in range(6)]
    cued, other = (
        np.mean([rate(each, n_trials=30, **effects[hand]) for each in fits]) for hand in effects
    )
    assert other < 0.6 * cued


def test_where_the_hands_look_alike_the_cue_is_believed_and_without_one_none_is_named():
    fit = calibrated(both_hands(c3=0.4, c4=0.4)).fit.estimator
    assert min(rate(fit, hand, c3=0.4, c4=0.4) for hand in ("left", "right")) > 0.8
    fits = (calibrated(both_hands(c3=0.4, c4=0.4), seed=seed).fit.estimator for seed in range(10))
    uncued = np.array([read(each, seen(c3=0.4, c4=0.4), ()) for each in fits])
    assert uncued.sum(axis=1) == pytest.approx(1)
    assert np.count_nonzero(uncued.max(axis=1) >= 0.6) <= 2


def test_the_false_rate_is_set_by_the_patients_own_rest():
    weak = both_hands(c3=0.8, c4=0.8)
    rates = [rate(calibrated(weak, seed=seed).fit.estimator, n_trials=40) for seed in range(12)]
    assert 0.02 < np.mean(rates) < 0.15


def test_a_long_cue_needs_more(fit):
    assert rate(fit, c4=0.55, duration_s=20) < 0.6 * rate(fit, c4=0.55)


@pytest.mark.parametrize("other", [{"alpha": 0.25}, {"alpha": 3}, {"muscle": 1.6}, {"muscle": 0.5}])
def test_what_went_with_trying_earns_little_by_itself(other):
    fit = calibrated(both_hands(c3=0.4, c4=0.4, **other)).fit.estimator
    assert rate(fit, **other) <= 0.1


def test_closed_eyes_are_withheld_from_the_first_hop_and_while_they_fill_the_baseline(fit):
    assert read(fit, seen(alpha=4, c4=0.4), ["left"]) == DOZING
    assert read(fit, seen(alpha=0.9, c4=0.3), ["left"])[0] > 0.6
    dozed = Epoch(covariances(c4=0.4), covariances(alpha=3), 1.0)
    assert read(fit, dozed, ["left"]) == DOZING
    assert (
        read(
            fit,
            Epoch(0.9 * covariances() + 0.1 * covariances(alpha=4), covariances(), 0.1),
            ["left"],
        )
        == DOZING
    )


def test_another_days_gain_and_background_change_nothing_much():
    course = calibrated()
    course.visit = 2
    fit = course.refit().estimator

    def reading(**gains):
        day = {"muscle": 1.5, "brain": 0.7}
        trial = Epoch(9 * covariances(**day, **gains), 9 * covariances(**day), 1.0)
        return read(fit, trial, ["left"])[0]

    assert reading() < 0.3 < 0.6 < reading(c4=0.3)


def test_a_borrowed_baseline_answers_only_far_above_the_threshold(fit):
    assert read(fit, seen(c4=0.35), ["left"])[0] > 0.6
    assert read(fit, replace(seen(c4=0.35), borrowed=True), ["left"]) == NO_BASELINE
    assert read(fit, replace(seen(c4=0.1, c3=0.4), borrowed=True), ["left"])[0] > 0.6


def test_on_noise_the_held_out_accuracy_is_that_of_chance():
    scores = [calibrated({}, seed=seed).fit.admission.scores.accuracy for seed in range(40)]
    assert np.mean(scores) == pytest.approx(0.5, abs=0.04)


def test_a_vectors_length_is_pyriemanns_distance():
    one, other = covariances(np.random.default_rng(0))[:2]
    ours = np.linalg.norm(logarithm(inverse_root(one) @ other @ inverse_root(one)))
    assert ours == pytest.approx(distance_riemann(one, other))


def test_a_rest_trial_is_held_against_whichever_hand_it_comes_nearest(fit):
    rng = np.random.default_rng(3)
    for trial in (seen(rng, c3=0.8, c4=0.8) for _ in range(20)):
        by_hand = [read(fit, trial, [hand])[at] for at, hand in enumerate(("left", "right"))]
        assert read(fit, trial, ["left", "right"])[:2].max() >= max(by_hand)


def test_an_easier_level_gives_more_hits_at_the_false_rate_that_it_names():
    weak = both_hands(c3=0.8, c4=0.8)
    fits = [calibrated(weak, seed=seed).fit.estimator for seed in range(12)]
    false, hits = (
        [
            np.mean([rate(each, n_trials=30, false_rate=asked, **gains) for each in fits])
            for asked in (0.1, 0.2, 0.35)
        ]
        for gains in ({}, weak["left"])
    )
    assert false[0] < 0.12 < false[1] < 0.24
    assert false[1] + 0.03 < false[2] < 0.38
    assert hits[0] + 0.1 < hits[1] < hits[2] - 0.05


def test_weights_and_held_out_scores_equal_scikit_learns():
    rng = np.random.default_rng(0)
    vectors, targets = rng.normal(size=(9, 20)), rng.normal(size=9)
    centred, ridge = vectors - vectors.mean(axis=0), Ridge(vectors, 1.0)
    theirs = TheirRidge((centred**2).sum(axis=1).mean())
    np.testing.assert_allclose(
        ridge.weights(targets), theirs.fit(vectors, targets).coef_, atol=1e-5
    )
    theirs.fit(np.delete(vectors, 2, 0), np.delete(targets, 2))
    assert ridge.held_out(targets)[2] == pytest.approx(centred[2] @ theirs.coef_, abs=1e-4)

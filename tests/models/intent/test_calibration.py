"""Which calibrations give a decoder, and for which hands. The trials are made up."""

import numpy as np
import pytest

from models.intent.calibration import (
    AT_CHANCE,
    NOT_IMAGERY,
    TOO_FEW_TRIALS,
    Trial,
    calibrate,
    fit_scores,
)
from models.intent.windows import EYES, MUSCLE, Window

CHANNELS = ["C3", "C4", "Fp1", "Cz", "P3", "P4", "O1", "O2"]
C3, C4, FP1 = range(3)
BOTH = ["left", "right"]
# Each hand's power at those three sites, as a multiple of the power at rest.
LEFT, RIGHT, NOTHING = (1, 0.4, 1), (0.4, 1, 1), (1, 1, 1)


def made_up(left=LEFT, right=RIGHT, counts=(10, 10, 10), n_windows=3, seed=0):
    rng, trials, n_channels = np.random.default_rng(seed), [], len(CHANNELS)
    classes = zip(("left", "right", "rest"), (left, right, NOTHING), counts, strict=True)
    for kind, power, count in classes:
        for _ in range(count):
            powers = 20 * rng.lognormal(0, 0.2, (n_windows, 2, n_channels))
            powers[..., :3] *= power
            noises = 5 * rng.lognormal(0, 0.02, (n_windows, 2, n_channels))
            windows = [
                Window(each[..., None] * np.eye(n_channels), noise, np.ones(n_channels, bool))
                for each, noise in zip(powers, noises, strict=True)
            ]
            trials.append(Trial(kind, windows))
    return trials


def verdict(trials):
    """The hands that are admitted, or the reason for refusing."""
    result = calibrate(trials, CHANNELS)
    assert (result.decoder is None) != (result.reason is None)
    return result.reason or result.decoder.hands


def test_clear_imagery_gives_a_decoder_and_the_same_scores_each_time():
    result = calibrate(made_up(), CHANNELS)
    assert (result.decoder.hands, result.decoder.channels) == (BOTH, CHANNELS)
    assert result.validation == result.decoder.validation
    assert result.validation == calibrate(made_up(), CHANNELS).validation
    assert (result.validation.n_trials, result.validation.accuracy) == (30, 1)
    assert result.validation.p_value == 1 / 2000
    assert result.decoder.farthest == pytest.approx(1.6 * fit_scores(made_up()).usual_distance)


def test_accuracy_weighs_each_class_alike():
    trials = made_up(counts=(20, 13, 20))
    trials[0].kind = trials[-1].kind = "right"
    assert calibrate(trials, CHANNELS).validation.accuracy == round((1 + 13 / 15 + 1) / 3, 4)


@pytest.mark.parametrize(("count", "power", "n_seeds"), [(6, 0.8, 20), (40, 0.91, 8)])
def test_weak_imagery_must_be_both_significant_and_right_half_the_time(count, power, n_seeds):
    only_one = 0
    for seed in range(n_seeds):
        result = calibrate(made_up((1, power, 1), (power, 1, 1), [count] * 3, seed=seed), CHANNELS)
        passed = [result.validation.p_value < 0.01, result.validation.accuracy >= 0.5]
        assert all(passed) or result.reason == AT_CHANCE
        only_one += sum(passed) == 1
    assert only_one


def test_a_hand_without_imagery_is_seldom_admitted_beside_a_good_one():
    verdicts = [verdict(made_up(right=NOTHING, seed=seed)) for seed in range(30)]
    assert verdicts.count(["left"]) >= 27


@pytest.mark.parametrize(
    ("left", "right", "expected"),
    [
        (LEFT, NOTHING, ["left"]),
        (NOTHING, RIGHT, ["right"]),
        (NOTHING, NOTHING, AT_CHANCE),
        (LEFT, (2.5, 1, 1), ["left"]),
        ((1, 2.5, 1), (2.5, 1, 1), NOT_IMAGERY),
        ((4, 0.5, 1), (0.5, 4, 1), NOT_IMAGERY),
        ((1.4, 0.3, 1), (0.3, 1.4, 1), BOTH),
    ],
)
def test_a_hand_must_differ_from_rest_and_most_clearly_by_a_drop(left, right, expected):
    assert verdict(made_up(left, right)) == expected


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({"counts": (5, 5, 5)}, BOTH),
        ({"counts": (4, 10, 10)}, TOO_FEW_TRIALS),
        ({"counts": (10, 10, 0)}, TOO_FEW_TRIALS),
        ({"counts": (0, 0, 0)}, TOO_FEW_TRIALS),
        ({"n_windows": 2}, TOO_FEW_TRIALS),
        ({"n_windows": 4}, BOTH),
    ],
)
def test_each_class_needs_five_trials_of_three_windows(changes, expected):
    assert verdict(made_up(**changes)) == expected


@pytest.mark.parametrize(
    ("row", "site", "limit"), [(EYES, FP1, 2.8), (EYES, C3, 5), (MUSCLE, C3, 2), (MUSCLE, FP1, 2)]
)
def test_a_window_with_an_artefact_or_a_lost_channel_does_not_count(row, site, limit):
    trials = made_up()
    trials[0].windows[0].noise[row, site] = 5 * limit * 1.05
    trials[1].windows[0].noise[row, site] = 5 * limit * 0.93
    trials[2].windows[0].whole[site] = False
    assert calibrate(trials, CHANNELS).validation.n_trials == 28


@pytest.mark.parametrize("hand", BOTH)
@pytest.mark.parametrize(
    ("row", "factor", "refused"),
    [
        (MUSCLE, 1.2, True),
        (MUSCLE, 1 / 1.2, True),
        (MUSCLE, 1.1, False),
        (EYES, 1.2, True),
        (EYES, 1 / 1.2, False),
    ],
)
def test_slight_artefacts_that_follow_either_cue_refuse_the_decoder(hand, row, factor, refused):
    trials = made_up(right=NOTHING)
    for window in (w for trial in trials if trial.kind == hand for w in trial.windows):
        window.noise[row, FP1] *= factor
    assert verdict(trials) == (NOT_IMAGERY if refused else ["left"])


@pytest.mark.parametrize("kind", ["left", "rest"])
@pytest.mark.parametrize(("n_tense", "expected"), [(6, BOTH), (7, NOT_IMAGERY)])
def test_an_artefact_follows_a_cue_only_if_most_of_its_trials_have_it(kind, n_tense, expected):
    trials = made_up()
    for trial in [each for each in trials if each.kind == kind][:n_tense]:
        for window in trial.windows:
            window.noise[MUSCLE, C4] *= 1.8
    assert verdict(trials) == expected

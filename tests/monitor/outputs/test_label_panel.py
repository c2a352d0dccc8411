"""Six models on a small screen."""

import pytest
from msgspec.structs import replace

from models.classifier import AWAITING_SPANS
from models.runtime import BUILT_IN
from monitor.messages.public import Classification
from tests.support.screens import state_after
from tests.support.signals import synthetic
from tests.support.therapies import screen

SHARES = {"no_stroke": 0.5, "minor_stroke": 0.3, "moderate_stroke": 0.2}
MIXED = ["no_stroke", None, None, "no_stroke", "moderate_stroke", "minor_stroke"]


@pytest.fixture
def state():
    return state_after(synthetic(20), "P1")


def shown(state, labels, *arguments, **settings):
    for name, label in zip(BUILT_IN, labels, strict=True):
        shares, reason = (SHARES, None) if label else (None, AWAITING_SPANS)
        state.labels[name] = Classification(name, label, shares, "simulated", reason, 0.4)
    return screen(state, *arguments, **settings)


@pytest.mark.parametrize("n_warnings", [0, 1])
def test_all_six_fit_with_their_evidence_and_the_measurements(state, n_warnings):
    state.status = replace(state.status, warnings=("Look out",) * n_warnings)
    words = shown(state, MIXED)
    wanted = [*BUILT_IN, "models disagree", "not validated on patients", "pdBSI", "O1✓", "q quit"]
    assert [each for each in wanted if each not in words] == []
    assert "moderate stroke pattern: starter:fft-cnn" in words


def test_in_less_room_they_are_counted(state):
    state.status = replace(state.status, warnings=("Look out",) * 5)
    words = shown(state, MIXED)
    assert "2× no stroke pattern" in words
    assert "not validated on patients" in words


def test_a_withheld_answer_or_another_question_is_no_disagreement(state):
    state.labels["mine"] = Classification("mine", "a", {"a": 0.9, "b": 0.1}, "recorded", None, 1)
    words = shown(state, ["no_stroke", None, *["no_stroke"] * 4], (160, 48))
    assert "disagree" not in words
    assert "mine: a 90%  trained on recorded labels" in words

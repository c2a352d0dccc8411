"""Six models on a small screen."""

import re

import pytest
from msgspec.structs import replace

from models.classifier import AWAITING_SPANS
from models.runtime import BUILT_IN
from monitor.messages.public import Classification
from monitor.outputs.dashboard.frame import draw
from protocol.builtin import TherapyPlan, therapy
from protocol.language import Language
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
    assert "marked one-sided slowing seen: starter:fft-cnn · starter:stats-cnn" in words


def test_in_less_room_they_are_counted(state):
    state.status = replace(state.status, warnings=("Look out",) * 5)
    words = shown(state, MIXED)
    assert "2× marked one-sided slowing not seen" in words
    assert "not validated on patients" in words


def test_a_withheld_answer_or_another_question_is_no_disagreement(state):
    state.labels["mine"] = Classification("mine", "a", {"a": 0.9, "b": 0.1}, "recorded", None, 1)
    words = shown(state, ["no_stroke", None, *["no_stroke"] * 4], (160, 48))
    assert "disagree" not in words
    assert re.search(r"mine: a 90% *\ntrained on recorded labels", words)


@pytest.mark.parametrize("size", [(80, 24), (80, 20), (160, 48)])
def test_simulated_lesions_give_neither_no_stroke_nor_a_grade_nor_a_percentage(state, size):
    words = shown(state, MIXED, size).partition("Classification")[2]
    assert "most mild or deep strokes show nothing" in words
    assert not re.search("no.stroke|minor|moderate|[235]0%", words)


def test_minor_and_moderate_from_simulated_lesions_are_one_answer(state):
    assert "disagree" not in shown(state, ["minor_stroke", "moderate_stroke"] * 3)


def test_a_model_of_recorded_patients_speaks_in_its_labels_beside_its_scores(state):
    card = replace(state.began.cards["starter"], validation={"balanced_accuracy": 0.7}, n_people=40)
    state.began.cards["ours"] = card
    state.labels = {"ours": Classification("ours", "no_stroke", SHARES, "recorded", None, 1)}
    assert re.search(r"no stroke pattern 50%\s+ours: balanced accuracy 70% in 40", screen(state))


@pytest.mark.parametrize("language", ["en", "id"])
@pytest.mark.parametrize("size", [(80, 24), (160, 48)])
@pytest.mark.parametrize("label", ["no_stroke", "minor_stroke"])
def test_in_therapy_the_label_takes_one_quiet_line(state, size, label, language):
    state.began = replace(state.began, protocol=therapy(TherapyPlan()))
    shown(state, [label] * 6)
    rows = draw(state, Language(language), *size)
    about = re.compile("slowing (not )?seen|perlambatan sesisi|strok|valida|lassif|starter")
    (row,) = (each for each in rows if about.search("".join(part.text for part in each)))
    assert row[0].style.dim
    assert re.search(r"(seen|nyata) \(.+\)", row[0].text)

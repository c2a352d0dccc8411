"""The words for the slower hemisphere."""

import pytest

from monitor.findings.hemispheres import agreement, headline, side_words
from monitor.messages.public import IndexValues
from protocol.language import Language

DOUBT = "T7, F7: muscle is tense on one side of the head"


def indices(side=None, doubts=(), clean_s=60):
    percentiles = {"slowing_asymmetry": {"left": 0, None: 50, "right": 100}[side]}
    released = (0.2, 0.1, 0.0, 2.0, 2.0, {}, None, percentiles, clean_s, "closed", None)
    return IndexValues(*released, 0.0, None if doubts else side, doubts)


@pytest.mark.parametrize(
    ("noted", "expected"),
    [
        ("right", "That agrees"),
        ("left", "does not agree"),
        (None, "It serves"),
        ("both", "It serves"),
    ],
)
def test_the_left_hemisphere_serves_the_right_side_of_the_body(noted, expected):
    (sentence,) = agreement({"all": indices("left")}, noted, Language())
    assert expected in sentence
    assert "serves the right side" in sentence.replace("affected ", "")


def test_under_doubt_nothing_is_said_of_either_hemisphere():
    by_cue = {"eyes_closed": indices("left", (DOUBT,))}
    said = " ".join([*side_words(by_cue, Language()), *agreement(by_cue, "left", Language())])
    assert DOUBT in said
    assert not any(word in said for word in ("left", "right", "slower"))
    assert headline(by_cue["eyes_closed"], Language("id")).startswith("Diragukan: T7, F7 otot")


def test_eye_states_that_disagree_are_not_passed_over():
    by_cue = {"eyes_open": indices("right"), "eyes_closed": indices("left")}
    assert "contradict" in side_words(by_cue, Language())[-1]
    assert "neither confirms" in agreement(by_cue, "left", Language())[0]
    said = side_words(by_cue | {"eyes_open": indices()}, Language())
    assert said[-1] == "With eyes open that did not show."


def test_too_little_signal_is_not_called_even():
    assert headline(indices(clean_s=10), Language()) is None
    assert "Neither" in headline(indices(), Language())

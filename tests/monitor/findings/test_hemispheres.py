"""The words for the slower hemisphere."""

import pytest
from msgspec.structs import replace

from models.reference import built_in
from monitor.findings.hemispheres import Sides, headline, side_words
from monitor.messages.public import IndexValues
from protocol.language import Language

DOUBT = "T7, F7: muscle is tense on one side of the head"


def indices(side=None, doubts=(), clean_s=60):
    percentiles = {"slowing_asymmetry": {"left": 0, None: 50, "right": 100}[side]}
    released = (0.2, 0.1, 0.0, 2.0, 2.0, {}, None, percentiles, clean_s, "closed", None)
    return IndexValues(*released, 0.0, None if doubts else side, doubts)


def said(by_cue, body_side=None):
    return " ".join(side_words(by_cue, Sides.of_body(body_side), Language()))


@pytest.mark.parametrize(
    ("noted", "expected"),
    [
        ("right", "The lesioned hemisphere (left) is slower than the other hemisphere (right)"),
        ("right", "That agrees with the notes: it serves the affected right side"),
        ("left", "The other hemisphere (left) is slower than the lesioned hemisphere (right)"),
        ("left", "does not agree"),
        (None, "It serves the right side"),
        ("both", "The left hemisphere is slower"),
    ],
)
def test_the_left_hemisphere_serves_the_right_side_of_the_body(noted, expected):
    assert expected in said({"all": indices("left")}, noted)


def test_neither_is_no_disagreement_with_the_notes():
    words = said({"all": indices()}, "left")
    assert "lesioned hemisphere (right) is not clearly slower" in words
    assert "usual after a mild or deep stroke" in words
    assert not any(word in words for word in ("agree", "contradict", "Check"))


def test_under_doubt_nothing_is_said_of_either_hemisphere():
    by_cue = {"eyes_closed": indices("left", (DOUBT,))}
    assert DOUBT in said(by_cue, "left")
    assert not any(word in said(by_cue, "left") for word in ("left", "right", "slower"))
    words = headline(by_cue["eyes_closed"], Sides(), Language("id"))
    assert words.startswith("Diragukan: T7, F7 otot")


def test_eye_states_that_disagree_are_not_passed_over():
    by_cue = {"eyes_open": indices("right"), "eyes_closed": indices("left")}
    assert said(by_cue, "left").endswith("These contradict each other, so record again.")
    assert said(by_cue | {"eyes_open": indices()}).endswith("With eyes open that did not show.")


def test_too_little_signal_is_not_called_even():
    assert headline(indices(clean_s=10), Sides(), Language()) is None
    assert "Neither" in headline(indices(), Sides(), Language())


@pytest.mark.parametrize(
    ("lesioned", "value", "place", "mark"),
    [(None, -0.5, "low", "up"), ("right", -0.5, "low", "up"), ("left", 0.5, "high", "down")],
)
def test_an_asymmetry_is_shown_towards_the_lesion(lesioned, value, place, mark):
    name, sides = "band_asymmetry_delta", Sides(lesioned)
    own = replace(indices(), band_asymmetry={"delta": -0.5}, percentiles={name: 2, "dar": 2})
    assert (sides.value(own, name), sides.place(own, name)) == (value, place)
    assert (sides.mark(name, "up"), sides.mark("dar", "up")) == (mark, "up")
    assert (sides.value(own, "dar"), sides.place(own, "dar")) == (2.0, "low")
    low, high = sides.healthy_range(built_in(), own, name)
    assert value < low < high if place == "low" else low < high < value

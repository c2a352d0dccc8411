"""The trials' cues must differ in their words alone."""

from types import SimpleNamespace

import numpy as np
import pytest
from msgspec.structs import replace

from monitor.messages.public import IntentProbabilities, Trigger
from monitor.outputs.dashboard.cue_panel import cue_panel
from monitor.outputs.dashboard.frame import SMALLEST_WINDOW, draw
from monitor.outputs.feedback import Moved
from protocol.cues import TRIAL_CLASSES, Cue, Protocol
from protocol.language import Language
from tests.support.screens import state_after
from tests.support.signals import synthetic

pytestmark = pytest.mark.slow

LANGUAGES = {code: Language(code) for code in ("en", "id")}
# How much of a cell is lit; a letter of ordinary text lights about a quarter.
INK = {" ": 0, "█": 1, "▀": 0.5, "▄": 0.5, "·": 0.02}


@pytest.fixture
def state():
    return state_after(synthetic(3), "P1")


def show(state, name, at_s=0.0, phase="feedback", texts=None):
    cues = {each: Cue(each, 10, 4, (texts or {}).get(each), phase, 1) for each in TRIAL_CLASSES}
    state.began = replace(state.began, protocol=Protocol("therapy", tuple(cues.values()), 60))
    state.view = replace(state.view, cue=cues[name], position_s=10 + at_s)
    return state


def lines(rows):
    return ["".join(segment.text for segment in row) for row in rows]


def ink(rows, width):
    return np.array([[INK.get(cell, 0.25) for cell in line.ljust(width)] for line in lines(rows)])


def extent(picture):
    return np.flatnonzero(picture.any(axis=0))[[0, -1]]


@pytest.mark.parametrize("language", LANGUAGES)
@pytest.mark.parametrize("letter_rows", [3, 5, 6, 8, 10])
def test_the_cues_are_alike_and_central_at_every_width(state, language, letter_rows):
    state.patient_view = True
    for width in range(SMALLEST_WINDOW[0], 260):
        pictures = [
            ink(cue_panel(show(state, name), LANGUAGES[language], width, letter_rows), width)
            for name in TRIAL_CLASSES
        ]
        assert len({tuple(picture.any(axis=1)) for picture in pictures}) == 1, width
        headlines = [picture[:letter_rows] for picture in pictures]
        assert len({headline.tobytes() for headline in headlines}) > 1
        assert np.ptp([extent(headline) for headline in headlines], axis=0).max() <= 1, width
        in_large_letters = headlines[0].max() == 1
        for parts in (pictures, headlines) if in_large_letters else (pictures,):
            totals = [part.sum() for part in parts]
            assert min(totals) >= 0.9 * max(totals), width
        for picture in pictures:
            centre = np.average(np.arange(width) + 0.5, weights=picture.sum(axis=0))
            assert abs(centre - width / 2) <= 0.5 + 0.05 * np.ptp(extent(picture)), width


@pytest.mark.parametrize("language", LANGUAGES)
@pytest.mark.parametrize("patient_view", [False, True])
@pytest.mark.parametrize("phase", ["calibration", "feedback"])
def test_no_row_of_the_screen_moves_between_cues(state, language, patient_view, phase):
    state.patient_view = patient_view
    for width in (20, 30, 40, 41, 48, 58, 80, 98, 120, 200):
        for height in (12, 17, 24, 32, 60):
            frames = (
                draw(show(state, name, phase=phase), LANGUAGES[language], width, height)
                for name in TRIAL_CLASSES
            )
            assert len({tuple(ink(rows, width).any(axis=1)) for rows in frames}) == 1


@pytest.mark.parametrize("language", LANGUAGES)
def test_an_ordinary_window_has_large_letters(state, language):
    assert "█" in lines(cue_panel(show(state, "rest"), LANGUAGES[language], 80, 3))[0]


def test_a_protocols_own_text_is_shown_and_the_others_keep_its_rows(state):
    texts = {"imagine_left": "Squeeze the red ball with your left hand, slowly, and then let it go"}
    left, rest = (
        lines(cue_panel(show(state, name, texts=texts), Language(), 30, 3))
        for name in ("imagine_left", "rest")
    )
    assert " ".join(line.strip() for line in left[3:-1]) == texts["imagine_left"]
    assert len(left) == len(rest)


def test_a_language_without_the_longer_rest_texts_keeps_its_own_words(state, tmp_path):
    (tmp_path / "de.toml").write_text('[text]\n"REST" = "RUHE"\n')
    assert (
        "RUHE" in lines(cue_panel(show(state, "rest"), Language(f"{tmp_path}/de.toml"), 20, 1))[0]
    )


def bar_row(state, name, at_s):
    return lines(cue_panel(show(state, name, at_s), Language(), 80, 3))[-1]


@pytest.fixture
def decoding(state):
    """A decoder that has passed, and sees something of every class."""
    state.calibration = SimpleNamespace(hands=("left", "right"))
    state.intent = SimpleNamespace(probabilities=IntentProbabilities(0.4, 0.2, 0.4))
    return state


def test_every_trial_starts_with_the_same_empty_bar(decoding):
    (row,) = {bar_row(decoding, name, 0.5) for name in TRIAL_CLASSES}
    assert "·" in row and "█" not in row


def test_the_bar_stays_empty_at_rest_and_grows_both_ways_for_a_hand(decoding):
    assert "█" not in bar_row(decoding, "rest", 3)
    before, after = bar_row(decoding, "imagine_left", 3).strip().split(" Feedback 0:01 ")
    assert before[::-1] == after == "█" * 8 + "·" * 12


def test_praise_comes_in_the_middle_and_moves_nothing(decoding):
    before = bar_row(decoding, "imagine_left", 3)
    decoding.moved = Moved(Trigger("left", 1, 250), 13)
    after = bar_row(decoding, "imagine_left", 3)
    assert after == before.replace(" Feedback 0:01 ", "✓ Well done".center(15))

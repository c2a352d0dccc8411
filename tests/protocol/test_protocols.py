from collections import Counter

import pytest

from protocol.builtin import STANDARD, TherapyPlan, therapy
from protocol.conductor import Conductor
from protocol.cues import Protocol, ProtocolError
from protocol.files import load_protocol
from protocol.records import to_plain, to_record

STEP = '[[step]]\ncue = "eyes_open"\nduration_s = 5\n'
REST = STEP.replace("eyes_open", "rest")


def test_standard_is_the_papers_protocol():
    assert [(cue.name, cue.onset_s) for cue in STANDARD.cues] == [
        ("eyes_open", 0),
        ("raise_right", 60),
        ("lower_right", 75),
        ("raise_left", 90),
        ("lower_left", 105),
        ("eyes_closed", 120),
    ]
    assert STANDARD.duration_s == 180


def test_therapy_is_balanced_shuffled_and_seeded():
    plan = TherapyPlan(hand="left", n_feedback=20, seed=4)
    assert Counter((cue.phase, cue.name) for cue in therapy(plan).cues if cue.phase) == {
        **{("calibration", name): 18 for name in ("imagine_left", "rest")},
        ("feedback", "imagine_left"): 14,
        ("feedback", "rest"): 6,
    }
    assert therapy(plan) == therapy(plan) == to_record(to_plain(therapy(plan)), Protocol)
    assert therapy(TherapyPlan(seed=1)) != therapy(TherapyPlan(seed=2))


def feedback_order(**plan):
    return [cue.name for cue in therapy(TherapyPlan(**plan)).cues if cue.phase == "feedback"]


@pytest.mark.parametrize("hand", ["left", "right", "both"])
def test_rest_is_at_most_a_third_of_the_feedback_and_evenly_spread(hand):
    for n_trials in range(1, 50):
        order = feedback_order(hand=hand, n_feedback=n_trials, seed=n_trials)
        rests = [order[at : at + 3].count("rest") for at in range(0, n_trials, 3)]
        assert len(order) == n_trials
        assert rests == [1] * (n_trials // 3) + [0] * (n_trials % 3 > 0)
        left, right = order.count("imagine_left"), order.count("imagine_right")
        assert {"left": right == 0, "right": left == 0, "both": abs(left - right) <= 1}[hand]


def test_with_one_hand_rest_comes_anywhere_in_its_round():
    order = feedback_order(hand="left", n_feedback=900)
    places = Counter(at % 3 for at, cue in enumerate(order) if cue == "rest")
    assert all(75 < places[place] < 125 for place in range(3))


def test_a_seed_keeps_its_released_order_for_both_hands():
    assert " ".join(cue.removeprefix("imagine_") for cue in feedback_order(n_feedback=9)) == (
        "right left rest right rest left right rest left"
    )


def test_a_pause_holds_the_protocol_and_keeps_it_on_the_seconds():
    conductor, names = Conductor(STANDARD, 4), []
    while not conductor.finished:
        conductor.held = 10 <= len(names) < 15
        names.append(conductor.cue and conductor.cue.name)
        conductor.advance()
    assert Counter(names)["eyes_open"] == 240
    assert Counter(names)[None] == 8


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_users_file(tmp_path, encoding):
    path = tmp_path / "mine.toml"
    path.write_text(
        f'version = 1\n{STEP}[[step]]\ncue = "count"\nduration_s = 2.5\ntext = "Zähle"\n',
        encoding,
        newline="\r\n",
    )
    protocol = load_protocol(str(path), TherapyPlan())
    assert (protocol.name, protocol.duration_s, protocol.cues[1].text) == ("mine", 7.5, "Zähle")


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "no steps"),
        ("[[step]\n", "not valid TOML"),
        (f"version = 2\n{STEP}", "version"),
        (STEP.replace("5", "nan"), "duration_s"),
        (STEP.replace("duration_s", "seconds"), "seconds"),
        (STEP + 'phase = "feedback"', "step 1: with a phase"),
        (STEP + STEP.replace("5", '"5"'), "duration_s of step 2 must be a number from 1 to"),
        (STEP.replace("eyes_open", "all"), "cue of step 1 must be small letters"),
        (STEP.replace("duration_s = 5", ""), "duration_s of step 1 is missing"),
        (REST + 'phase = "practice"', "phase of step 1 must be calibration or feedback"),
        (f'{REST}phase = "feedback"\n{REST}phase = "calibration"', "must come before"),
        ("a = " + "[" * 5000, "not valid TOML"),
    ],
)
def test_faulty_files_name_the_cause(tmp_path, content, cause):
    (tmp_path / "p.toml").write_text(content)
    with pytest.raises(ProtocolError, match=cause):
        load_protocol(str(tmp_path / "p.toml"), TherapyPlan())

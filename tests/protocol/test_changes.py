from itertools import pairwise

from hypothesis import given
from hypothesis import strategies as st

from protocol import changes
from protocol.builtin import TherapyPlan, therapy
from protocol.conductor import Conductor
from protocol.cues import Protocol, Step

PLAN = TherapyPlan("left", 6, 9, trial_s=5, pause_s=7, block_trials=3, break_s=60)
VISIT = therapy(PLAN)
FIRST, SECOND = VISIT.blocks()[1:3]


def from_now(protocol, now_s, count=3):
    coming = [cue for cue in protocol.cues if cue.onset_s >= now_s][:count]
    return [(cue.name, cue.duration_s, cue.trial) for cue in coming]


def test_the_plan_sets_each_length_and_no_break_follows_the_last_block():
    assert [len(block) for block in VISIT.blocks()] == [6, 3, 3, 3]
    assert from_now(VISIT, FIRST[-1].onset_s, 4) == [
        (FIRST[-1].name, 5, 9),
        ("relax", 7, None),
        ("break", 60, None),
        ("relax", 4, None),
    ]
    assert [cue.name for cue in VISIT.cues].count("break") == 3


def test_a_files_break_ends_a_block():
    trial = Step("rest", 4, phase="feedback")
    protocol = Protocol.in_sequence("own", [trial, trial, Step("break", 9), trial])
    assert [len(block) for block in protocol.blocks()] == [2, 1]


def test_a_repeat_follows_the_usual_pause_and_takes_the_next_number():
    now_s = FIRST[0].onset_s + 1.25
    changed = changes.with_repeat(VISIT, now_s, FIRST[0])
    assert from_now(changed, now_s, 2) == [("relax", 7.75, None), (FIRST[0].name, 5, 8)]
    again = changes.with_room(changed, now_s + 1)
    assert from_now(again, now_s + 1, 2)[1] == (FIRST[0].name, 5, 8)
    assert again.block_at(now_s + 2)


def test_ending_a_block_keeps_its_break_and_ending_that_its_quiet_seconds():
    now_s = FIRST[0].onset_s + 2
    changed = changes.without_rest_of_block(VISIT, now_s)
    assert from_now(changed, now_s, 2) == [("relax", 7, None), ("break", 60, None)]
    assert changes.without_rest_of_block(changed, now_s + 1) == changed
    changed = changes.without_rest_of_break(changed, now_s + 10)
    assert from_now(changed, now_s + 10, 2) == [("relax", 4, None), (SECOND[0].name, 5, 8)]


def test_a_movement_by_key_gets_ten_seconds():
    now_s = FIRST[0].end_s + 1
    changed = changes.with_room(VISIT, now_s)
    assert from_now(changed, now_s, 2) == [("relax", 10, None), (FIRST[1].name, 5, 8)]
    assert changes.with_room(VISIT, FIRST[-1].end_s + 20) == VISIT


@given(st.dictionaries(st.integers(0, 1200), st.integers(0, 3), max_size=12))
def test_whatever_is_changed_trials_count_up_on_whole_seconds_and_none_is_gained(asked):
    conductor, played = Conductor(VISIT, 4), []
    for hop in range(10_000):
        protocol, now_s, trial = conductor.protocol, conductor.position_s, conductor.trial_under_way
        if (cue := conductor.cue) and cue not in played:
            played.append(cue)
        match asked.get(hop):
            case 0 if trial:
                conductor.change(changes.with_repeat(protocol, now_s, trial))
            case 1:
                conductor.change(changes.without_rest_of_block(protocol, now_s))
            case 2:
                conductor.change(changes.without_rest_of_break(protocol, now_s))
            case 3 if not trial:
                conductor.change(changes.with_room(protocol, now_s))
        assert conductor.cue is not None
        conductor.advance()
        if conductor.finished:
            break
    trials = [cue for cue in played if cue.phase]
    assert conductor.finished
    assert [cue.trial for cue in trials] == list(range(1, len(trials) + 1))
    assert all(cue.onset_s % 1 == 0 for cue in trials)
    assert all(a.end_s <= b.onset_s for a, b in pairwise(conductor.protocol.cues))
    whole = [cue for cue in conductor.protocol.cues if cue.phase and cue.duration_s == 5]
    assert len(whole) <= 15

"""One test for each rule of the gate, named after it. The decoder is whatever a test says."""

from dataclasses import replace

import numpy as np
import pytest

from acquisition.live.ring import Timing
from dsp.plausibility import Alarm
from models.intent.estimator import Decision
from models.intent.reasons import EYE_MOVEMENT, MUSCLE_ACTIVITY
from monitor.messages.blocks import Block
from monitor.messages.internal import Command
from monitor.messages.public import Calibration, Intent, IntentProbabilities, Trigger
from monitor.pipeline.gate import Conditions, Gate, Showing, deadline
from monitor.pipeline.trials import TOO_SOON
from protocol.conductor import Conductor
from protocol.cues import HANDS, Cue, Protocol, Step

LEFT, RIGHT, REST = np.eye(3) * 0.85 + 0.05
NOW = 100.0
SOUND = Conditions(
    now=NOW,
    live=True,
    flowing=True,
    stopping=False,
    key_waiting=False,
    second_monitor=False,
    screen_blocked=False,
    showing=Showing(1, NOW - 1),
    timing=Timing(NOW, NOW, rushed=False),
)


class Bench:
    """A trial of four seconds, which is 16 hops, and then a second that is no trial."""

    def __init__(self, cue="imagine_left", phase="feedback", permitted=HANDS, proven=HANDS, s=4):
        steps = [Step(cue, s, phase=phase), Step("relax", 1), Step(cue, 4, phase=phase)]
        self.conductor = Conductor(Protocol.in_sequence("test", steps), 4)
        self.gate, self.proven = Gate(self.conductor, permitted), list(proven)
        self.intents, self.triggers, self.n_hops = [], {}, 0

    def hops(self, count, decoded=LEFT, gap=False):
        for _ in range(count):
            self.n_hops += 1
            self.gate.follow(after_gap=gap)
            for message in self.gate.judge(
                Decision(reason=decoded) if isinstance(decoded, str) else Decision(decoded),
                self.proven,
            ):
                if isinstance(message, Trigger):
                    self.triggers[self.n_hops] = message
                else:
                    self.intents.append(message)
            self.conductor.advance()
        return self

    def block(self, block, holds=True):
        self.gate.set_block(block, holds=holds)
        return self

    def blocks_in(self, **changes):
        return self.gate.blocks_in(replace(SOUND, **changes))

    def result(self, published=(), reason=None):
        calibration = Calibration(self.proven, reason, False, 30, 0.9, 0.001)
        return next(iter(self.gate.trials.values())).result(calibration, published)

    def outcome(self, **more):
        return self.result(**more).outcome, self.result(**more).reason


def test_when_everything_holds_the_cued_hand_triggers_at_one_and_a_half_seconds():
    bench = Bench().hops(5)
    assert bench.blocks_in() == set()
    assert (bench.gate.blocked_by(SOUND), bench.gate.lets_leave(SOUND)) == ([], True)
    assert bench.hops(1).triggers == {6: Trigger("left", 1, 500)}
    assert {(each.intent, each.valid_for_ms, each.reason) for each in bench.intents} == {
        ("left", 500, None)
    }
    assert Bench("imagine_right").hops(6, RIGHT).triggers == {6: Trigger("right", 1, 500)}


def test_the_decoded_hand_must_be_the_cued_one():
    bench = Bench().hops(16, RIGHT)
    assert (bench.triggers, bench.result().other_hand) == ({}, True)


def test_rest_is_an_intent_however_unsure_and_comes_with_its_probabilities():
    (intent,) = Bench().hops(1, np.array([0.31234, 0.28766, 0.4])).intents
    assert intent == Intent("rest", IntentProbabilities(0.3123, 0.2877, 0.4), 500, None)


def test_rest_never_triggers():
    for decoded in (LEFT, REST):
        assert Bench("rest").hops(16, decoded).triggers == {}


@pytest.mark.parametrize("phase", [None, "calibration"])
def test_the_cue_must_be_a_feedback_trial(phase):
    assert Bench(phase=phase).hops(16).triggers == {}


def test_the_hand_must_be_permitted():
    bench = Bench(permitted=("right",)).hops(16)
    assert bench.triggers == {}
    assert {(each.intent, each.reason) for each in bench.intents} == {
        (None, "this hand is not being practised")
    }


def test_a_hand_that_is_not_permitted_still_counts_against_rest():
    assert Bench("rest", permitted=("right",)).hops(16).outcome() == ("miss", None)


@pytest.mark.parametrize(
    ("cue", "decoded", "proven"),
    [("imagine_left", LEFT, "right"), ("imagine_right", RIGHT, "left")],
)
def test_the_hand_must_be_proven(cue, decoded, proven):
    bench = Bench(cue, proven=[proven]).hops(16, decoded)
    assert (bench.triggers, {each.intent for each in bench.intents}) == ({}, {None})
    assert bench.outcome() == ("not_judged", "this hand did not beat chance in the calibration")


@pytest.mark.parametrize(("share", "passes"), [(0.599, False), (0.6, True), (np.nan, False)])
def test_the_probability_must_reach_the_threshold(share, passes):
    bench = Bench().hops(16, np.array([share, 0.2, 0.2]))
    assert (bool(bench.triggers), bench.intents[-1].intent == "left") == (passes, passes)


@pytest.mark.parametrize("between", [REST, RIGHT, EYE_MOVEMENT])
def test_the_hand_must_be_held_for_three_hops_in_a_row(between):
    assert list(Bench().hops(5).hops(1, between).hops(10).triggers) == [9]


def test_the_first_hops_of_a_cue_do_not_count_nor_those_of_the_cue_before():
    assert list(Bench().hops(14, REST).hops(22).triggers) == [26]


def test_the_hops_are_counted_from_the_start_of_each_cue():
    bench = Bench()
    assert [bench.hops(count).gate.hops_in_cue for count in (0, 1, 15, 1)] == [0, 1, 16, 1]


def test_a_trial_triggers_once():
    assert list(Bench().hops(36).triggers) == [6, 26]


def test_a_trigger_is_valid_only_within_its_cue():
    assert Bench().hops(12, REST).hops(4).triggers == {15: Trigger("left", 1, 250)}
    assert Bench().hops(13, REST).hops(7).triggers == {}
    for s in (3.9986, 3.9994):
        assert Bench(s=s).hops(11, REST).hops(3).triggers == {14: Trigger("left", 1, 499)}


def test_a_trial_with_a_gap_gets_no_trigger():
    bench = Bench().hops(1, gap=True).hops(35)
    assert (list(bench.triggers), bench.outcome()) == ([26], ("not_judged", "a gap in the signal"))


@pytest.mark.parametrize(
    ("block", "reason"),
    [(Block.PAUSED, "paused by the therapist"), (Block.SCREEN, "the screen cannot be drawn")],
)
def test_a_trial_that_was_paused_gets_no_trigger(block, reason):
    bench = Bench().hops(2).block(block).hops(4)
    assert bench.conductor.position_s == 0.5
    bench.block(block, holds=False).hops(34)
    assert (list(bench.triggers), bench.outcome()) == ([30], ("not_judged", reason))


def test_nor_does_one_that_was_paused_and_resumed_within_a_hop():
    bench = Bench().hops(2).block(Block.PAUSED).block(Block.PAUSED, holds=False).hops(14)
    assert bench.triggers == {}


def test_intent_is_null_until_the_protocol_really_goes_on():
    bench = Bench().block(Block.PAUSED).hops(1).block(Block.PAUSED, holds=False)
    assert bench.gate.blocked_by() == [Block.PAUSED]
    assert [each.intent for each in bench.hops(4).intents] == [None] * 4 + ["left"]


@pytest.mark.parametrize("block", Block)
def test_every_block_stops_triggers_and_intent(block):
    bench = Bench().hops(5).block(block).hops(11)
    void = block in (Block.STALE, Block.RUSHED, Block.SECOND_MONITOR, Block.HEADSET_IN_USE)
    assert bench.triggers == {}
    assert (bench.gate.blocked_by(SOUND), bench.gate.lets_leave(SOUND)) == ([block], False)
    assert {replace_reason(each) for each in bench.intents[5:]} == {
        Intent(None, None, 0 if void else 500, "some")
    }
    assert bench.outcome()[0] == "not_judged"


def replace_reason(intent):
    return Intent(
        intent.intent, intent.probabilities, intent.valid_for_ms, intent.reason and "some"
    )


def test_a_block_starts_the_dwell_again():
    bench = Bench().hops(5).block(Block.STALE).hops(1).block(Block.STALE, holds=False).hops(10)
    assert list(bench.triggers) == [9]


def test_a_block_that_several_have_set_holds_until_all_clear_it():
    bench = Bench().block(Block.STALE, holds=False)
    bench.block(Block.STALE).block(Block.STALE).block(Block.STALE)
    for still_holds in (True, True, False):
        assert bench.block(Block.STALE, holds=False).gate.holds(Block.STALE) == still_holds


def test_the_most_telling_block_gives_the_reason():
    bench = Bench().hops(5).block(Block.STALE).block(Block.SCREEN).hops(1)
    assert bench.gate.blocked_by() == [Block.SCREEN, Block.STALE]
    assert bench.intents[-1].reason == bench.result().reason == "the screen cannot be drawn"


@pytest.mark.parametrize(
    ("change", "block"),
    [
        ({"flowing": False}, Block.NO_SIGNAL),
        ({"stopping": True}, Block.STOPPING),
        ({"second_monitor": True}, Block.SECOND_MONITOR),
        ({"screen_blocked": True}, Block.SCREEN),
    ],
    ids=["signal_must_flow", "not_stopping", "no_second_monitor", "screen_must_be_drawn"],
)
def test_what_must_hold_between_hops_too(change, block):
    bench, conditions = Bench(), replace(SOUND, **change)
    assert bench.blocks_in(**change) == bench.blocks_in(**change, timing=None) == {block}
    assert (bench.gate.blocked_by(conditions), bench.gate.lets_leave(conditions)) == (
        [block],
        False,
    )
    assert bench.block(block).gate.blocked_by(conditions) == [block]


def test_nothing_leaves_while_a_key_waits_to_be_obeyed():
    assert not Bench().gate.lets_leave(replace(SOUND, key_waiting=True))


@pytest.mark.parametrize(("waited_s", "blocks"), [(0.29, set()), (0.31, {Block.STALE})])
def test_the_signal_must_be_fresh_by_arrival(waited_s, blocks):
    assert Bench().blocks_in(timing=Timing(NOW - waited_s, NOW - waited_s, False)) == blocks


@pytest.mark.parametrize(("age_s", "blocks"), [(0.59, set()), (0.61, {Block.STALE})])
def test_the_signal_must_be_fresh_by_its_own_timestamps(age_s, blocks):
    timing = Timing(NOW, NOW - age_s, False)
    assert Bench().blocks_in(timing=timing) == blocks
    assert deadline(timing) == pytest.approx(NOW - age_s + 0.6)


def test_the_signal_is_fresh_up_to_its_deadline_wherever_the_clock_starts():
    timing = Timing(-NOW, -NOW, False)
    assert Bench().blocks_in(now=deadline(timing), timing=timing) == set()


def test_after_stale_signal_a_whole_second_must_be_fresh():
    bench = Bench()
    bench.blocks_in(timing=Timing(0, 0, False))
    for later, blocks in ((NOW + 0.99, {Block.STALE}), (NOW + 1, set())):
        assert bench.blocks_in(now=later, timing=Timing(later, later, False)) == blocks


def test_a_live_signal_must_come_at_real_time():
    bench, rushed = Bench().hops(5), Timing(NOW, NOW, rushed=True)
    assert bench.blocks_in(timing=rushed) == {Block.RUSHED}
    assert bench.blocks_in(timing=rushed, live=False, showing=None) == set()


@pytest.mark.parametrize("live", [True, False])
@pytest.mark.parametrize("showing", [None, Showing(0, 0), Showing(2, 0), Showing(1, NOW - 0.99)])
def test_the_cue_must_have_been_on_the_screen_for_a_second(showing, live):
    bench = Bench().hops(4)
    assert bench.blocks_in(showing=showing, live=live) == set()
    for _ in range(11):
        assert bench.hops(1).blocks_in(showing=showing, live=live) == {Block.CUE_UNSEEN}
    assert bench.hops(1).blocks_in(showing=showing) == set()
    assert bench.hops(4).blocks_in(showing=showing) == set()


@pytest.mark.parametrize("shown_s", [1, 1.1, NOW / 2])
def test_a_cue_that_has_been_on_the_screen_for_a_second_or_more_was_seen(shown_s):
    assert Bench().hops(5).blocks_in(showing=Showing(1, NOW - shown_s)) == set()


def test_only_a_trial_has_to_be_seen():
    assert Bench(phase=None).hops(5).blocks_in(showing=None) == set()
    assert Bench().hops(5).block(Block.PAUSED).blocks_in(showing=None) == set()


def test_a_hit_says_whether_it_was_published():
    bench = Bench().hops(16)
    assert (bench.result({1}).published, bench.result({2}).published) == (True, False)
    assert (bench.outcome(), bench.result().triggered_s) == (("hit", None), 1.5)


@pytest.mark.parametrize(
    ("trial", "expected"),
    [
        (lambda: Bench().hops(16, REST), ("miss", None)),
        (lambda: Bench().hops(16, REST).block(Block.PAUSED).hops(1), ("miss", None)),
        (lambda: Bench().hops(3, "poor signal").hops(13, REST), ("miss", None)),
        (lambda: Bench().hops(10, REST).hops(6, EYE_MOVEMENT), ("miss", None)),
        (lambda: Bench().hops(9, REST).hops(7, EYE_MOVEMENT), ("not_judged", EYE_MOVEMENT)),
        (lambda: Bench().hops(15, REST).hops(1, "poor signal"), ("not_judged", "poor signal")),
        (lambda: Bench(s=3.75).hops(9, REST).hops(6, EYE_MOVEMENT), ("not_judged", EYE_MOVEMENT)),
        (
            lambda: Bench().hops(4, MUSCLE_ACTIVITY).hops(12, EYE_MOVEMENT),
            ("not_judged", EYE_MOVEMENT),
        ),
        (lambda: Bench().hops(4, "first").hops(12, "second"), ("not_judged", "first")),
        (lambda: Bench(s=4.125).hops(16, REST), ("miss", None)),
        (lambda: Bench().hops(8, RIGHT), ("not_judged", "the run was ended")),
        (lambda: Bench("imagine_right").hops(8), ("not_judged", "the run was ended")),
        (lambda: Bench("imagine_right").hops(16, REST), ("miss", None)),
        (lambda: Bench().hops(15, REST), ("not_judged", "the run was ended")),
        (lambda: Bench(s=1.5).hops(7), ("not_judged", "the cue was too short")),
        (lambda: Bench(s=1.75).hops(8, REST), ("miss", None)),
        (lambda: Bench("rest", proven=["left"]).hops(16, REST), ("hit", None)),
        (lambda: Bench("rest").hops(16, "poor signal"), ("not_judged", "poor signal")),
    ],
)
def test_a_miss_is_counted_only_after_a_fair_chance(trial, expected):
    assert trial().outcome() == expected


def test_after_a_failed_calibration_no_trial_is_judged():
    assert Bench("rest").hops(16, REST).outcome(reason="failed") == ("not_judged", "failed")


def test_without_a_calibration_no_hand_is_judged():
    (record,) = Bench().hops(16, REST).gate.trials.values()
    assert record.result(None, ()).outcome == "not_judged"


def test_a_trial_is_over_when_the_next_cue_cuts_it_short():
    cues = (Cue("imagine_left", 0, 4, phase="feedback", trial=1), Cue("relax", 3, 2))
    bench = Bench()
    bench.conductor = Conductor(Protocol("test", cues), 4)
    bench.gate = Gate(bench.conductor, HANDS)
    assert bench.hops(13, REST).outcome() == ("miss", None)


def test_a_hand_is_not_moved_twice_within_three_seconds():
    assert list(Bench(s=3).hops(32).triggers) == [6, 22]
    assert list(Bench(s=3).hops(8, REST).hops(24).triggers) == [11, 23]


def test_the_key_does_not_lift_an_abnormal_signal_before_it_is_over():
    gate = Bench().gate
    gate.note_signal(Alarm.ABNORMAL)
    gate.obey(Command.ALLOW_TRIGGERS)
    gate.note_signal(None)
    assert gate.holds(Block.ABNORMAL_SIGNAL)


def test_a_trial_that_came_too_soon_says_so():
    trials = Bench(s=3).hops(8, REST).hops(24).gate.trials.values()
    assert any(TOO_SOON in record._withheld for record in trials)

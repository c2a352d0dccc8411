"""One test for each rule of an assist, through the pipeline."""

import numpy as np
import pytest

from benchmarks.dose import stimulation
from dsp.samples import Samples
from models.intent.store import unpack
from monitor.messages.blocks import Block
from monitor.messages.internal import (
    BlockChange,
    Change,
    Command,
    DecoderFitted,
    KeyRefused,
    Level,
)
from protocol.builtin import TherapyPlan, therapy
from protocol.cues import Protocol, Step
from tests.support.bedside import decoder
from tests.support.signals import (
    as_published,
    of_type,
    pipeline_results,
    run_pipeline,
    synthetic,
    with_fault,
)

CUES = ("imagine_left", "rest", "imagine_right", "imagine_left")
# Its trials end at 14, 22, 30 and 38 s. Without a calibration no decoder passes.
VISIT = Protocol.in_sequence(
    "t",
    [Step("eyes_open", 10)]
    + [step for cue in CUES for step in (Step(cue, 4, phase="feedback"), Step("relax", 4))],
)


def moved(eeg=None, protocol=VISIT, assist="missed", hands=("left",), **more):
    eeg = synthetic(protocol.duration_s, protocol) if eeg is None else eeg
    messages = run_pipeline(eeg, protocol, models=(), assist=assist, hands=hands, **more)
    kinds = ("trigger", "assist")
    return [(m["type"], m["trial"], m["t"]) for m in messages if m["type"] in kinds]


BOTH_LEFT = [("assist", 1, 14), ("assist", 4, 38)]


def test_without_a_decoder_the_practised_hand_moves_as_its_trial_ends_and_never_in_rest():
    assert moved() == BOTH_LEFT
    assert [trial for _, trial, _ in moved(hands=("left", "right"))] == [1, 3, 4]


def test_by_default_nothing_is_assisted_not_even_by_key():
    assert moved(assist="off", controls=((5, Change.MOVE),)) == []


def test_a_calibration_trial_is_not_assisted():
    steps = [Step("eyes_open", 10), Step("imagine_left", 4, phase="calibration"), Step("relax", 4)]
    assert moved(protocol=Protocol.in_sequence("t", steps)) == []


def test_a_trial_with_a_trigger_gets_no_assist_however_long_it_lasts():
    steps = [Step("eyes_open", 10), Step("imagine_left", 9, phase="feedback"), Step("relax", 4)]
    found = moved(protocol=Protocol.in_sequence("t", steps), decoder=decoder())
    assert [each[:2] for each in found] == [("trigger", 1)]


def test_always_assists_in_place_of_triggers_and_claims_no_hit():
    eeg, options = synthetic(42, VISIT, seed=1), {"assist": "always", "decoder": decoder()}
    assert "trigger" in [kind for kind, _, _ in moved(eeg, decoder=decoder())]
    assert moved(eeg, **options) == BOTH_LEFT
    first = run_pipeline(eeg, VISIT, models=(), **options)[-1]["therapy"]["trials"][0]
    assert (first["assisted"], first["reason_code"]) == (True, "always_assisted")


@pytest.mark.parametrize("block", sorted(set(Block) - {Block.PAUSED, Block.SCREEN, Block.NOT_EEG}))
def test_a_block_withholds_it_and_it_is_not_given_later(block):
    controls = ((13.75, BlockChange(block, True)), (14, BlockChange(block, False)))
    assert moved(controls=controls) == BOTH_LEFT[1:]


def test_a_trial_that_was_paused_or_had_a_gap_gets_none():
    controls = ((11, Command.PAUSE), (12, Command.RESUME))
    assert [each[1] for each in moved(controls=controls)] == [4]
    samples = Samples.of(synthetic(42, VISIT))
    samples.gap_s[round(10.25 * 128)] = 0.1
    assert moved(samples) == BOTH_LEFT[1:]


@pytest.mark.parametrize("kind", ["noise", "repeats", "discharges"])
def test_what_is_no_eeg_or_abnormal_withholds_it(kind):
    assert moved(with_fault(synthetic(42, VISIT), kind, 28, 14)) == BOTH_LEFT[:1]


def test_none_comes_in_the_very_hop_that_ends_such_a_block():
    """No status could have told the device by then that it may move."""
    eeg = with_fault(synthetic(42, VISIT), "noise", 2, 10)
    verdicts = [
        each["channels"]["F3"] for each in of_type(run_pipeline(eeg, VISIT, models=()), "quality")
    ]
    assert verdicts[12:14] == ["not_eeg", "good"]
    assert moved(eeg) == BOTH_LEFT[1:]


def test_so_does_a_headset_that_is_off_but_not_one_loose_sensor():
    eeg = synthetic(42, VISIT)
    eeg[3, 128 * 30 :] = 4200
    assert moved(eeg) == BOTH_LEFT
    eeg[:, 128 * 30 :] = 4200
    assert moved(eeg) == BOTH_LEFT[:1]


def test_a_blink_alone_does_not():
    eeg = synthetic(42, VISIT)
    toward_the_eyes = np.array([1, 0.7, 0.6, 0.4, 0.2, 0.1, 0.05])
    blink = np.outer([*toward_the_eyes, *toward_the_eyes[::-1]], 600 * np.hanning(48))
    eeg[:, 128 * 13 : 128 * 13 + 48] += blink
    assert not of_type(run_pipeline(eeg, VISIT, models=()), "quality")[13]["clean"]
    assert moved(eeg) == BOTH_LEFT


def test_nor_does_a_brief_artefact_at_every_sensor():
    eeg = synthetic(42, VISIT)
    eeg[:, 128 * 12 : 128 * 14] += stimulation(14, 128, 150)
    verdicts = of_type(run_pipeline(eeg, VISIT, models=()), "quality")[13]["channels"]
    assert "good" not in verdicts.values()
    assert moved(eeg) == BOTH_LEFT


def test_without_a_pause_three_seconds_of_the_next_trial_are_the_devices():
    steps = [Step("eyes_open", 10), *(Step(cue, 4, phase="feedback") for cue in CUES[:2])]
    protocol = Protocol.in_sequence("t", steps)
    options = {"models": (), "decoder": decoder(), "assist": "always"}
    messages = run_pipeline(synthetic(18, protocol), protocol, **options)
    withheld = [m["t"] for m in of_type(messages, "intent") if "device" in (m["reason"] or "")]
    assert (withheld[0], withheld[-1]) == (14.25, 17)
    assert messages[-1]["therapy"]["trials"][1]["reason_code"] == "device_active"


def test_a_key_does_not_outlast_a_gap():
    samples = Samples.of(synthetic(9))
    samples.gap_s[5 * 128] = 8
    assert moved(samples, controls=((5, Change.MOVE),)) == []


def test_the_key_moves_once_between_trials_and_puts_the_next_off():
    controls = ((5, Change.MOVE),)
    eeg = synthetic(50)
    assert moved(eeg, controls=controls)[:2] == [("assist", None, 5.25), ("assist", 1, 19)]


@pytest.mark.parametrize(
    ("controls", "why"),
    [
        (((15, Change.MOVE),), "too soon"),
        (((4, Command.STOP_TRIGGERS), (5, Change.MOVE), (6, Command.ALLOW_TRIGGERS)), "stopped"),
        (((4, Command.PAUSE), (5, Change.MOVE), (6, Command.RESUME)), "paused"),
        (((19, Change.MOVE),), None),  # in the rest trial
    ],
)
def test_the_key_obeys_the_gate(controls, why):
    options = {"assist": "missed", "hands": ("left",), "controls": controls}
    results = pipeline_results(synthetic(30), VISIT, models=(), **options)
    assert [m["cause"] for m in of_type(as_published(results), "assist")] == ["missed"]
    refusals = [each.reason for each in results if isinstance(each, KeyRefused)]
    assert [why in each for each in refusals] == [True] * bool(why)


def test_the_key_does_not_guess_a_hand():
    found = moved(synthetic(12), hands=("left", "right"), controls=((5, Change.MOVE),))
    assert found == []


@pytest.mark.parametrize(("pause_s", "train_s"), [(2, 2.0), (8, 6.0)])
def test_what_a_device_does_to_the_eeg_is_neither_learned_nor_taken_for_rest(pause_s, train_s):
    visit = therapy(TherapyPlan("left", 0, 9, pause_s=pause_s))

    def learned(eeg):
        options = {"decoder": decoder(), "assist": "always", "hands": ("left",)}
        results = pipeline_results(eeg, visit, models=(), **options)
        trials = [each for each in results if isinstance(each, DecoderFitted)][-1].decoder.trials
        return [each for each in trials if each.visit == 2], as_published(results)

    eeg = synthetic(visit.duration_s, visit)
    before, messages = learned(eeg)
    mu = 15 * np.sin(2 * np.pi * 10 * np.arange(256) / 128) * np.hanning(256)
    own = stimulation(14, 128, 10) + np.outer(np.arange(14) % 3, mu)
    train = np.tile(own, 3)[:, : round(128 * train_s)]
    for assist in of_type(messages, "assist"):
        eeg[:, round(128 * assist["t"]) :][:, : train.shape[1]] += train
    after, again = learned(eeg)
    assert len(before) == len(after) >= 7
    for one, other in zip(before, after, strict=True):
        assert np.allclose(unpack([one], 14), unpack([other], 14), rtol=0.02, atol=0.05)
    erds = [[*each[-1]["erd"]["left"].values()] for each in (messages, again)]
    assert np.allclose(*erds, atol=0.5)


def test_a_new_sensitivity_holds_from_the_next_block_and_each_trial_has_its_own():
    visit = therapy(TherapyPlan("left", 0, 6, block_trials=3))
    options = {"decoder": decoder(), "controls": ((12, Level("easy")),)}
    messages = run_pipeline(synthetic(visit.duration_s, visit), visit, models=(), **options)
    levels = [each["sensitivity"] for each in messages[-1]["therapy"]["trials"]]
    assert levels == ["strict"] * 3 + ["easy"] * 3
    said = [(m["t"], m["sensitivity"]) for m in of_type(messages, "calibration")]
    assert said == [(0.25, "strict"), (26.25, "easy")]

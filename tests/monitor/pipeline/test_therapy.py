"""Therapy through the whole pipeline, on the synthetic patient."""

from functools import cache
from itertools import product

import numpy as np
import pytest
from msgspec.structs import replace

from benchmarks.confounds import SIZES, with_confound
from dsp.montage import EPOC
from dsp.samples import Samples
from models.intent import reasons
from models.intent.store import read_decoder
from monitor.messages.blocks import Block
from monitor.messages.internal import BlockChange, Command, DecoderFitted
from monitor.pipeline.rest_check import fires_too_often, is_unchecked
from protocol.builtin import TherapyPlan, therapy
from protocol.cues import Protocol, Step
from tests.support.signals import (
    ROOT,
    as_published,
    decoder_in,
    of_type,
    pipeline_results,
    results,
    run_pipeline,
    synthetic,
    with_fault,
)

pytestmark = pytest.mark.slow

THERAPY = therapy(TherapyPlan(n_feedback=15))
HAND_TRIALS = [cue for cue in THERAPY.cues if cue.phase and cue.name != "rest"]
FEEDBACK = {cue.trial: cue for cue in HAND_TRIALS if cue.phase == "feedback"}
VISIT = therapy(TherapyPlan(n_calibration=0, n_feedback=18, seed=7))
VISITS_HANDS = [cue for cue in VISIT.cues if cue.phase and cue.name != "rest"]


def run(eeg, protocol=THERAPY, **more):
    return run_pipeline(eeg, protocol, models=(), **more)


def performing(protocol=THERAPY, **traits):
    return synthetic(protocol.duration_s, protocol, **traits)


def adding(kind, eeg, cues, scale=1.0):
    return with_confound(eeg, EPOC, 128, [(cue.onset_s, cue.end_s) for cue in cues], kind, scale)


def renamed(protocol, **names):
    cues = (replace(cue, name=names.get(cue.name, cue.name)) for cue in protocol.cues)
    return replace(protocol, cues=tuple(cues))


@cache
def first_visit():
    return pipeline_results(performing(), THERAPY, models=())


@pytest.fixture(scope="module")
def session():
    return as_published(first_visit())


def next_visit(eeg, protocol=VISIT):
    return run(eeg, protocol, decoder=decoder_in(first_visit()))


def test_the_synthetic_patient_triggers_once_inside_most_cues(session):
    triggers = of_type(session, "trigger")
    assert len({m["trial"] for m in triggers}) == len(triggers) >= 0.8 * len(FEEDBACK)
    for trigger in triggers:
        cue = FEEDBACK[trigger["trial"]]
        assert cue.name == f"imagine_{trigger['hand']}"
        assert cue.onset_s + 1.5 <= trigger["t"] <= cue.end_s - trigger["valid_for_ms"] / 1000


def test_intent_comes_each_hop_once_calibrated(session):
    (calibration,) = of_type(session, "calibration")
    assert (calibration["n_trials"], calibration["chance"]) == (36, 0.5)
    assert [m["t"] for m in of_type(session, "intent")] == np.arange(
        calibration["t"] + 0.25, THERAPY.duration_s + 0.1, 0.25
    ).tolist()


def test_the_summary_finds_each_hands_drop_in_the_opposite_hemisphere(session):
    found = session[-1]["therapy"]
    left, right = found["erd"]["left"], found["erd"]["right"]
    assert left["right_hemisphere"] < -20 < left["left_hemisphere"]
    assert right["left_hemisphere"] < -20 < right["right_hemisphere"]
    assert max(found["evidence"], key=found["evidence"].get) in ("FC5", "FC6")


def test_any_chunking_gives_the_same(session):
    cuts = np.random.default_rng(0).integers(0, 128 * THERAPY.duration_s, 3000)
    assert results(run(performing(), cuts=cuts)) == results(session)


def test_without_imagery_nothing_triggers_and_the_reason_is_given():
    messages = run(synthetic(THERAPY.duration_s))
    assert not of_type(messages, "trigger")
    assert {m["intent"] for m in of_type(messages, "intent")} == {None}
    assert "did not beat chance" in of_type(messages, "calibration")[0]["reason"]
    assert "C3 and C4" in messages[-1]["therapy"]["calibration"]["reason"]


@pytest.mark.parametrize("seed", range(4))
def test_its_eyes_alone_earn_nothing_however_well_they_follow_the_cues(seed):
    messages = run(performing(imagery="eyes-only", seed=seed))
    calibration = messages[-1]["therapy"]["calibration"]
    assert calibration["p_value"] < 0.004
    assert calibration["reason"].startswith(reasons.NOT_MOTOR)
    assert not of_type(messages, "trigger")


@pytest.mark.parametrize(("kind", "scale"), list(product(SIZES, (0.3, 1))))
def test_nothing_else_that_follows_the_cues_passes_for_imagery(kind, scale):
    eeg = adding(kind, synthetic(THERAPY.duration_s), HAND_TRIALS, scale)
    assert not of_type(run(eeg), "trigger")


@pytest.mark.parametrize("kind", SIZES)
def test_nor_does_it_earn_more_than_the_false_rate_from_a_good_decoder(kind):
    eeg = adding(kind, synthetic(VISIT.duration_s), VISITS_HANDS)
    assert len(of_type(next_visit(eeg), "trigger")) <= 0.1 * len(VISITS_HANDS)


def test_nor_do_closed_eyes_or_the_other_hand():
    as_cues = replace(VISIT, cues=tuple(replace(cue, phase=None) for cue in VISIT.cues))
    closing = renamed(as_cues, imagine_left="eyes_closed", imagine_right="eyes_closed")
    closed = next_visit(performing(closing))
    assert reasons.DOZING in {trial["reason"] for trial in closed[-1]["therapy"]["trials"]}
    crossed = renamed(VISIT, imagine_left="imagine_right", imagine_right="imagine_left")
    assert not of_type(closed + next_visit(performing(crossed)), "trigger")


def test_blinks_cost_little():
    eeg, blink = performing(VISIT), 200 * np.hanning(48) ** 2
    for cue, after_s in product(VISITS_HANDS, (0.8, 2.4)):
        start = round((cue.onset_s + after_s) * 128)
        eeg[[0, 13, 1, 12, 2, 11], start : start + 48] += np.outer(
            [1, 1, 0.5, 0.5, 0.4, 0.4], blink
        )
    messages = next_visit(eeg)
    assert len(of_type(messages, "trigger")) >= 0.8 * len(VISITS_HANDS)


def test_a_clenched_jaw_is_not_judged():
    messages = next_visit(adding("jaw clenches", performing(VISIT), VISITS_HANDS, 3))
    trials = [trial for trial in messages[-1]["therapy"]["trials"] if trial["cued"] != "rest"]
    assert {trial["outcome"] for trial in trials} == {"not_judged"}
    assert trials[0]["reason"] == reasons.MUSCLE_ACTIVITY


def test_the_stop_key_and_a_gap_each_stop_triggers(session):
    first, second, *_ = of_type(session, "trigger")
    stopped = run(performing(), controls=((second["t"] - 0.25, Command.STOP_TRIGGERS),))
    assert of_type(stopped, "trigger") == [first]
    assert {m["intent"] for m in of_type(stopped, "intent") if m["t"] >= second["t"]} == {None}
    samples = Samples.of(performing())
    samples.gap_s[round(FEEDBACK[first["trial"]].onset_s * 128) + 1] = 1
    assert first["trial"] not in [m["trial"] for m in of_type(run(samples), "trigger")]


def test_a_sensor_that_is_dead_from_the_start_is_done_without():
    eeg = performing()
    eeg[6] = np.nan
    messages = run(eeg)
    assert of_type(messages, "calibration")[0]["left_out"] == ["O1"]
    assert len(of_type(messages, "trigger")) >= 0.7 * len(FEEDBACK)


@pytest.mark.parametrize("site", ["F3", "O2", "T7"])
@pytest.mark.parametrize("fault", ["missing", "flat", "noise", "swings"])
def test_a_sensor_that_fails_in_the_feedback_costs_a_trial_or_two(site, fault):
    eeg, rng = performing(VISIT), np.random.default_rng(0)
    failed = eeg[EPOC.index(site), 20 * 128 :]
    failed[:] = {
        "missing": np.nan,
        "flat": failed[0],
        "noise": failed + rng.normal(0, 80, len(failed)),
        "swings": failed + rng.normal(0, 60, len(failed)).cumsum(),
    }[fault]
    messages = next_visit(eeg)
    assert messages[-1]["therapy"]["calibration"]["left_out"] == [site]
    assert len(of_type(messages, "trigger")) >= 0.65 * len(VISITS_HANDS)


def test_a_sensor_that_is_mended_is_used_again():
    eeg = performing(VISIT)
    eeg[2, 20 * 128 : 30 * 128] = np.nan
    messages = next_visit(eeg)
    assert [m["left_out"] for m in of_type(messages, "calibration")] == [[], ["F3"], []]
    assert of_type(messages, "trigger")[-1]["t"] > VISIT.duration_s - 30


@pytest.mark.parametrize("gain", [0.6, 1, 1.7])
def test_a_stored_decoder_is_recentred_on_the_day(gain):
    def as_today(eeg):
        return 4200 + (eeg - 4200) * gain * np.random.default_rng(0).lognormal(0, 0.05, (14, 1))

    assert len(of_type(next_visit(as_today(performing(VISIT))), "trigger")) >= 9
    assert not of_type(next_visit(as_today(synthetic(VISIT.duration_s))), "trigger")


def test_it_learns_after_each_rest_trial_and_only_up_to_a_trigger():
    decoders = [each.decoder for each in first_visit() if isinstance(each, DecoderFitted)]
    assert len(decoders) == 1 + 5
    calibration, feedback = decoders[-1].trials[:36], decoders[-1].trials[36:]
    assert calibration == decoders[0].trials
    assert np.median([trial.clean_fraction for trial in feedback if trial.kind != "rest"]) < 0.8
    assert np.median([trial.clean_fraction for trial in feedback if trial.kind == "rest"]) > 0.9


def test_hand_cues_alone_teach_it_nothing():
    hands_only = renamed(VISIT, rest="imagine_left")
    news = pipeline_results(
        synthetic(VISIT.duration_s), hands_only, models=(), decoder=decoder_in(first_visit())
    )
    assert not any(isinstance(each, DecoderFitted) for each in news)


def test_a_calibration_that_was_too_short_passes_in_the_feedback():
    protocol = therapy(TherapyPlan(n_calibration=9, n_feedback=24))
    messages = run(performing(protocol), protocol)
    verdicts = of_type(messages, "calibration")
    assert (verdicts[0]["hands"], verdicts[-1]["hands"]) == ([], ["left", "right"])
    trials = messages[-1]["therapy"]["trials"]
    assert (trials[0]["reason"], trials[-1]["outcome"]) == (reasons.TOO_FEW_TRIALS, "hit")


@pytest.mark.parametrize("released", [False, True])
def test_rest_trials_stop_any_decoder_that_fires_in_them(released):
    stored = read_decoder(ROOT / "tests/stored/v1/run/decoder.json")
    eeg = performing(renamed(VISIT, rest="imagine_left"))
    messages = run(eeg, VISIT, decoder=stored if released else decoder_in(first_visit()))
    stop = of_type(messages, "calibration")[-1]
    assert (stop["hands"], stop["reason"]) == ([], reasons.FIRES_AT_REST)
    assert 0 < max(m["t"] for m in of_type(messages, "trigger")) < stop["t"] < 90
    outcomes = [trial["outcome"] for trial in messages[-1]["therapy"]["trials"]]
    assert ("hit" in outcomes[:3], outcomes[-1]) == (True, "not_judged")


@pytest.mark.parametrize(
    ("fired", "stops"),
    [
        ("xx", False),
        ("x.xx", True),
        ("x..xx", False),
        ("x..x.xx", True),
        ("x..x..x.x", False),
        ("x..x..x..x.x", True),
        ("x...x..x..x.x", False),
    ],
)
def test_too_often_is_three_of_four_four_of_seven_or_five_of_twelve(fired, stops):
    assert fires_too_often([mark == "x" for mark in fired], [0.1] * len(fired)) == stops


def test_without_a_quiet_moment_only_strong_imagery_triggers():
    protocol = Protocol.in_sequence("t", [Step("imagine_left", 4, phase="feedback")] * 6)
    assert of_type(next_visit(performing(protocol), protocol), "trigger")
    idle = next_visit(synthetic(24), protocol)[-1]["therapy"]["trials"]
    assert {trial["outcome"] for trial in idle} == {"not_judged"}


@pytest.mark.parametrize(
    ("cue_s", "sites", "reason"),
    [
        (1.5, EPOC, reasons.CUES_TOO_SHORT),
        (4, ("F3", "F4", "T7", "T8"), reasons.TOO_FEW_SITES),
        (2, ("F3", "F4", "O1", "O2"), reasons.TOO_FEW_TRIALS),
    ],
)
def test_a_calibration_that_cannot_pass_says_why(cue_s, sites, reason):
    cues = [replace(cue, duration_s=cue_s) for cue in THERAPY.cues if cue.phase][:3]
    eeg = performing()[[EPOC.index(site) for site in sites], : 128 * round(cues[-1].end_s + 1)]
    messages = run(eeg, replace(THERAPY, cues=tuple(cues)), channels=sites)
    assert of_type(messages, "calibration")[0]["reason"] == reason


def test_rest_trials_test_only_the_hand_that_is_practised():
    eeg = performing(renamed(VISIT, rest="imagine_right"))
    for hands, fires in ((("left",), False), (("right",), True)):
        trials = run(eeg, VISIT, decoder=decoder_in(first_visit()), hands=hands)[-1]["therapy"][
            "trials"
        ]
        assert any(each["outcome"] == "miss" for each in trials if each["cued"] == "rest") == fires


@pytest.mark.parametrize("kind", ["repeats", "noise", "discharges"])
def test_nothing_is_learned_from_what_is_no_eeg_or_abnormal(kind):
    eeg = with_fault(performing(VISIT), kind, 30, VISIT.duration_s)
    found = pipeline_results(eeg, VISIT, models=(), decoder=decoder_in(first_visit()))
    fitted = [each.decoder for each in found if isinstance(each, DecoderFitted)]
    assert len(fitted[-1].trials) <= len(decoder_in(first_visit()).trials) + 4
    assert [m["t"] for m in of_type(as_published(found), "trigger") if m["t"] > 34] == []


@pytest.mark.parametrize(
    ("n_hand", "n_rest", "unchecked"),
    [(20, 10, False), (15, 3, False), (16, 3, True), (4, 2, True), (1, 0, True), (0, 0, False)],
)
def test_a_decoder_is_checked_only_by_enough_rest_trials(n_hand, n_rest, unchecked):
    steps = [
        Step(cue, 4, phase="feedback") for cue in ["imagine_left"] * n_hand + ["rest"] * n_rest
    ]
    assert (
        is_unchecked(Protocol.in_sequence("own", [Step("rest", 4), *steps]), "strict") == unchecked
    )


@pytest.mark.parametrize("block", [Block.HEADSET_IN_USE, Block.ABNORMAL_SIGNAL])
def test_nothing_is_learned_from_signal_that_may_not_be_the_patients_own(block):
    first, controls = decoder_in(first_visit()), ((0.0, BlockChange(block, holds=True)),)
    found = pipeline_results(performing(VISIT), VISIT, models=(), decoder=first, controls=controls)
    fitted = [each.decoder for each in found if isinstance(each, DecoderFitted)]
    assert max(len(each.trials) for each in (first, *fitted)) == len(first.trials)

import json

import numpy as np
import pytest
from scipy import signal

from dsp.samples import Samples
from models.errors import ModelError
from models.intent.decoder import read_decoder
from models.intent.ridge import Ridge
from monitor import analyse
from monitor.messages.internal import Command
from protocol.builtin import TherapyPlan, therapy
from protocol.origin import Origin
from tests.support.signals import (
    DATA,
    decoder_in,
    needs_data,
    of_type,
    pipeline_results,
    run_pipeline,
    synthetic,
)

THERAPY = therapy(TherapyPlan(n_feedback=15))
HAND_TRIALS = [cue for cue in THERAPY.cues if cue.phase and cue.name != "rest"]
FEEDBACK = {cue.trial: cue for cue in HAND_TRIALS if cue.phase == "feedback"}


def run(eeg, protocol=THERAPY, **more):
    return run_pipeline(eeg, protocol, models=(), **more)


def performing():
    return synthetic(THERAPY.duration_s, THERAPY)


def add_artefacts(eeg, cues, kind, size):
    """Add, throughout each cue, what a patient might do in place of imagining."""
    rng, times = np.random.default_rng(0), np.arange(4 * 128) / 128
    for cue in cues:
        side = 1 if cue.name == "imagine_left" else -1
        span = slice(round(cue.onset_s * 128), round(cue.end_s * 128))
        if kind == "blink":
            shape = np.maximum(np.sin(2 * np.pi * (1.2 + 0.3 * side) * times), 0) ** 4
            eeg[[0, 13, 1, 12, 2, 11], span] += (
                size * np.array([[1], [1], [0.5], [0.5], [0.4], [0.4]]) * shape
            )
        elif kind == "glance":
            shape = signal.lfilter([0.3], [1, -0.7], side * (times % 1 > 0.5))
            eeg[[1, 12, 3, 10], span] += size * np.array([[1], [-1], [0.4], [-0.4]]) * shape
        else:
            muscle = signal.sosfilt(
                signal.butter(2, [18, 45], "band", fs=128, output="sos"),
                rng.normal(size=(3, len(times))),
            )
            eeg[[4, 3, 1] if side > 0 else [9, 10, 12], span] += size * muscle / muscle.std()
    return eeg


@pytest.fixture(scope="module")
def session():
    return run(performing())


def test_the_synthetic_patient_triggers_once_inside_most_cues(session):
    triggers = of_type(session, "trigger")
    assert len({m["trial"] for m in triggers}) == len(triggers) >= 0.7 * len(FEEDBACK)
    for trigger in triggers:
        cue = FEEDBACK[trigger["trial"]]
        assert cue.name == f"imagine_{trigger['hand']}"
        assert cue.onset_s + 1.5 <= trigger["t"] <= cue.end_s - trigger["valid_for_ms"] / 1000


def test_intent_comes_each_hop_once_calibrated(session):
    calibrated = of_type(session, "calibration")[0]["t"]
    assert [m["t"] for m in of_type(session, "intent")] == np.arange(
        calibrated + 0.25, THERAPY.duration_s + 0.1, 0.25
    ).tolist()


def test_without_imagery_nothing_triggers_and_the_reason_is_given():
    messages = run(synthetic(THERAPY.duration_s))
    assert not of_type(messages, "trigger")
    assert {m["intent"] for m in of_type(messages, "intent")} == {None}
    assert "did not beat chance" in of_type(messages, "calibration")[0]["reason"]


@pytest.mark.parametrize(
    ("kind", "size"),
    [
        ("blink", 40),
        ("blink", 150),
        ("glance", 25),
        ("glance", 80),
        ("jaw", 3),
        ("jaw", 6),
        ("jaw", 30),
    ],
)
def test_artefacts_that_follow_the_cues_do_not_pass_for_imagery(kind, size):
    assert not of_type(
        run(add_artefacts(synthetic(THERAPY.duration_s), HAND_TRIALS, kind, size)), "trigger"
    )


@pytest.mark.parametrize(("kind", "size"), [("blink", 150), ("glance", 100), ("jaw", 15)])
def test_artefacts_hold_back_a_good_decoder(kind, size):
    messages = run(add_artefacts(performing(), FEEDBACK.values(), kind, size))
    assert of_type(messages, "calibration")[0]["hands"] == ["left", "right"]
    assert not of_type(messages, "trigger")


def test_the_stop_key_and_a_gap_each_stop_triggers(session):
    first, second, *_ = of_type(session, "trigger")
    stopped = run(performing(), controls=((second["t"] - 0.25, Command.STOP_TRIGGERS),))
    assert of_type(stopped, "trigger") == [first]
    assert {m["intent"] for m in of_type(stopped, "intent") if m["t"] >= second["t"]} == {None}
    samples = Samples.of(performing())
    samples.gap_s[round(FEEDBACK[first["trial"]].onset_s * 128) + 1] = 1
    assert first["trial"] not in [m["trial"] for m in of_type(run(samples), "trigger")]


def test_a_dead_sensor_costs_only_its_pair():
    eeg = performing()
    eeg[6] = np.nan
    assert len(of_type(run(eeg), "trigger")) >= 0.7 * len(FEEDBACK)


def test_a_stored_decoder_serves_the_next_visit(tmp_path):
    path = tmp_path / "decoder.json"
    fitted = decoder_in(pipeline_results(performing(), THERAPY, models=()))
    path.write_text(fitted.with_origin(Origin("P1", "synthetic", None)).to_json())
    decoder = read_decoder(path)
    visit = therapy(TherapyPlan(n_calibration=0, n_feedback=9, seed=7))
    eeg = synthetic(visit.duration_s, visit)
    assert len(of_type(run(eeg, visit, decoder=decoder), "trigger")) >= 4
    assert not of_type(run(4200 + (eeg - 4200) * 0.4, visit, decoder=decoder), "trigger")
    content = json.loads(path.read_text())
    path.write_text(json.dumps(content | {"weights": content["weights"][1:]}))
    with pytest.raises(ModelError, match=r"damaged.*weights must be 211 by 3"):
        read_decoder(path)


def test_held_out_scores_equal_fitting_without_the_trial():
    rng, trial = np.random.default_rng(0), np.repeat(np.arange(6), 3)
    vectors, targets = rng.normal(size=(18, 7)), rng.normal(size=(6, 3))
    centred = vectors - vectors.mean(axis=0)
    others, penalty = centred[trial != 2], 3 * (centred**2).sum(axis=1).mean()
    slopes = np.linalg.solve(
        others.T @ others + penalty * np.eye(7), others.T @ targets[trial[trial != 2]]
    )
    np.testing.assert_allclose(
        (Ridge(vectors, trial).held_out() @ targets)[trial == 2], centred[trial == 2] @ slopes
    )


@needs_data
def test_level_with_pyriemann_on_real_imagery():
    from benchmarks.decoder import compare_on_imagery

    scores = compare_on_imagery(DATA / "imagery")
    assert all(
        ours >= theirs for ours, theirs in zip(scores["ours"], scores["pyRiemann"], strict=True)
    )


@needs_data
def test_real_rest_triggers_for_at_most_one_person_in_twenty():
    paths = sorted((DATA / "rest").glob("*.csv.gz"))[:20]
    runs = [list(analyse(path, protocol="therapy")) for path in paths]
    assert all(of_type(messages, "calibration") for messages in runs)
    assert sum(bool(of_type(messages, "trigger")) for messages in runs) <= 1

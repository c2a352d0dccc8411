"""What the therapist reads during a therapy, on the dashboard and in plain lines."""

from itertools import groupby

import pytest
from msgspec.structs import replace

from models.intent import reasons
from monitor.findings.hemispheres import Sides
from monitor.messages.envelope import Envelope, Timed
from monitor.messages.internal import TherapySoFar
from monitor.outputs.dashboard.cue_panel import cue_panel
from monitor.outputs.dashboard.frame import SMALLEST_WINDOW
from monitor.outputs.lines import PlainWords
from protocol.builtin import TherapyPlan
from protocol.builtin import therapy as therapy_protocol
from protocol.language import Language
from tests.support.screens import state_after
from tests.support.signals import pipeline_results, synthetic
from tests.support.therapies import calibration, screen, therapy

PROTOCOL = therapy_protocol(TherapyPlan(n_feedback=6))
LONG_REASONS = [*reasons.TRY_A_CAP.values(), reasons.FIRES_AT_REST, reasons.SENSORS_LOST]


def sealed(message):
    return Envelope("bed", "live").seal(Timed(3, message), 0)


def state_with(results):
    state = state_after(synthetic(3), "P1")
    state.began = replace(state.began, protocol=PROTOCOL)
    state.take(sealed(results.calibration))
    state.take(TherapySoFar(results))
    return state


def read(state, *arguments, **settings):
    return " ".join(screen(state, *arguments, **settings).split())


@pytest.fixture(scope="module")
def run():
    return pipeline_results(synthetic(PROTOCOL.duration_s, PROTOCOL), PROTOCOL, models=())


def test_results_come_at_the_calibration_and_after_each_trial(run):
    so_far = [each.results for each in run if isinstance(each, TherapySoFar)]
    final = [replace(trial, published=None) for trial in run[-1].message.therapy.trials]
    # A fit that takes effect tells the same trials again, with its new evidence.
    told = [trials for trials, _ in groupby(each.trials for each in so_far)]
    assert told == [final[:n] for n in range(7)]
    assert all(each.evidence and each.erd for each in so_far)


def test_hits_stand_beside_false_alarms_and_the_time():
    shown = read(state_with(therapy(3, 3, 2, 2)))
    assert "Hits 3 of 6 (50%) False alarms at rest 2 of 4 (50%) Time to trigger 2.5 s" in shown
    assert "no sign of success" in shown


@pytest.mark.parametrize("chance", [0.333, 0.5])
def test_chance_is_the_decoders_own(chance):
    assert f"(chance {chance:.0%})" in read(state_with(therapy(chance=chance)))


@pytest.mark.parametrize("language", ["en", "id"])
@pytest.mark.parametrize("reason", LONG_REASONS)
def test_a_long_reason_is_whole_in_a_small_window(reason, language):
    state = state_with(therapy(3, 3, 2, 2, reason=reason, left_out=("C3",)))
    shown = read(state, language=language)
    assert Language(language)(reason) in shown
    assert "C3: " in shown
    assert "(50%)" in shown


@pytest.mark.parametrize("may_yet_pass", [False, True])
def test_only_a_decoder_that_can_still_pass_is_worth_going_on_with(may_yet_pass):
    found = therapy(reason=reasons.AT_CHANCE)
    found = replace(found, calibration=replace(found.calibration, may_yet_pass=may_yet_pass))
    assert ("may yet pass" in read(state_with(found))) == may_yet_pass


def test_the_advice_on_contact_outlasts_the_labels():
    assert "all sensors good" in read(state_with(therapy(reason=LONG_REASONS[1], left_out=("C3",))))


def test_no_words_push_the_cue_off_the_screen():
    state = state_with(therapy(3, 3, 2, 2, reason=LONG_REASONS[1]))
    cue = cue_panel(state, Language(), SMALLEST_WINDOW[0], 3)
    shown = screen(state, SMALLEST_WINDOW)
    rows = ["".join(segment.text for segment in row)[: SMALLEST_WINDOW[0]] for row in cue]
    assert [row for row in rows if row not in shown] == []


def test_a_tall_window_has_evidence_and_erd_but_the_patient_sees_nothing():
    state = state_with(therapy(3, 3, 2, 2))
    results = ("Hits", "60% from the back", "Left hand: left hemisphere -4%, right hemisphere -31%")
    assert all(words in read(state, (120, 40)) for words in results)
    state.patient_view = True
    assert not any(words in read(state, (120, 40)) for words in results)


def test_plain_lines_tell_why_a_reused_decoder_has_stopped():
    stopped = calibration(reasons.SENSORS_LOST, reused=True, left_out=("C3", "O1"))
    line = PlainWords(Sides())(sealed(stopped))
    assert reasons.SENSORS_LOST in line
    assert "C3, O1" in line


def test_plain_lines_say_only_what_has_changed():
    words = PlainWords(Sides())
    said = [words(sealed(calibration(left_out=sites))) for sites in ((), ("F3",), ())]
    assert ["passed" in line for line in said] == [True, False, False]
    assert ("reseat F3" in said[1], "all its sensors" in said[2]) == (True, True)


def test_plain_lines_end_with_the_results(run):
    words = PlainWords(Sides())
    said = [words(sealed(each.message)) for each in run if isinstance(each, Timed)]
    assert "False alarms in rest trials" in said[-1].splitlines()[0]
    assert "right hemisphere" in said[-1].splitlines()[-1]

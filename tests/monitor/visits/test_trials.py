"""The trials of a version 1 run, which stored no outcomes, are judged as they would be today."""

import pytest
from msgspec.structs import replace

from dsp.samples import Samples
from monitor.analysis.decoders import load_decoder
from monitor.messages.envelope import Timed
from monitor.messages.internal import Command
from monitor.messages.public import Trigger
from monitor.visits.trials import tally, with_outcomes
from protocol.builtin import TherapyPlan, therapy
from tests.support.signals import ROOT, pipeline_results, synthetic

THERAPY = therapy(TherapyPlan(n_feedback=12))
HANDS = [cue for cue in THERAPY.cues if cue.phase == "feedback" and cue.name != "rest"]


@pytest.fixture(scope="module")
def run():
    """Poor signal, no imagery and a pause, each in one trial; the run ends within another."""
    eeg = synthetic(THERAPY.duration_s, THERAPY)
    poor, idle = (slice(round(c.onset_s * 128), round(c.end_s * 128)) for c in HANDS[:2])
    eeg[3, poor] = 4200
    eeg[:, idle] = synthetic(THERAPY.duration_s)[:, idle]
    paused_at = HANDS[-2].onset_s + 0.5
    controls = ((paused_at, Command.PAUSE), (paused_at + 1, Command.RESUME))
    samples = Samples.of(eeg[:, : round((HANDS[-1].onset_s + 2) * 128)])
    decoder = load_decoder(ROOT / "tests/stored/v1/run/decoder.json").decoder
    results = pipeline_results(samples, THERAPY, models=(), controls=controls, settled=decoder)
    return [each for each in results if isinstance(each, Timed)]


def as_released(therapy):
    bare = [replace(each, outcome=None, reason=None, published=None) for each in therapy.trials]
    return replace(therapy, trials=bare)


def test_stored_messages_give_the_same_outcomes(run):
    today = run[-1].message.therapy
    counted = tally(today)
    assert set(counted.not_judged) == {
        "poor signal",
        "paused by the therapist",
        "the run was ended",
    }
    assert (counted.misses, counted.hits) == (1, 4)
    judged = with_outcomes(as_released(today), run)
    assert judged.trials == [
        replace(each, published=None, reason_code=None) for each in today.trials
    ]


def test_a_trigger_that_was_too_late_is_known_not_to_have_been_sent(run):
    late = [Timed(t, replace(m, valid_for_ms=0) if isinstance(m, Trigger) else m) for t, m in run]
    assert tally(with_outcomes(as_released(run[-1].message.therapy), late)).hits_not_published == 4

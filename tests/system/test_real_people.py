"""Triggers on real recordings, through ``monitor replay``. The manual has the full table."""

import pytest

from benchmarks.imagery import sessions
from benchmarks.therapy import IN_FEEDBACK, LONG_CALIBRATION, Counts, Outcome, count_triggers
from benchmarks.tuning import by_person
from models.intent.params import PARAMS
from monitor import analyse
from tests.support.signals import DATA, needs_data, of_type

pytestmark = needs_data


def outcome(monitor, person, kind):
    calibration, probes = next(sessions(DATA / "imagery", person, "imagined", LONG_CALIBRATION))
    calibration.then(probes[kind]).write(monitor.folder / "session.edf")
    messages = monitor.replay("session.edf", "--protocol therapy --calibration-trials 60")
    return Outcome.of(messages), messages[-1]["therapy"]


def test_a_whole_cap_is_decoded_from_its_motor_sites(monitor):
    found, therapy = outcome(monitor, "S015", "hits")
    assert count_triggers(found) >= 10
    assert max(therapy["evidence"], key=therapy["evidence"].get) in ("C3", "C4", "CP3", "CP4")
    assert therapy["erd"]["right"]["left_hemisphere"] < -20


@pytest.mark.parametrize(
    ("sites", "kind", "least", "most"),
    [
        ("with motor sites", "hits", 0.33, 1),
        ("EPOC sites", "hits", 0.22, 1),
        ("EPOC sites", "eyes closed", 0, 0.05),
        ("EPOC sites", "eyes open", 0, 0.1),
    ],
)
def test_over_all_five_people_imagery_triggers_and_idling_does_not(sites, kind, least, most):
    case = ("imagined", sites, "strict", kind, PARAMS)
    total = sum(by_person(DATA / "imagery", *case), Counts())
    assert total.cues[kind] >= 50
    assert least <= total.rate(kind) <= most
    assert total.rate(IN_FEEDBACK) <= 0.12


def test_a_person_whose_trials_differ_by_vision_is_refused(monitor):
    found, therapy = outcome(monitor, "S003", "hits")
    assert therapy["calibration"]["p_value"] < 0.004
    assert not found.passed


def test_real_rest_triggers_for_at_most_one_person_in_twenty():
    paths = sorted((DATA / "rest").glob("*.csv.gz"))[:20]
    runs = [list(analyse(path, protocol="therapy")) for path in paths]
    # Each must have been tested on most of the 36 trials, or no trigger would prove nothing.
    counts = [of_type(messages, "calibration")[0]["n_trials"] for messages in runs]
    assert min(counts) >= 24
    assert sum(counts) >= 30 * len(runs)
    assert sum(bool(of_type(messages, "trigger")) for messages in runs) <= 1

"""Triggers on real recordings, through ``monitor replay``. The manual has the full table."""

import pytest

from benchmarks.imagery import sessions
from benchmarks.therapy import LONG_CALIBRATION, MONTAGES, Outcome, count_triggers
from monitor import analyse
from tests.support.signals import DATA, needs_data, of_type

pytestmark = needs_data


def outcome(monitor, person, kind, sites=None):
    calibration, probes = next(sessions(DATA / "imagery", person, "imagined", LONG_CALIBRATION))
    whole = calibration.then(probes[kind])
    (whole.on(sites) if sites else whole).write(monitor.folder / "session.edf")
    messages = monitor.replay("session.edf", "--protocol therapy --calibration-trials 60")
    return Outcome.of(messages), messages[-1]["therapy"]


def test_a_whole_cap_is_decoded_from_its_motor_sites(monitor):
    found, therapy = outcome(monitor, "S015", "hits")
    assert count_triggers(found) >= 10
    assert max(therapy["evidence"], key=therapy["evidence"].get) in ("C3", "C4", "CP3", "CP4")
    assert therapy["erd"]["right"]["left_hemisphere"] < -20


@pytest.mark.parametrize(
    ("kind", "least", "most"), [("hits", 5, 15), ("eyes closed", 0, 0), ("eyes open", 0, 1)]
)
def test_at_the_epocs_sites_imagery_triggers_and_idling_does_not(monitor, kind, least, most):
    found, _ = outcome(monitor, "S015", kind, MONTAGES["EPOC sites"])
    assert found.passed
    assert least <= count_triggers(found) <= most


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

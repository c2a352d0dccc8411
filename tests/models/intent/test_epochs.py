"""The baseline, the evidence of a cue, and the sensors that take part in them."""

import pytest

from dsp.head import rearmost
from dsp.montage import Montage
from dsp.stream import FeatureStream
from models.intent.epochs import BadChannels, EpochStream, decoder_sites
from models.intent.params import EPOCH_HOPS, PARAMS
from protocol.cues import Cue
from tests.models.intent.support import SITES, covariances

USUAL = covariances()


def show(epochs, name, n_hops, gain=1.0, phase=None, *, playing=True, counts=True, fault=None):
    epochs.begin(name and Cue(name, 0, 4, None, phase), playing=playing)
    epochs._covariances = lambda *_: None if fault else gain * USUAL
    return [epochs.push(None, None, counts=counts) for _ in range(n_hops)][-1]


@pytest.fixture
def epochs():
    epochs = EpochStream(FeatureStream(Montage(SITES), SITES), None, PARAMS)
    show(epochs, "eyes_open", 18)
    return epochs


def gain_of(matrices):
    return pytest.approx(matrices.sum() / USUAL.sum())


def test_nothing_is_seen_before_a_quiet_second_and_a_half():
    epochs = EpochStream(FeatureStream(Montage(SITES), SITES), None, PARAMS)
    show(epochs, "relax", 7)
    assert show(epochs, "imagine_left", 16) is None
    show(epochs, "relax", 4)
    assert show(epochs, "imagine_left", 16) is not None


@pytest.mark.parametrize(("n_hops", "n_seen"), [(2, 0), (5, 3), (15, 13), (40, 13)])
def test_evidence_grows_from_half_a_second_after_the_cue(epochs, n_hops, n_seen):
    seen = show(epochs, "imagine_left", n_hops, 0.5)
    assert seen.clean_fraction == n_seen / EPOCH_HOPS
    assert gain_of(seen.covariances) == 1 - 0.5 * seen.clean_fraction


@pytest.mark.parametrize("spoilt", [{"counts": False}, {"fault": "poor signal"}])
def test_a_spoilt_hop_is_no_evidence(epochs, spoilt):
    seen = show(epochs, "imagine_left", 15, 0.5, **spoilt)
    assert (seen.clean_fraction, gain_of(seen.covariances)) == (0, 1)


@pytest.mark.parametrize(
    ("name", "playing", "enters"),
    [
        ("relax", True, True),
        ("rest", True, True),
        (None, True, True),
        (None, False, False),
        ("eyes_closed", True, False),
        ("imagine_left", True, False),
        ("raise_right", True, False),
    ],
)
def test_only_quiet_time_enters_the_baseline(epochs, name, playing, enters):
    show(epochs, name, 16, 2, playing=playing)
    assert (gain_of(show(epochs, "imagine_left", 1).baseline) != 1) == enters


def test_a_rest_trial_is_not_measured_from_itself(epochs):
    assert gain_of(show(epochs, "rest", 60, 2, "feedback").baseline) == 1


def test_the_baseline_averages_noise_and_follows_a_change_within_a_minute(epochs):
    for gain in [0.9, 1.1] * 6:
        show(epochs, "relax", 8, gain)
    assert 0.95 < show(epochs, "imagine_left", 1).baseline.sum() / USUAL.sum() < 1.05
    show(epochs, "relax", 240, 3)
    assert show(epochs, "imagine_left", 1).baseline.sum() / USUAL.sum() > 2.8


def seconds_until(change, sensors, broken=(), restless=()):
    verdicts = [
        "flat" if n in broken else "artefact" if n in restless else "good" for n in range(14)
    ]
    for count in range(1, 50):
        sensors.note(verdicts)
        if change():
            return count
    return None


@pytest.mark.parametrize(
    ("trouble", "seconds"),
    [({"broken": [3]}, 2), ({"restless": [3, 4]}, 6), ({"broken": range(5)}, None)],
)
def test_a_few_sensors_are_left_out_but_never_many(trouble, seconds):
    sensors = BadChannels(14, PARAMS)
    assert seconds_until(lambda: not sensors.in_use.all(), sensors, **trouble) == seconds


def test_a_sensor_returns_after_twenty_calm_seconds():
    sensors = BadChannels(14, PARAMS)
    seconds_until(lambda: not sensors.in_use[3], sensors, [3])
    assert seconds_until(sensors.take_back, sensors) == 20
    assert sensors.in_use.all()


def test_a_cap_gives_its_motor_sites_and_a_small_headset_all_it_has():
    cap = [f"{row}{n}" for row in ("F", "FC", "C", "CP", "P", "PO") for n in "z123456"]
    chosen = decoder_sites([*cap, *SITES, "EOG1"])
    assert len(chosen) == 23
    assert {*SITES, "FC3", "CP4", "Cz"} <= set(chosen)
    assert set(decoder_sites(["Fp1", "Fp2", "C3", "C4", "EOG1"])) == {"Fp1", "Fp2", "C3", "C4"}
    assert [rearmost(each) for each in (["P7", "O1"], ["P7", "C3"], ["C3"])] == [[1], [0], []]

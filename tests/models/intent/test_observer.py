"""The baseline, the evidence of a cue, and the sensors that take part in them."""

import numpy as np
import pytest

from models.intent.observer import WINDOW_HOPS, Observer
from models.intent.scatter import Scatter
from models.intent.sensors import Sensors
from models.intent.sites import decoder_sites, rearmost
from protocol.cues import Cue
from tests.models.intent.support import SITES, covariances

USUAL = covariances()


def show(observer, name, n_hops, gain=1.0, phase=None, *, playing=True, counts=True, fault=None):
    observer.begin(name and Cue(name, 0, 4, None, phase), playing=playing)
    scatter = Scatter(gain * USUAL, 1.0, fault)
    return [observer.push(scatter, counts=counts) for _ in range(n_hops)][-1]


@pytest.fixture
def observer():
    observer = Observer(Sensors(len(SITES)), None)
    show(observer, "eyes_open", 18)
    return observer


def gain_of(matrices):
    return pytest.approx(matrices.sum() / USUAL.sum())


def test_nothing_is_seen_before_a_quiet_second_and_a_half():
    observer = Observer(Sensors(len(SITES)), None)
    show(observer, "relax", 7)
    assert show(observer, "imagine_left", 16) is None
    show(observer, "relax", 4)
    assert show(observer, "imagine_left", 16) is not None


@pytest.mark.parametrize(("n_hops", "n_seen"), [(2, 0), (5, 3), (15, 13), (40, 13)])
def test_evidence_grows_from_half_a_second_after_the_cue(observer, n_hops, n_seen):
    seen = show(observer, "imagine_left", n_hops, 0.5)
    assert seen.share == n_seen / WINDOW_HOPS
    assert gain_of(seen.covariances) == 1 - 0.5 * seen.share


@pytest.mark.parametrize("spoilt", [{"counts": False}, {"fault": "poor signal"}])
def test_a_spoilt_hop_is_no_evidence(observer, spoilt):
    seen = show(observer, "imagine_left", 15, 0.5, **spoilt)
    assert (seen.share, gain_of(seen.covariances)) == (0, 1)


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
def test_only_quiet_time_enters_the_baseline(observer, name, playing, enters):
    show(observer, name, 16, 2, playing=playing)
    assert (gain_of(show(observer, "imagine_left", 1).baseline) != 1) == enters


def test_a_rest_trial_is_not_measured_from_itself(observer):
    assert gain_of(show(observer, "rest", 60, 2, "feedback").baseline) == 1


def test_the_baseline_follows_a_jump_at_once_but_averages_noise(observer):
    for gain in [0.9, 1.1] * 6:
        show(observer, "relax", 8, gain)
    assert 0.95 < show(observer, "imagine_left", 1).baseline.sum() / USUAL.sum() < 1.05
    show(observer, "relax", 8, 3)
    assert show(observer, "imagine_left", 1).baseline.sum() / USUAL.sum() > 2.8


def test_a_blink_of_any_size_is_taken_out_and_the_rest_is_kept():
    pattern = np.array([site.startswith("AF") for site in SITES]) / np.sqrt(2)
    trying = covariances(c3=0.2)
    small, large = (
        Scatter(trying + size * np.outer(pattern, pattern), 1, None, pattern).without_blink(USUAL)[
            1
        ]
        for size in (10, 1e5)
    )
    np.testing.assert_allclose(small, large, atol=1e-6)
    c3 = SITES.index("C3")
    assert large[0, c3, c3] == pytest.approx(trying[0, c3, c3], rel=0.1)


@pytest.mark.parametrize(("powers", "least", "most"), [([500, 2, 0, 0], 1, 1), ([500] * 4, 0, 0.1)])
def test_a_sharp_eye_movement_counts_for_less(powers, least, most):
    pattern = np.array([site.startswith("AF") for site in SITES]) / np.sqrt(2)
    moved = USUAL + np.multiply.outer(powers, np.outer(pattern, pattern))
    assert least <= Scatter(moved, 1, None, pattern).without_blink(USUAL)[0] <= most


def hops_until(change, sensors, broken=(), restless=()):
    masks = [np.isin(np.arange(14), rows) for rows in (broken, restless)]
    for count in range(1, 200):
        sensors.note(*masks)
        if change():
            return count
    return None


@pytest.mark.parametrize(
    ("trouble", "n_hops"),
    [({"broken": [3]}, 8), ({"restless": [3, 4]}, 24), ({"broken": range(5)}, None)],
)
def test_a_few_sensors_are_left_out_but_never_many(trouble, n_hops):
    sensors = Sensors(14)
    assert hops_until(lambda: not sensors.in_use.all(), sensors, **trouble) == n_hops


def test_a_sensor_returns_after_twenty_calm_seconds():
    sensors = Sensors(14)
    hops_until(lambda: not sensors.in_use[3], sensors, [3])
    assert hops_until(sensors.take_back, sensors) == 80
    assert sensors.in_use.all()


def test_a_cap_gives_its_motor_sites_and_a_small_headset_all_it_has():
    cap = [f"{row}{n}" for row in ("F", "FC", "C", "CP", "P", "PO") for n in "z123456"]
    chosen = decoder_sites([*cap, *SITES, "EOG1"])
    assert len(chosen) == 23
    assert {*SITES, "FC3", "CP4", "Cz"} <= set(chosen)
    assert set(decoder_sites(["Fp1", "Fp2", "C3", "C4", "EOG1"])) == {"Fp1", "Fp2", "C3", "C4"}
    assert [rearmost(each) for each in (["P7", "O1"], ["P7", "C3"], ["C3"])] == [[1], [0], []]

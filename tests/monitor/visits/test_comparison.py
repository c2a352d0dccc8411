"""When a visit has changed."""

from functools import cache

import numpy as np
import pytest
from msgspec.structs import replace

from dsp.indices import ASYMMETRIES, SIDE_INDEX, TRACKED_INDICES
from dsp.montage import EPOC
from models.reference import built_in
from monitor.visits.comparison import Measured, compare, shared_sites
from monitor.words import DOUBTS
from tests.support.signals import pipeline_results, synthetic


@cache
def recorded():
    summary = pipeline_results(synthetic(62), models=())[-1].message
    return Measured(summary.indices["all"], summary.spectra["all"])


def visit(shift=0.0, without=(), at=EPOC[7:], **changes):
    """The same recording, with ``shift`` more slowing at some sites."""
    indices, spectra = recorded()
    slowing = {s: v + shift * (s in at) for s, v in spectra.slowing.items() if s not in without}
    density, calm = (
        {s: each[s] for s in slowing} for each in (spectra.density, spectra.slowing_without_eyes)
    )
    spectra = replace(spectra, slowing=slowing, density=density, slowing_without_eyes=calm)
    return Measured(replace(indices, **changes), spectra)


def marks(now, *baselines, n_cues=1):
    return {name: each.mark for name, each in compare(now, baselines, built_in(), n_cues).items()}


def width(*baselines, n_cues=1):
    change = compare(visit(), baselines, built_in(), n_cues)[SIDE_INDEX]
    return change.high - change.low


def test_on_all_sensors_the_stored_spectra_give_the_published_indices():
    changes = compare(visit(), [visit()], built_in(), 1)
    assert {name: each.now for name, each in changes.items()} == pytest.approx(
        {name: recorded().indices.value(name) for name in TRACKED_INDICES}, abs=2e-3
    )


@pytest.mark.parametrize(("shift", "mark"), [(0.42, "same"), (0.6, "up"), (-0.6, "down")])
def test_only_a_change_beyond_the_repeats_is_marked(shift, mark):
    assert marks(visit(shift), visit())[SIDE_INDEX] == mark


def test_sensors_that_one_visit_lacks_do_not_count_in_the_other():
    now = visit(3.0, without=("O1", "O2"), at=("AF4", "F8", "F4"))
    then = visit(without=("AF3", "AF4", "F7", "F8", "F3", "F4"))
    assert set(shared_sites([now, then])) == {"FC5", "FC6", "T7", "T8", "P7", "P8"}
    assert set(marks(now, then).values()) == {"same"}
    assert shared_sites([now, then, visit(without=("T7",))]) == []


@pytest.mark.parametrize(
    ("kind", "marked"), [("tension", set(TRACKED_INDICES) - set(ASYMMETRIES)), ("pressure", set())]
)
def test_what_is_in_doubt_is_not_marked(kind, marked):
    doubts = (f"T7: {DOUBTS[kind]}",)
    for pair in ((visit(2.0, doubts=doubts), visit()), (visit(2.0), visit(doubts=doubts))):
        assert set(marks(*pair)) == marked


def test_a_damaged_summary_shares_no_sensor():
    indices, spectra = visit()
    for density in ({}, spectra.density | {"F3": [1.0]}):
        assert shared_sites([visit(), Measured(indices, replace(spectra, density=density))]) == []


def test_the_limit_allows_for_two_eye_states_and_for_few_sensors():
    assert width(visit(), n_cues=2) > width(visit())
    assert width(visit(without=EPOC[:3])) > width(visit())


def test_several_baselines_go_by_the_patients_own_spread():
    steady, restless = ([visit(size * n) for n in (-1, 0, 1, 0)] for size in (0.01, 0.5))
    assert width(*steady) < 0.7 * width(visit()) < 0.5 * width(*restless)
    assert [marks(visit(0.45), *own)[SIDE_INDEX] for own in (steady, restless)] == ["up", "same"]


def test_people_who_are_less_steady_than_the_healthy_ones_seldom_get_the_leading_mark():
    deviation = built_in().repeats.deviation(SIDE_INDEX, "any", recorded().indices.clean_s)
    shifts = np.random.default_rng(0).normal(0, 1.4 * deviation, (400, 2))
    share = np.mean([marks(visit(a), visit(b))[SIDE_INDEX] != "same" for a, b in shifts])
    assert 0.002 < share <= 0.06

"""Pooling volunteers into a reference, on values made to order."""

import numpy as np
import pytest

from dsp.indices import BANDS, SIDE_INDEX, TRACKED_INDICES
from dsp.montage import EPOC, Montage
from dsp.screening import Limits
from models.errors import ModelError
from models.training.healthy import pool
from models.training.volunteers import TIMES_S, Measured


def recording(person, value, lab="", n_stretches=1):
    stretches = [dict.fromkeys((*TRACKED_INDICES, *BANDS), value)] * n_stretches
    return Measured(
        str(person), lab, False, frozenset(), {"any": dict.fromkeys(TIMES_S, stretches)}
    )


def pooled(recordings):
    return pool(recordings, Montage(EPOC), Limits(1, 1, 1), "site", "")


def test_a_long_recording_weighs_no_more_than_a_short_one():
    people = [recording(n, 1 + n, n_stretches=12 if n < 3 else 1) for n in range(20)]
    assert pooled(people).percentile("dar", 10, "any", 60) == pytest.approx(50, abs=5)


def test_a_small_lab_weighs_as_the_root_of_its_size():
    people = [recording(n, 1 + n / 100, "large") for n in range(36)]
    people += [recording(n, 9 + n / 100, "small") for n in range(4)]
    assert pooled(people).percentile("dar", 5, "any", 60) == pytest.approx(75, abs=10)


def test_few_people_name_a_hemisphere_in_new_ones_no_more_often_than_stated():
    rng, named = np.random.default_rng(0), []
    for _ in range(100):
        reference = pooled([recording(n, value) for n, value in enumerate(rng.normal(0, 0.1, 10))])
        named += [bool(reference.slower_side(v, "any", 60)) for v in rng.normal(0, 0.1, 100)]
    assert 0 < np.mean(named) < 0.005


def test_the_furthest_lab_widens_the_limit_and_a_single_lab_does_not():
    people = [recording(n, 0.2 + n / 100, "far") for n in range(-5, 6)]
    assert pooled(people).lab_offset == 0
    near = [recording(n, -0.05, "near") for n in range(10)]
    assert pooled(people + near).lab_offset == pytest.approx(0.2)


def test_no_repeat_is_taken_to_be_steadier_than_the_most_restless_labs_halves():
    people = [recording(n, 1 + visit / 100, "steady") for n in range(10) for visit in range(2)]
    for n in range(6):
        people.append(own := recording(n, 1.0, "restless"))
        pair = [dict.fromkeys(TRACKED_INDICES, value) for value in (1.0, 1.3)]
        own.halves["closed"] = {length: [pair] for length in TIMES_S}
    deviation = pooled(people).repeats.deviation(SIDE_INDEX, "any", 200)
    assert deviation == pytest.approx(0.3 / 2**0.5, rel=0.01)


def test_the_scatter_is_that_between_each_persons_own_recordings():
    rng = np.random.default_rng(0)
    people = [recording(n, n + rng.normal(0, 0.1)) for n in range(40) for _ in range(3)]
    repeats = pooled(people).repeats
    assert (repeats.n_people, repeats.degrees_of_freedom) == (40, 80)
    assert repeats.deviation(SIDE_INDEX, "closed", 45) == pytest.approx(0.1, rel=0.15)
    assert pooled(people[::3]).repeats is None


def test_repeats_do_not_make_more_people():
    with pytest.raises(ModelError, match=r"needs 10 people.*there are 9"):
        pooled([recording(n % 9, 1.0) for n in range(30)])

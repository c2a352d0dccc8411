"""Pooling volunteers into a reference, on values made to order."""

import numpy as np
import pytest

from dsp.indices import BANDS, SCALAR_INDICES, SIDE_INDEX
from dsp.montage import EPOC, Montage
from dsp.screening import Limits
from models.errors import ModelError
from models.training.healthy import pool
from models.training.volunteers import TIMES_S, Measured


def recording(person, value, lab="", n_stretches=1):
    stretches = [dict.fromkeys((*SCALAR_INDICES, *BANDS), value)] * n_stretches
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
    for _ in range(60):
        reference = pooled([recording(n, value) for n, value in enumerate(rng.normal(0, 0.1, 10))])
        named += [bool(reference.slower_side(v, "any", 60)) for v in rng.normal(0, 0.1, 100)]
    assert 0.01 < np.mean(named) < 0.035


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

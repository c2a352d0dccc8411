"""Honest scores."""

import numpy as np
import pytest

from models.training.parallel import Workers
from models.training.validation import Plan, cross_validate
from tests.models.support import load
from tests.support.signals import synthetic, write_csv

pytestmark = pytest.mark.slow


def test_coin_flip_labels_score_at_chance_although_each_person_is_recognisable(tmp_path):
    rng, rows = np.random.default_rng(0), ["file,person,label"]
    for person, label in enumerate(rng.permutation(["heads", "tails"] * 15)):
        eeg = 4200 + (synthetic(66, seed=person) - 4200) * rng.lognormal(0, 0.25, (14, 1))
        for part, piece in enumerate(np.split(eeg, 3, axis=1)):
            rows.append(
                f"{write_csv(tmp_path / f'{person}-{part}.csv', piece).name},p{person},{label}"
            )
    (tmp_path / "m.csv").write_text("\n".join(rows))
    found = cross_validate(load(tmp_path / "m.csv", "bands")[0], Plan(repeats=2), Workers())
    assert found.setup.n_people == 30
    assert found.scores.accuracy < 0.7
    assert found.scores.intervals["auc"][0] < 0.5


def test_poor_signal_is_counted_as_an_abstention(small):
    write_csv(small.with_name("0.csv"), np.full((14, 2560), 4200.0))
    found = cross_validate(load(small, "logistic")[0], Plan(0), Workers())
    assert (found.setup.n_people, found.setup.n_abstained) == (8, 1)
    assert np.sum(found.scores.confusion_matrix) == 7

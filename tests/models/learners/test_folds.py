"""Splitting by person."""

import numpy as np
import pytest

from models.learners.folds import split_groups


@pytest.mark.parametrize("n_folds", [0, 3])
def test_folds_keep_groups_whole(n_folds):
    groups = np.repeat(np.arange(10), 3)
    folds = split_groups(groups % 2, groups, n_folds, seed=1)
    assert sorted(row for _, test in folds for row in test) == list(range(30))
    assert all(set(groups[training]).isdisjoint(groups[test]) for training, test in folds)

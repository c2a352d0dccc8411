"""Scores counted in people."""

import numpy as np
import pytest
from sklearn import metrics

from models.training.scores import score


def test_scores_match_scikit_learn():
    rng = np.random.default_rng(0)
    y, second = rng.integers(2, size=50), rng.random(50)
    found, called = score(y, np.c_[1 - second, second], ["a", "b"]), second > 0.5
    expected = {
        "accuracy": metrics.accuracy_score(y, called),
        "balanced_accuracy": metrics.balanced_accuracy_score(y, called),
        "sensitivity": metrics.recall_score(y, called),
        "specificity": metrics.recall_score(y, called, pos_label=0),
        "precision": metrics.precision_score(y, called),
        "f1": metrics.f1_score(y, called),
        "auc": metrics.roc_auc_score(y, second),
    }
    for name, value in expected.items():
        assert found.value_of(name) == pytest.approx(value, abs=1e-4)
        assert found.intervals[name][0] < value < found.intervals[name][1]

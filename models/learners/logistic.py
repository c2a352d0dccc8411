"""A logistic regression whose penalty and confidence are set on people it did not see."""

import warnings

import numpy as np

from dsp.units import Array, Index
from models.learners.folds import split_groups
from models.learners.layers import Layer, Layers, log_loss, softmax
from models.learners.task import Task

_STRENGTHS = (0.01, 0.1, 1.0)
_SHARPNESS = np.geomspace(0.1, 4, 33)
_EXAMPLES_PER_CASE = 12


def _fit_once(task: Task, strength: float) -> tuple[Array, Array]:
    from sklearn.exceptions import ConvergenceWarning
    from sklearn.linear_model import LogisticRegression

    # A person's examples are nearly copies, so together they weigh as one observation.
    weights = task.weights * len(np.unique(task.case)) / len(task.y)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        fitted = LogisticRegression(C=strength, max_iter=300).fit(task.x, task.y, weights)
    slopes = fitted.coef_.T
    offsets = fitted.intercept_
    if task.n_classes == 2:
        return np.hstack([-slopes, slopes]) / 2, np.concatenate([-offsets, offsets]) / 2
    return slopes, offsets


def _calibrate(
    task: Task, folds: list[tuple[Index, Index]], strengths: list[float]
) -> tuple[float, float]:
    """Return the strength and the sharpness with the least loss on people left out."""
    if not folds:
        return strengths[len(strengths) // 2], 1.0
    trials = []
    for strength in strengths:
        logits = np.zeros((len(task.y), task.n_classes))
        for training, test in folds:
            slopes, offsets = _fit_once(task.take(training), strength)
            logits[test] = task.x[test] @ slopes + offsets
        for sharpness in _SHARPNESS:
            loss = log_loss(softmax(logits * sharpness), task.y, task.weights)
            trials.append((loss, strength, sharpness))
    _, strength, sharpness = min(trials)
    return strength, sharpness


def fit_calibrated(task: Task, strength: float | None = None) -> Layers:
    """Choose a temperature (Guo et al. 2017) by the loss on inner folds.

    ``strength`` is scikit-learn's C. If it is None, it is chosen in the same way.
    """
    task = task.thinned(_EXAMPLES_PER_CASE * len(np.unique(task.case)))
    folds = split_groups(task.y, task.group, 4, task.seed)
    strength, sharpness = _calibrate(task, folds, [strength] if strength else list(_STRENGTHS))
    slopes, offsets = _fit_once(task, strength)
    return Layers([Layer(slopes * sharpness, offsets * sharpness, "softmax")])

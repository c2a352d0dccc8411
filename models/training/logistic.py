"""A logistic regression whose penalty and confidence are set on people it did not see."""

import warnings

import numpy as np
from sklearn.exceptions import ConvergenceWarning
from sklearn.linear_model import LogisticRegression

from dsp.units import Array
from models.training.folds import split_groups
from models.training.layers import Layers, log_loss, softmax
from models.training.task import Task

_STRENGTHS = (0.01, 0.1, 1.0)
_SHARPNESS = np.geomspace(0.1, 4, 33)
_EXAMPLES_PER_CASE = 12


def _fit_once(task: Task, strength: float) -> tuple[Array, Array]:
    # A person's examples are nearly copies, so together they weigh as one observation.
    weights = task.weights * len(np.unique(task.case)) / len(task.y)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        fitted = LogisticRegression(C=strength, max_iter=300).fit(task.x, task.y, weights)
    slopes, offsets = fitted.coef_.T, fitted.intercept_
    if task.n_classes == 2:
        return np.hstack([-slopes, slopes]) / 2, np.concatenate([-offsets, offsets]) / 2
    return slopes, offsets


def fit_calibrated(task: Task) -> Layers:
    """Choose the penalty and a temperature (Guo et al. 2017) by the loss on inner folds."""
    task = task.thinned(_EXAMPLES_PER_CASE * len(np.unique(task.case)))
    folds = split_groups(task.y, task.group, 4, task.seed)
    strengths = [task.options["c"]] if task.options["c"] else _STRENGTHS
    best = (np.inf, strengths[len(strengths) // 2], 1.0)
    for strength in strengths if folds else ():
        logits = np.zeros((len(task.y), task.n_classes))
        for training, test in folds:
            slopes, offsets = _fit_once(task.take(training), strength)
            logits[test] = task.x[test] @ slopes + offsets
        for sharpness in _SHARPNESS:
            best = min(
                best,
                (log_loss(softmax(logits * sharpness), task.y, task.weights), strength, sharpness),
            )
    _, strength, sharpness = best
    slopes, offsets = _fit_once(task, strength)
    return Layers([(slopes * sharpness, offsets * sharpness, "softmax")])

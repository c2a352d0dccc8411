"""Scores counted in people, with 95% intervals."""

from typing import Any

import numpy as np
from scipy.stats import binomtest
from sklearn.metrics import confusion_matrix, roc_auc_score

from dsp.units import Array, Index

METRICS = ("accuracy", "balanced_accuracy", "sensitivity", "specificity", "precision", "f1", "auc")
_Estimate = tuple[float, float, float]  # value, low, high


def _proportion(hits: int, total: int) -> _Estimate | None:
    if total == 0:
        return None
    interval = binomtest(int(hits), int(total)).proportion_ci(method="wilson")
    return hits / total, interval.low, interval.high


def _f1(hits: int, mistakes: int) -> _Estimate | None:
    """F1 is a rising function of a proportion, hits over hits and mistakes."""
    overlap = _proportion(hits, hits + mistakes)
    if overlap is None:
        return None
    value, low, high = (2 * share / (1 + share) for share in overlap)
    return value, low, high


def _auc(truth: Any, score: Array) -> _Estimate | None:
    """Use Hanley and McNeil's variance in a score interval, which keeps its width at 1.0."""
    positives, negatives = int(truth.sum()), int((~truth).sum())
    if not positives or not negatives:
        return None
    auc, grid = float(roc_auc_score(truth, score)), np.linspace(0, 1, 2001)
    ties = ((positives + negatives) / 2 - 1) * ((1 - grid) / (2 - grid) + grid / (1 + grid))
    variance = grid * (1 - grid) * (1 + ties) / (positives * negatives)
    plausible = grid[(grid - auc) ** 2 <= 1.96**2 * variance + 1e-7]
    return auc, float(plausible.min()), float(plausible.max())


def _mean(estimates: list[_Estimate | None]) -> list[float] | None:
    known = [estimate for estimate in estimates if estimate is not None]
    return np.mean(known, axis=0).tolist() if known else None


def score(y: Index, probabilities: Array, labels: list[str]) -> dict[str, Any]:
    """Score one row per person. With two labels the second is positive; with more, each in turn.

    A mean over labels is given the mean of their intervals, which errs on the wide side.
    """
    classes = list(range(len(labels)))
    matrix = (
        confusion_matrix(y, probabilities.argmax(axis=1), labels=classes)
        if len(y)
        else np.zeros((len(labels),) * 2, int)
    )
    hits, actual, called, n = matrix.diagonal(), matrix.sum(axis=1), matrix.sum(axis=0), len(y)
    positive = classes[1:] if len(labels) == 2 else classes
    estimates = {
        "accuracy": [_proportion(hits.sum(), n)],
        "balanced_accuracy": [_proportion(hits[c], actual[c]) for c in classes],
        "sensitivity": [_proportion(hits[c], actual[c]) for c in positive],
        "specificity": [
            _proportion(n - actual[c] - called[c] + hits[c], n - actual[c]) for c in positive
        ],
        "precision": [_proportion(hits[c], called[c]) for c in positive],
        "f1": [_f1(hits[c], actual[c] + called[c] - 2 * hits[c]) for c in positive],
        "auc": [_auc(y == c, probabilities[:, c]) for c in positive],
    }
    means = {name: _mean(each) for name, each in estimates.items()}
    return {
        **{name: round(mean[0], 4) if mean else None for name, mean in means.items()},
        "intervals": {
            name: [round(end, 4) for end in mean[1:]] if mean else None
            for name, mean in means.items()
        },
        "chance": {
            "accuracy": round(float(actual.max() / n), 4) if n else None,
            "balanced_accuracy": round(1 / len(labels), 4),
            "auc": 0.5,
        },
        "labels": labels,
        "positive_label": labels[1] if len(labels) == 2 else None,
        "confusion_matrix": matrix.tolist(),
    }

"""Scores counted in people, with 95% intervals."""

from typing import Literal, NamedTuple, TypeAlias, get_args

import msgspec
import numpy as np
from scipy.stats import binomtest
from sklearn.metrics import confusion_matrix, roc_auc_score

from dsp.units import Array, Index, Mask

Metric: TypeAlias = Literal[
    "accuracy", "balanced_accuracy", "sensitivity", "specificity", "precision", "f1", "auc"
]
METRICS: tuple[Metric, ...] = get_args(Metric)


class Scores(msgspec.Struct, frozen=True):
    """A metric and its interval are None where there is nobody to count."""

    accuracy: float | None
    balanced_accuracy: float | None
    sensitivity: float | None
    specificity: float | None
    precision: float | None
    f1: float | None
    auc: float | None
    intervals: dict[Metric, tuple[float, float] | None]
    chance: dict[Metric, float | None]  # only for the metrics that have such a level
    labels: list[str]
    positive_label: str | None  # None where each label is positive in turn
    confusion_matrix: list[list[int]]  # rows are true labels, and columns answers

    def value_of(self, metric: Metric) -> float | None:
        """Return a metric by its name."""
        value: float | None = getattr(self, metric)
        return value


class _Estimate(NamedTuple):
    value: float
    low: float
    high: float


def _proportion(hits: int, total: int) -> _Estimate | None:
    if total == 0:
        return None
    interval = binomtest(int(hits), int(total)).proportion_ci(method="wilson")
    return _Estimate(hits / total, interval.low, interval.high)


def _f1(hits: int, mistakes: int) -> _Estimate | None:
    """F1 is a rising function of a proportion, hits over hits and mistakes."""
    overlap = _proportion(hits, hits + mistakes)
    if overlap is None:
        return None
    return _Estimate(*(2 * share / (1 + share) for share in overlap))


def _auc(truth: Mask, score: Array) -> _Estimate | None:
    """Use Hanley and McNeil's variance in a score interval, which keeps its width at 1.0."""
    positives = int(truth.sum())
    negatives = len(truth) - positives
    if not positives or not negatives:
        return None
    auc = float(roc_auc_score(truth, score))
    grid = np.linspace(0, 1, 2001)
    ties = ((positives + negatives) / 2 - 1) * ((1 - grid) / (2 - grid) + grid / (1 + grid))
    variance = grid * (1 - grid) * (1 + ties) / (positives * negatives)
    plausible = grid[(grid - auc) ** 2 <= 1.96**2 * variance + 1e-7]
    return _Estimate(auc, float(plausible.min()), float(plausible.max()))


def _rounded_mean(estimates: list[_Estimate | None]) -> _Estimate | None:
    known = [estimate for estimate in estimates if estimate is not None]
    if not known:
        return None
    return _Estimate(*(round(float(mean), 4) for mean in np.mean(known, axis=0)))


def _estimates(
    y: Index, probabilities: Array, matrix: Index
) -> dict[Metric, list[_Estimate | None]]:
    """Return each metric once for each class that it is averaged over."""
    n = len(y)
    hits = matrix.diagonal()
    actual = matrix.sum(axis=1)
    called = matrix.sum(axis=0)
    classes = range(len(matrix))
    positive = classes[1:] if len(classes) == 2 else classes
    return {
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


def score(y: Index, probabilities: Array, labels: list[str]) -> Scores:
    """Score one row per person. With two labels the second is positive; with more, each in turn.

    A mean over labels is given the mean of their intervals, which errs on the wide side.
    """
    n_classes = len(labels)
    if len(y):
        matrix = confusion_matrix(y, probabilities.argmax(axis=1), labels=list(range(n_classes)))
        commonest_share = round(float(matrix.sum(axis=1).max() / len(y)), 4)
    else:
        matrix = np.zeros((n_classes, n_classes), int)
        commonest_share = None
    values: dict[str, float | None] = {}
    intervals: dict[Metric, tuple[float, float] | None] = {}
    for metric, estimates in _estimates(y, probabilities, matrix).items():
        mean = _rounded_mean(estimates)
        values[metric] = None if mean is None else mean.value
        intervals[metric] = None if mean is None else (mean.low, mean.high)
    return Scores(
        **values,
        intervals=intervals,
        chance={
            "accuracy": commonest_share,
            "balanced_accuracy": round(1 / n_classes, 4),
            "auc": 0.5,
        },
        labels=labels,
        positive_label=labels[1] if n_classes == 2 else None,
        confusion_matrix=matrix.tolist(),
    )


def average_repeats(repeats: list[Scores]) -> Scores:
    """Average each metric and its interval. The confusion matrix is that of the first repeat."""
    values: dict[str, float] = {}
    intervals = dict(repeats[0].intervals)
    for metric in METRICS:
        known = [value for each in repeats if (value := each.value_of(metric)) is not None]
        ends = [pair for each in repeats if (pair := each.intervals[metric]) is not None]
        if known:
            values[metric] = round(float(np.mean(known)), 4)
            low, high = np.mean(ends, axis=0).round(4).tolist()
            intervals[metric] = (low, high)
    return msgspec.structs.replace(repeats[0], **values, intervals=intervals)

"""A Kohonen map with one unit per class, trained on the Gram matrix of its examples."""

from collections.abc import Iterable

import numpy as np

from dsp.units import Array, Index
from models.learners.layers import Layer, Layers, softmax
from models.learners.task import Task

_RATE = 0.05
_REDUCTION = 0.1
_LEAST_RATE = 1e-4
_MAX_EPOCHS = 1000


def train_map(gram: Array, start: Array, orders: Iterable[Index]) -> tuple[Array, list[float]]:
    """Run Kohonen's rule on units held as mixtures of the examples, (n_units, n_examples).

    A unit only ever moves towards an example, so the Gram matrix is all it needs, and half a
    million features cost no more than ten. Returns the mixtures and each epoch's mean distance.
    """
    mixtures = start.copy()
    products = mixtures @ gram  # of each unit with each example
    norms = (products * mixtures).sum(axis=1)
    rate = _RATE
    errors = []
    for order in orders:
        total = 0.0
        for example in order:
            distances = norms - 2 * products[:, example] + gram[example, example]
            winner = distances.argmin()
            total += distances[winner]
            between = norms[winner] + rate * (gram[example, example] - norms[winner])
            norms[winner] = between - rate * (1 - rate) * distances[winner]
            products[winner] += rate * (gram[example] - products[winner])
            mixtures[winner] *= 1 - rate
            mixtures[winner, example] += rate
        errors.append(float(total / len(order)))
        rate *= 1 - _REDUCTION
        if rate < _LEAST_RATE:
            break
    return mixtures, errors


def fit_map(task: Task, *, by_relevance: bool, from_classes: bool = True) -> Layers:
    """Start one unit for each class, train without labels, then name the units.

    ``from_classes`` starts them at the classes' means, and otherwise at those of random shares.
    ``by_relevance`` weights each feature by how much it differs between the classes. With equal
    weights the map follows whatever varies most, which is seldom the label.
    """
    membership = np.eye(task.n_classes)[task.y].T * task.weights
    membership /= membership.sum(axis=1, keepdims=True)
    weighted = task.x.copy()
    if by_relevance:
        relevance = (membership @ task.x).var(axis=0).astype(np.float32) ** 2
        weighted *= relevance / (relevance.mean() + 1e-12)
    gram = (weighted @ task.x.T).astype(np.float64)
    rng = np.random.default_rng(task.seed)
    start = membership
    if not from_classes:
        shares = np.eye(task.n_classes)[rng.permutation(len(gram)) % task.n_classes].T
        start = shares / shares.sum(axis=1, keepdims=True)
    orders = (rng.permutation(len(gram)) for _ in range(_MAX_EPOCHS))
    mixtures, errors = train_map(gram, start, orders)
    half_norms = (mixtures @ gram * mixtures).sum(axis=1) / 2
    closeness = gram @ mixtures.T - half_norms
    sharpness = 2 / (np.std(closeness - closeness.mean(axis=1, keepdims=True)) + 1e-9)
    units = (mixtures * sharpness).astype(np.float32) @ weighted
    # A unit stands for each class in proportion to the share of that class which it attracts.
    meaning = (membership @ softmax(closeness * sharpness)).T + 1e-6
    return Layers(
        [
            Layer(units.T, -half_norms * sharpness, "softmax"),
            Layer(meaning / meaning.sum(axis=1, keepdims=True), np.zeros(task.n_classes), "none"),
        ],
        curves={"training": [error / task.x.shape[1] for error in errors]},
    )

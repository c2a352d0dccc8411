"""Djamal, Gustiawan and Djajasasmita: 14 groups of wavelet features into a Kohonen map."""

from typing import TYPE_CHECKING

import numpy as np

from dsp.units import Array, Index
from dsp.wavelets import LEAF_BANDS
from models.methods.base import FORM, PAIRS, Block, Method, Option
from models.methods.paper_features import SpanExtractor, band_size

if TYPE_CHECKING:
    from models.training.task import Fitted, Task

_SPAN_S = 180
_GROUPS = {**LEAF_BANDS, "mu": LEAF_BANDS["alpha"], "amplitude": None}
_RATE, _REDUCTION, _LEAST_RATE, _MAX_EPOCHS = 0.05, 0.1, 1e-4, 1000


class SomFeatures(SpanExtractor):
    """Per group and pair: the left and the right channel, then left minus right."""

    def spans(self) -> list[tuple[tuple[int, int] | None, int, int]]:
        """Every group covers the whole protocol."""
        return [(band, 0, _SPAN_S) for band in _GROUPS.values()]

    def _pairs_of(self, group: str) -> list[int]:
        return [self.motor] if group == "mu" else list(range(len(self.montage.pairs)))

    def blocks(self) -> list[Block]:
        """Seven groups and their seven asymmetries."""
        return [
            Block(name, pair, n_rows * band_size(band, _SPAN_S, literal=self.literal))
            for group, band in _GROUPS.items()
            for pair in self._pairs_of(group)
            for name, n_rows in ((group, 2), (f"{group}_asymmetry", 1))
        ]

    def assemble(self, values: list[Array]) -> Array:
        """Follow the order of ``blocks``."""
        parts = []
        for group, rows in zip(_GROUPS, values, strict=True):
            for pair in self._pairs_of(group):
                left, right = rows[2 * pair : 2 * pair + 2]
                parts += [left, right, left - right]
        return np.concatenate(parts)


def train_map(gram: Array, start: Array, orders: list[Index]) -> tuple[Array, list[float]]:
    """Run Kohonen's rule on units held as mixtures of the examples, (n_units, n_examples).

    A unit only ever moves towards an example, so the Gram matrix is all it needs, and half a
    million features cost no more than ten. Returns the mixtures and each epoch's mean distance.
    """
    mixtures, rate, errors = start.copy(), _RATE, []
    for order in orders:
        total = 0.0
        for example in order:
            products = mixtures @ gram
            distances = (products * mixtures).sum(axis=1) - 2 * products[:, example]
            winner = distances.argmin()
            total += distances[winner] + gram[example, example]
            mixtures[winner] *= 1 - rate
            mixtures[winner, example] += rate
        errors.append(float(total / len(order)))
        rate *= 1 - _REDUCTION
        if rate < _LEAST_RATE:
            break
    return mixtures, errors


def fit(task: "Task") -> "Fitted":
    """Start one unit at each class's mean, train without labels, then name the units."""
    from models.training.layers import Layers, softmax

    membership = np.eye(task.n_classes)[task.y].T * task.weights
    membership /= membership.sum(axis=1, keepdims=True)
    # With equal weights the map follows whatever varies most, which is seldom the label.
    relevance = (membership @ task.x).var(axis=0).astype(np.float32) ** 2
    weighted = task.x * (
        relevance / (relevance.mean() + 1e-12) if task.options["weights"] == "relevance" else 1
    )
    gram = (weighted @ task.x.T).astype(np.float64)
    rng = np.random.default_rng(task.seed)
    orders = [rng.permutation(len(gram)) for _ in range(_MAX_EPOCHS)]
    mixtures, errors = train_map(gram, membership, orders)
    half_norms = (mixtures @ gram * mixtures).sum(axis=1) / 2
    closeness = gram @ mixtures.T - half_norms
    sharpness = 2 / (np.std(closeness - closeness.mean(axis=1, keepdims=True)) + 1e-9)
    units = (mixtures * sharpness).astype(np.float32) @ weighted
    # A unit stands for each class in proportion to the share of that class which it attracts.
    meaning = (membership @ softmax(closeness * sharpness)).T + 1e-6
    return Layers(
        [
            (units.T, -half_norms * sharpness, "softmax"),
            (meaning / meaning.sum(axis=1, keepdims=True), np.zeros(task.n_classes), "none"),
        ],
        curves={"training": [error / task.x.shape[1] for error in errors]},
    )


METHOD = Method(
    name="som",
    extractor=SomFeatures,
    fit=fit,
    pooling="last",
    options={
        **FORM,
        "weights": Option("relevance", choices=("relevance", "equal")),
        "groups": Option(None, list),
        **PAIRS,
    },
    span_s=_SPAN_S,
    cheap=True,
)

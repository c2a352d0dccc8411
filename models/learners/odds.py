"""Weighing the classes of a classifier that was trained on even ones."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from dsp.units import Array
from models.card import OUTPUT
from models.learners.layers import constant
from models.learners.task import Curves, Fitted, Inputs

if TYPE_CHECKING:
    import onnx


def weighed(probabilities: Array, odds: Array) -> Array:
    """Apply Bayes' rule to (n, n_classes), with one factor for each class."""
    products = probabilities * odds
    return np.asarray(products / products.sum(axis=1, keepdims=True))


@dataclass(frozen=True)
class WithOdds:
    """Another classifier, whose probabilities are multiplied by ``odds`` and add up to 1 again."""

    even: Fitted
    odds: Array

    @property
    def curves(self) -> Curves:
        """Return the other's."""
        return self.even.curves

    def predict(self, x: Inputs) -> Array:
        """Return probabilities, (n, n_classes)."""
        return weighed(self.even.predict(x), self.odds)

    def to_onnx(self) -> "onnx.ModelProto":
        """Put two operators after the other's graph."""
        from onnx import helper

        model = self.even.to_onnx()
        next(node for node in model.graph.node if node.output[0] == OUTPUT).output[0] = "even"
        model.graph.initializer.append(constant("odds", self.odds))
        model.graph.node.extend(
            [
                helper.make_node("Mul", ["even", "odds"], ["weighed"]),
                helper.make_node("LpNormalization", ["weighed"], [OUTPUT], axis=1, p=1),
            ]
        )
        return model

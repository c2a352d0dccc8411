"""Standardising features, in numpy and at the front of an ONNX graph."""

from dataclasses import dataclass

import numpy as np
import onnx
from numpy.typing import ArrayLike
from onnx import helper

from models.card import INPUT
from models.learners.layers import constant, matrix_port
from models.learners.task import SCALED, Inputs

# Beyond this many deviations a value is an accident, and must not decide the answer alone.
_CLIP = 6.0


@dataclass(frozen=True)
class Scaler:
    """Standardises each feature, and puts the training mean in place of NaN."""

    mean: Inputs
    factor: Inputs

    @classmethod
    def of(cls, x: Inputs) -> "Scaler":
        """Measure (n, n_features)."""
        counts = np.maximum((~np.isnan(x)).sum(axis=0), 1)
        mean = (np.nansum(x, axis=0) / counts).astype(np.float32)
        deviation = np.sqrt(np.nansum((x - mean) ** 2, axis=0) / counts)
        return cls(mean, (1 / np.where(deviation > 1e-6, deviation, np.inf)).astype(np.float32))

    def __call__(self, x: Inputs) -> Inputs:
        """Apply the scaling."""
        return np.ascontiguousarray(
            np.nan_to_num((x - self.mean) * self.factor).clip(-_CLIP, _CLIP)
        )

    def prepend_to(self, graph: onnx.GraphProto) -> None:
        """Put the same steps in front of a graph."""
        values: dict[str, ArrayLike] = {
            "mean": self.mean,
            "factor": self.factor,
            "zero": 0,
            "low": -_CLIP,
            "high": _CLIP,
        }
        graph.initializer.extend(
            constant(f"scaler_{name}", value) for name, value in values.items()
        )
        steps = [
            ("Sub", [INPUT, "scaler_mean"], "scaler_centred"),
            ("Mul", ["scaler_centred", "scaler_factor"], "scaler_standard"),
            ("IsNaN", ["scaler_standard"], "scaler_missing"),
            ("Where", ["scaler_missing", "scaler_zero", "scaler_standard"], "scaler_filled"),
            ("Clip", ["scaler_filled", "scaler_low", "scaler_high"], SCALED),
        ]
        for place, (operator, inputs, output) in enumerate(steps):
            graph.node.insert(
                place, helper.make_node(operator, inputs, [output], name=f"make_{output}")
            )
        graph.input.pop()
        graph.input.append(matrix_port(INPUT, len(self.mean)))

"""Dense layers in numpy, and the same layers as an ONNX graph."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import onnx
from onnx import TensorProto, helper, numpy_helper

from dsp.units import Array, Index
from models.runtime import OUTPUT
from models.training.task import OPSET, SCALED, Curves, Inputs


def softmax(logits: Array) -> Array:
    """Normalise exponentials along the last axis."""
    exponentials = np.exp(logits - logits.max(axis=-1, keepdims=True))
    return np.asarray(exponentials / exponentials.sum(axis=-1, keepdims=True))


def sigmoid(logits: Array) -> Array:
    """Return the logistic function, in a form that cannot overflow."""
    return np.asarray((1 + np.tanh(logits / 2)) / 2)


def log_loss(probabilities: Array, y: Index, weights: Array | None = None) -> float:
    """Return the mean negative log probability of the true class."""
    return float(
        np.average(-np.log(probabilities[np.arange(len(y)), y].clip(1e-6)), weights=weights)
    )


# Each activation in numpy, and as ONNX operators. "shares" are sigmoids scaled to a sum of 1.
_ACTIVATIONS: dict[str, tuple[Any, list[tuple[str, dict[str, Any]]]]] = {
    "none": (lambda values: values, []),
    "tanh": (np.tanh, [("Tanh", {})]),
    "softmax": (softmax, [("Softmax", {})]),
    "shares": (
        lambda values: softmax(-np.logaddexp(0, -values)),
        [("Neg", {}), ("Softplus", {}), ("Neg", {}), ("Softmax", {})],
    ),
}


def constant(name: str, values: Any) -> onnx.TensorProto:
    """Return a float32 initializer."""
    return numpy_helper.from_array(np.asarray(values, dtype=np.float32), name)


def matrix_port(name: str, width: int) -> onnx.ValueInfoProto:
    """Describe a float32 input or output of shape (any, width)."""
    return helper.make_tensor_value_info(name, TensorProto.FLOAT, ["n", width])


@dataclass
class Layers:
    """A chain of (weights (n_in, n_out), bias, activation) that ends in probabilities."""

    layers: list[tuple[Any, Any, str]]
    curves: Curves = field(default_factory=dict)

    def predict(self, x: Inputs) -> Array:
        """Run the chain."""
        values: Any = x
        for weights, bias, activation in self.layers:
            values = _ACTIVATIONS[activation][0](values @ weights + bias)
        return np.asarray(values, dtype=np.float64)

    def to_onnx(self) -> onnx.ModelProto:
        """Write the chain as Gemm operators."""
        nodes: list[onnx.NodeProto] = []
        constants, name = [], SCALED
        for number, (weights, bias, activation) in enumerate(self.layers):
            constants += [constant(f"weights{number}", weights), constant(f"bias{number}", bias)]
            extra = [f"weights{number}", f"bias{number}"]
            for operator, attributes in [("Gemm", {}), *_ACTIVATIONS[activation][1]]:
                nodes.append(
                    helper.make_node(operator, [name, *extra], [f"step{len(nodes)}"], **attributes)
                )
                name, extra = nodes[-1].output[0], []
        nodes[-1].output[0] = OUTPUT
        ports = (
            [matrix_port(SCALED, len(self.layers[0][0]))],
            [matrix_port(OUTPUT, len(self.layers[-1][1]))],
        )
        graph = helper.make_graph(nodes, "layers", *ports, constants)
        return helper.make_model(
            graph, opset_imports=[helper.make_opsetid("", OPSET)], ir_version=8
        )

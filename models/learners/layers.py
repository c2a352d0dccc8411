"""Dense layers in numpy, and the same layers as an ONNX graph."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Literal, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from dsp.units import Array, Index
from models.card import OUTPUT
from models.learners.task import OPSET, SCALED, Curves, Inputs

if TYPE_CHECKING:
    import onnx

Activation: TypeAlias = Literal["none", "tanh", "softmax", "shares"]


def softmax(logits: Array) -> Array:
    """Normalise exponentials along the last axis."""
    exponentials = np.exp(logits - logits.max(axis=-1, keepdims=True))
    return np.asarray(exponentials / exponentials.sum(axis=-1, keepdims=True))


def sigmoid(logits: Array) -> Array:
    """Return the logistic function, in a form that cannot overflow."""
    return np.asarray((1 + np.tanh(logits / 2)) / 2)


def log_loss(probabilities: Array, y: Index, weights: Array | None = None) -> float:
    """Return the mean negative log probability of the true class."""
    of_true_class = probabilities[np.arange(len(y)), y]
    return float(np.average(-np.log(of_true_class.clip(1e-6)), weights=weights))


def _shares(logits: Array) -> Array:
    """Return sigmoids scaled to a sum of 1."""
    return softmax(-np.logaddexp(0, -logits))


_IN_NUMPY: dict[Activation, Callable[[Array], Array]] = {
    "none": lambda values: values,
    "tanh": np.tanh,
    "softmax": softmax,
    "shares": _shares,
}
_IN_ONNX: dict[Activation, list[str]] = {
    "none": [],
    "tanh": ["Tanh"],
    "softmax": ["Softmax"],
    "shares": ["Neg", "Softplus", "Neg", "Softmax"],
}


def constant(name: str, values: ArrayLike) -> "onnx.TensorProto":
    """Return a float32 initializer."""
    from onnx import numpy_helper

    return numpy_helper.from_array(np.asarray(values, dtype=np.float32), name)


def matrix_port(name: str, width: int) -> "onnx.ValueInfoProto":
    """Describe a float32 input or output of shape (any, width)."""
    from onnx import TensorProto, helper

    return helper.make_tensor_value_info(name, TensorProto.FLOAT, ["n", width])


class Layer(NamedTuple):
    """``weights`` is (n_in, n_out), and ``bias`` is (n_out,)."""

    weights: Array
    bias: Array
    activation: Activation


@dataclass
class Layers:
    """A chain of layers that ends in probabilities."""

    layers: list[Layer]
    curves: Curves = field(default_factory=dict)

    def predict(self, x: Inputs) -> Array:
        """Run the chain."""
        values: Inputs | Array = x
        for layer in self.layers:
            values = _IN_NUMPY[layer.activation](values @ layer.weights + layer.bias)
        return np.asarray(values, dtype=np.float64)

    def to_onnx(self) -> "onnx.ModelProto":
        """Write the chain as Gemm operators."""
        from onnx import helper

        constants = []
        steps: list[tuple[str, list[str]]] = []  # each operator, and the constants that it takes
        for number, layer in enumerate(self.layers):
            weights = constant(f"weights{number}", layer.weights)
            bias = constant(f"bias{number}", layer.bias)
            constants += [weights, bias]
            steps.append(("Gemm", [weights.name, bias.name]))
            steps += [(operator, []) for operator in _IN_ONNX[layer.activation]]
        nodes = []
        source = SCALED
        for number, (operator, names) in enumerate(steps):
            result = OUTPUT if number == len(steps) - 1 else f"step{number}"
            nodes.append(helper.make_node(operator, [source, *names], [result]))
            source = result
        graph = helper.make_graph(
            nodes,
            "layers",
            inputs=[matrix_port(SCALED, len(self.layers[0].weights))],
            outputs=[matrix_port(OUTPUT, len(self.layers[-1].bias))],
            initializer=constants,
        )
        return helper.make_model(
            graph, opset_imports=[helper.make_opsetid("", OPSET)], ir_version=8
        )

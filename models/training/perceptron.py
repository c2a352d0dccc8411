"""A perceptron with one hidden layer, trained by Levenberg-Marquardt or by backpropagation."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import scipy.linalg

from dsp.units import Array
from models.training.folds import split_groups
from models.training.layers import Layers, log_loss, sigmoid
from models.training.task import Curves, Task

# The dual system has one row per example and class; this many solve in a fraction of a second.
_MAX_ROWS = 3000
_PATIENCE = {"lm": 4, "backprop": 100}
_EPOCHS = {"lm": 25, "backprop": 600}


def _with_bias(values: Array) -> Array:
    return np.hstack([values, np.ones((len(values), 1))])


@dataclass(frozen=True)
class Perceptron:
    """Tanh hidden units and sigmoid outputs. The last row of each matrix is its bias."""

    hidden: Array
    output: Array

    @classmethod
    def random(cls, n_inputs: int, n_outputs: int, rng: np.random.Generator) -> "Perceptron":
        """Use the paper's hidden size, the root of inputs times outputs."""
        n_hidden = round(math.sqrt(n_inputs * n_outputs))
        return cls(
            rng.normal(0, 0.3 / math.sqrt(n_inputs), (n_inputs + 1, n_hidden)),
            rng.normal(0, 1 / math.sqrt(n_hidden), (n_hidden + 1, n_outputs)),
        )

    def forward(self, inputs: Array) -> tuple[Array, Array]:
        """Return the hidden values, with bias, and the outputs, for inputs with bias."""
        hidden = _with_bias(np.tanh(inputs @ self.hidden))
        return hidden, sigmoid(hidden @ self.output)

    def layers(self) -> list[tuple[Array, Array, str]]:
        """Return the weights as ``Layers`` takes them."""
        return [
            (self.hidden[:-1], self.hidden[-1], "tanh"),
            (self.output[:-1], self.output[-1], "shares"),
        ]


class Linearisation:
    """The Jacobian J of the weighted outputs, held as layer inputs and deltas, never formed."""

    def __init__(self, net: Perceptron, inputs: Array, targets: Array, root_weights: Array) -> None:
        self._net, self._inputs = net, inputs
        self._hidden, outputs = net.forward(inputs)
        self.residuals = (targets - outputs) * root_weights[:, None]
        self._output_deltas = outputs * (1 - outputs) * root_weights[:, None]
        slopes = 1 - self._hidden[:, None, :-1] ** 2
        self._hidden_deltas = self._output_deltas[:, :, None] * net.output[:-1].T * slopes

    def gram(self, input_gram: Array) -> Array:
        """Return J J^T, of (n_examples * n_outputs) squared, given inputs @ inputs.T."""
        n, n_outputs = self.residuals.shape
        deltas = self._hidden_deltas.reshape(n * n_outputs, -1)
        gram = (deltas @ deltas.T).reshape(n, n_outputs, n, n_outputs)
        gram *= input_gram[:, None, :, None]
        for output in range(n_outputs):
            scaled = self._hidden * self._output_deltas[:, output, None]
            gram[:, output, :, output] += scaled @ scaled.T
        return np.asarray(gram.reshape(n * n_outputs, -1))

    def moved(self, multipliers: Array) -> Perceptron:
        """Return the network moved by J^T @ multipliers, which are shaped like the residuals."""
        hidden_step = self._inputs.T @ np.einsum("nc,nch->nh", multipliers, self._hidden_deltas)
        output_step = self._hidden.T @ (multipliers * self._output_deltas)
        return Perceptron(self._net.hidden + hidden_step, self._net.output + output_step)

    def damped_step(self, gram: Array, damping: float) -> Perceptron:
        """Step by J^T (J J^T + damping I)^-1 r, which equals (J^T J + damping I)^-1 J^T r."""
        system = gram.copy()
        system.flat[:: len(system) + 1] += damping
        factor = scipy.linalg.cho_factor(system.T, overwrite_a=True, check_finite=False)
        return self.moved(
            scipy.linalg.cho_solve(factor, self.residuals.ravel()).reshape(self.residuals.shape)
        )


def _epochs(task: Task, net: Perceptron) -> Iterator[Perceptron]:
    inputs, targets = _with_bias(task.x.astype(np.float64)), np.eye(task.n_classes)[task.y]
    problem = (inputs, targets, np.sqrt(task.weights))
    if task.options["optimizer"] == "backprop":
        while True:
            here = Linearisation(net, *problem)
            net = here.moved(here.residuals * (task.options["rate"] or 0.5) / len(inputs))
            yield net
    # Heavy damping at first: with far more weights than people, a full step only memorises.
    input_gram, damping = inputs @ inputs.T, float(len(inputs))
    while True:
        here = Linearisation(net, *problem)
        gram = here.gram(input_gram)
        while True:
            net = here.damped_step(gram, damping)
            if np.sum(Linearisation(net, *problem).residuals ** 2) < np.sum(here.residuals**2):
                break
            if (damping := damping * 10) > 1e10:
                return
        damping = max(damping / 3, 1e-4)
        yield net


def fit_perceptron(task: Task) -> Layers:
    """Keep the epoch that does best on a fifth of the training people, who are set aside."""
    folds = split_groups(task.y, task.group, 5, task.seed)
    mixed = [fold for fold in folds if len(set(task.y[fold[1]])) == task.n_classes]
    training, check = (task.take(rows) for rows in mixed[0]) if mixed else (task, task)
    training = training.thinned(_MAX_ROWS // task.n_classes)
    optimizer = task.options["optimizer"]
    start = Perceptron.random(task.x.shape[1], task.n_classes, np.random.default_rng(task.seed))
    best, least, best_epoch = start, np.inf, 0
    curves: Curves = {"training": []}
    for epoch, net in zip(
        range(task.options["epochs"] or _EPOCHS[optimizer]), _epochs(training, start), strict=False
    ):
        predict = Layers(net.layers()).predict
        curves["training"].append(log_loss(predict(training.x), training.y, training.weights))
        if task.watch is not None:
            curves.setdefault("held_out", []).append(
                log_loss(predict(task.watch[0]), task.watch[1])
            )
        errors = ((predict(check.x) - np.eye(task.n_classes)[check.y]) ** 2).sum(axis=1)
        if (loss := float(np.average(errors, weights=check.weights))) < least:
            best, least, best_epoch = net, loss, epoch
        elif epoch - best_epoch >= _PATIENCE[optimizer]:
            break
    return Layers(list(best.layers()), curves)

"""A perceptron with one hidden layer, trained by Levenberg-Marquardt or by backpropagation."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice
from typing import Literal

import numpy as np

from dsp.units import Array
from models.learners.folds import split_groups
from models.learners.layers import Layer, Layers, log_loss, sigmoid
from models.learners.task import Curves, Task

# The dual system has one row per example and class; this many solve in a fraction of a second.
_MAX_ROWS = 3000
_PATIENCE = {"lm": 4, "backprop": 100}
_EPOCHS = {"lm": 25, "backprop": 600}
_BACKPROP_RATE = 0.5
_LEAST_DAMPING = 1e-4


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

    def layers(self) -> list[Layer]:
        """Return the weights as ``Layers`` takes them."""
        return [
            Layer(self.hidden[:-1], self.hidden[-1], "tanh"),
            Layer(self.output[:-1], self.output[-1], "shares"),
        ]


class Linearisation:
    """The Jacobian J of the weighted outputs, held as layer inputs and deltas, never formed."""

    def __init__(self, net: Perceptron, inputs: Array, targets: Array, root_weights: Array) -> None:
        self._net = net
        self._inputs = inputs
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
        import scipy.linalg

        system = gram.copy()
        system.flat[:: len(system) + 1] += damping
        factor = scipy.linalg.cho_factor(system.T, overwrite_a=True, check_finite=False)
        return self.moved(
            scipy.linalg.cho_solve(factor, self.residuals.ravel()).reshape(self.residuals.shape)
        )


def _problem(task: Task) -> tuple[Array, Array, Array]:
    """Return the inputs, targets and root weights that a ``Linearisation`` takes."""
    inputs = _with_bias(task.x.astype(np.float64))
    return inputs, np.eye(task.n_classes)[task.y], np.sqrt(task.weights)


def _backpropagation(task: Task, net: Perceptron, rate: float) -> Iterator[Perceptron]:
    """Yield the network after each epoch, without end."""
    inputs, targets, root_weights = _problem(task)
    while True:
        here = Linearisation(net, inputs, targets, root_weights)
        net = here.moved(here.residuals * rate / len(inputs))
        yield net


def _levenberg_marquardt(
    task: Task, net: Perceptron, first_damping: float | None
) -> Iterator[Perceptron]:
    """Yield the network after each epoch, until no step lowers the error."""
    inputs, targets, root_weights = _problem(task)
    input_gram = inputs @ inputs.T
    # Heavy damping at first: with far more weights than people, a full step only memorises.
    damping = first_damping or float(len(inputs))
    least_damping = min(damping, _LEAST_DAMPING)
    while True:
        here = Linearisation(net, inputs, targets, root_weights)
        gram = here.gram(input_gram)
        while True:
            with suppress(np.linalg.LinAlgError):  # too little damping to be solved
                net = here.damped_step(gram, damping)
                there = Linearisation(net, inputs, targets, root_weights)
                if np.sum(there.residuals**2) < np.sum(here.residuals**2):
                    break
            damping *= 10
            if damping > 1e10:
                return
        damping = max(damping / 3, least_damping)
        yield net


def _set_aside(task: Task) -> tuple[Task, Task]:
    """Return four fifths of the people, and a fifth with every class; failing that, all twice."""
    for training, check in split_groups(task.y, task.group, 5, task.seed):
        if len(set(task.y[check])) == task.n_classes:
            return task.take(training), task.take(check)
    return task, task


def _squared_error(model: Layers, task: Task) -> float:
    errors = ((model.predict(task.x) - np.eye(task.n_classes)[task.y]) ** 2).sum(axis=1)
    return float(np.average(errors, weights=task.weights))


def fit_perceptron(
    task: Task,
    optimizer: Literal["lm", "backprop"],
    epochs: int | None = None,
    rate: float | None = None,
    *,
    stop_early: bool = True,
) -> Layers:
    """Keep the epoch that does best on a fifth of the people, who are set aside; or the last.

    ``epochs`` is the most to run. Levenberg-Marquardt has no learning ``rate`` but its damping,
    the mu of Fadiyah and Djamal's equation 7, and so starts that there.
    """
    training, check = _set_aside(task) if stop_early else (task, task)
    training = training.thinned(_MAX_ROWS // task.n_classes)
    start = Perceptron.random(task.x.shape[1], task.n_classes, np.random.default_rng(task.seed))
    if optimizer == "backprop":
        nets = _backpropagation(training, start, rate or _BACKPROP_RATE)
    else:
        nets = _levenberg_marquardt(training, start, rate)
    best = start
    best_epoch = 0
    least_error = np.inf
    curves: Curves = {"training": []}
    for epoch, net in enumerate(islice(nets, epochs or _EPOCHS[optimizer])):
        model = Layers(net.layers())
        curves["training"].append(log_loss(model.predict(training.x), training.y, training.weights))
        if task.watch is not None:
            held_out = log_loss(model.predict(task.watch.x), task.watch.y)
            curves.setdefault("held_out", []).append(held_out)
        error = _squared_error(model, check)
        if error < least_error or not stop_early:
            best = net
            best_epoch = epoch
            least_error = error
        elif epoch - best_epoch >= _PATIENCE[optimizer]:
            break
    return Layers(best.layers(), curves)

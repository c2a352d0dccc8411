"""Training a PyTorch network, and exporting it."""

import io
import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Literal

import numpy as np

from dsp.units import Array
from models.card import OUTPUT
from models.learners.layers import log_loss
from models.learners.task import OPSET, SCALED, Curves, Fitted, Inputs, Task

if TYPE_CHECKING:
    import onnx
    from torch import nn, optim


@dataclass(frozen=True)
class Schedule:
    """How to train; ``rate`` is the learning rate, and ``batch`` the most examples in a step.

    ``noise`` is added to the inputs, in their standard deviations. With few examples, epochs are
    added until there are ``least_steps``.
    """

    epochs: int
    rate: float
    batch: int
    optimizer: Literal["adam", "sgd", "adadelta"] = "adam"
    noise: float = 0.0
    least_steps: int = 0

    def unless(self, epochs: int | None, rate: float | None) -> "Schedule":
        """Return this schedule with whatever the user has set."""
        chosen = replace(self, rate=rate or self.rate)
        return replace(chosen, epochs=epochs, least_steps=0) if epochs else chosen


@dataclass
class _Network:
    with_softmax: "nn.Module"
    n_inputs: int
    curves: Curves

    def predict(self, x: Inputs) -> Array:
        import torch

        self.with_softmax.eval()
        with torch.no_grad():
            parts = [
                self.with_softmax(part).numpy() for part in torch.split(torch.from_numpy(x), 128)
            ]
        return np.concatenate(parts).astype(np.float64)

    def to_onnx(self) -> "onnx.ModelProto":
        import onnx
        import torch

        content = io.BytesIO()
        with warnings.catch_warnings():
            # The tracing exporter needs no further packages, and warns that it is the older one.
            warnings.simplefilter("ignore")
            torch.onnx.export(
                self.with_softmax.eval(),
                (torch.zeros(1, self.n_inputs),),
                content,  # type: ignore[arg-type]
                input_names=[SCALED],
                output_names=[OUTPUT],
                dynamic_axes={SCALED: {0: "n"}, OUTPUT: {0: "n"}},
                opset_version=OPSET,
                dynamo=False,
            )
        return onnx.load_from_string(content.getvalue())


def _optimizer_for(network: "nn.Module", schedule: Schedule) -> "optim.Optimizer":
    from torch import optim

    if schedule.optimizer == "sgd":
        return optim.SGD(network.parameters(), lr=schedule.rate, momentum=0.9)
    if schedule.optimizer == "adadelta":
        return optim.Adadelta(network.parameters(), lr=schedule.rate)
    return optim.Adam(network.parameters(), lr=schedule.rate)


def fit_network(build: Callable[[], "nn.Module"], task: Task, schedule: Schedule) -> Fitted:
    """Minimise the class-balanced cross-entropy for a fixed number of epochs."""
    import torch
    from torch import nn

    torch.set_num_threads(1)  # folds run side by side, and results must not depend on the machine
    torch.manual_seed(task.seed)
    network = build()
    fitted = _Network(nn.Sequential(network, nn.Softmax(dim=1)), task.x.shape[1], {"training": []})
    optimizer = _optimizer_for(network, schedule)
    x = torch.from_numpy(task.x)
    y = torch.from_numpy(task.y.astype(np.int64))
    weights = torch.from_numpy(task.weights.astype(np.float32))
    n_batches = math.ceil(len(x) / schedule.batch)
    for _ in range(max(schedule.epochs, math.ceil(schedule.least_steps / n_batches))):
        network.train()
        total = 0.0
        for rows in torch.randperm(len(x)).tensor_split(n_batches):
            batch = x[rows]
            if schedule.noise:
                batch = batch + schedule.noise * torch.randn_like(batch)
            losses = nn.functional.cross_entropy(network(batch), y[rows], reduction="none")
            loss = (losses * weights[rows]).mean()
            optimizer.zero_grad()
            loss.backward()  # type: ignore[no-untyped-call]
            optimizer.step()
            total += loss.item() * len(rows)
        fitted.curves["training"].append(total / len(x))
        if task.watch is not None:
            held_out = log_loss(fitted.predict(task.watch.x), task.watch.y)
            fitted.curves.setdefault("held_out", []).append(held_out)
    return fitted

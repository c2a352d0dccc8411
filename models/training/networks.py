"""Training a PyTorch network, and exporting it."""

import io
import warnings
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import onnx
import torch
from torch import nn

from dsp.units import Array
from models.runtime import OUTPUT
from models.training.layers import log_loss
from models.training.task import OPSET, SCALED, Curves, Fitted, Inputs, Task

_OPTIMIZERS: dict[str, Callable[..., torch.optim.Optimizer]] = {
    "adam": torch.optim.Adam,
    "sgd": lambda parameters, lr: torch.optim.SGD(parameters, lr=lr, momentum=0.9),
    "adadelta": torch.optim.Adadelta,
}


@dataclass(frozen=True)
class Schedule:
    """A method's defaults; the options ``epochs`` and ``rate`` overrule them."""

    epochs: int
    rate: float
    batch: int


@dataclass
class _Network:
    with_softmax: nn.Module
    n_inputs: int
    curves: Curves

    def predict(self, x: Inputs) -> Array:
        self.with_softmax.eval()
        with torch.no_grad():
            parts = [
                self.with_softmax(part).numpy() for part in torch.split(torch.from_numpy(x), 128)
            ]
        return np.concatenate(parts).astype(np.float64)

    def to_onnx(self) -> onnx.ModelProto:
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


def fit_network(build: Callable[[], nn.Module], task: Task, schedule: Schedule) -> Fitted:
    """Minimise the class-balanced cross-entropy for a fixed number of epochs."""
    torch.set_num_threads(1)  # folds run side by side, and results must not depend on the machine
    torch.manual_seed(task.seed)
    network = build()
    fitted = _Network(nn.Sequential(network, nn.Softmax(dim=1)), task.x.shape[1], {"training": []})
    make_optimizer = _OPTIMIZERS[task.options.get("optimizer", "adam")]
    optimizer = make_optimizer(network.parameters(), lr=task.options["rate"] or schedule.rate)
    x, y, weights = (
        torch.from_numpy(v)
        for v in (task.x, task.y.astype(np.int64), task.weights.astype(np.float32))
    )
    for _ in range(task.options["epochs"] or schedule.epochs):
        network.train()
        total = 0.0
        for rows in torch.randperm(len(x)).tensor_split(-(-len(x) // schedule.batch)):
            loss = (
                nn.functional.cross_entropy(network(x[rows]), y[rows], reduction="none")
                * weights[rows]
            ).mean()
            optimizer.zero_grad()
            loss.backward()  # type: ignore[no-untyped-call]
            optimizer.step()
            total += loss.item() * len(rows)
        fitted.curves["training"].append(total / len(x))
        if task.watch is not None:
            fitted.curves.setdefault("held_out", []).append(
                log_loss(fitted.predict(task.watch[0]), task.watch[1])
            )
    return fitted

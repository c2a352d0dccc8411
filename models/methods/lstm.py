"""Guntari et al.: wavelet bands from each part of the protocol, into two LSTM layers."""

from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from dsp.units import Array
from models.learners.networks import Schedule, fit_network
from models.learners.task import Fitted, Task
from models.methods.base import PAIRS, SCHEDULE, SPAN_FORM, Extractor, FeatureBlock, Method, Option
from models.methods.paper_features import SpanExtractor, band_size
from models.methods.published import Published
from models.methods.sides import AS_RECORDED, SIDES

if TYPE_CHECKING:
    from torch import Tensor, nn

_EVERY_CHANNEL = [
    ((1, 3), 30, 60),
    ((4, 7), 30, 60),
    ((8, 13), 120, 150),
    ((4, 7), 120, 150),
    (None, 30, 150),
]
_MU = [((8, 13), 60, 90), ((8, 13), 90, 120)]
_HIDDEN = 32
_SCHEDULES = {
    "literal": Schedule(epochs=500, rate=1e-4, batch=64),
    "log-energy": Schedule(epochs=60, rate=4e-3, batch=16),
    "relative": Schedule(epochs=10, rate=4e-3, batch=64, noise=0.8, least_steps=60),
}
_SGD_RATE = 0.05


class LstmFeatures(SpanExtractor):
    """Channel after channel: 1,980 literal values each, and 2,700 for the motor pair.

    In the relative form a pair is one step: the mean of its channels, and then their difference.
    """

    def spans(self) -> list[tuple[tuple[int, int] | None, int, int]]:
        """Delta and theta with eyes open, alpha and theta with eyes closed, amplitude, and mu."""
        return [*_EVERY_CHANNEL, *_MU]

    def blocks(self) -> list[FeatureBlock]:
        """Each block becomes one time step."""
        sizes = [
            band_size(band, end - start, literal=self.literal) for band, start, end in self.spans()
        ]
        plain = sum(sizes[: len(_EVERY_CHANNEL)])
        blocks = [
            FeatureBlock("channel", pair, sum(sizes) if pair in self.motor else plain)
            for pair in self.channel_pairs()
        ]
        if self.relative:
            return [FeatureBlock("pair", block.pair, 2 * block.size) for block in blocks[::2]]
        return blocks

    def assemble(self, values: list[Array]) -> Array:
        """Cut mu from every channel but the motor pair."""
        rows, blocks = np.hstack(values), self.blocks()
        if not self.relative:
            return np.concatenate([row[: b.size] for row, b in zip(rows, blocks, strict=True)])
        steps = np.stack([(rows[::2] + rows[1::2]) / 2, rows[::2] - rows[1::2]], axis=1)
        return np.concatenate(
            [step[:, : block.size // 2].ravel() for step, block in zip(steps, blocks, strict=True)]
        )


def _relu_states(layer: "nn.LSTM", steps: "Tensor") -> "Tensor":
    """Run a layer with ReLU in both places of its tanh, which PyTorch's own cannot do."""
    import torch

    from_input, from_state, input_bias, state_bias = layer.parameters()
    state = cell = torch.zeros_like(steps[:, 0, :1]).expand(-1, layer.hidden_size)
    states = []
    for drive in (steps @ from_input.T + input_bias + state_bias).unbind(dim=1):
        write, forget, candidate, read = (drive + state @ from_state.T).chunk(4, dim=1)
        cell = forget.sigmoid() * cell + write.sigmoid() * candidate.relu()
        state = read.sigmoid() * cell.relu()
        states.append(state)
    return torch.stack(states, dim=1)


def network(
    step_sizes: list[int], n_classes: int, *, relu: bool = False, pooled: bool = False
) -> "nn.Module":
    """Build LSTM, dropout 0.2, LSTM and the output layer; short steps are padded with zeros.

    The output sees the last state, or the mean of all if ``pooled``, so that no pair is forgotten.
    """
    import torch
    from torch import nn

    starts = np.cumsum([0, *step_sizes])
    width = np.arange(max(step_sizes))
    present = width < np.array(step_sizes)[:, None]

    class Lstm(nn.Module):
        def __init__(self) -> None:
            super().__init__()
            self.first = nn.LSTM(len(width), _HIDDEN, batch_first=True)
            self.dropout = nn.Dropout(0.2)
            self.second = nn.LSTM(_HIDDEN, _HIDDEN, batch_first=True)
            self.output = nn.Linear(_HIDDEN, n_classes)
            self.places = torch.from_numpy((starts[:-1, None] + width) * present)
            self.present = torch.from_numpy(present.astype(np.float32))

        def forward(self, features: torch.Tensor) -> torch.Tensor:
            steps = features[:, self.places] * self.present
            first = _relu_states(self.first, steps) if relu else self.first(steps)[0]
            states = self.second(self.dropout(first))[0]
            logits: torch.Tensor = self.output(states.mean(dim=1) if pooled else states[:, -1])
            return logits

    return Lstm()


def fit(task: Task, extractor: Extractor) -> Fitted:
    """Train with the paper's schedule on literal values; their summaries need far fewer epochs."""
    options = extractor.options
    usual = _SCHEDULES[options["form"]]
    if options["optimizer"] == "sgd":
        usual = replace(usual, rate=_SGD_RATE, optimizer="sgd")
    schedule = usual.unless(options["epochs"], options["rate"])
    step_sizes = [block.size for _, block in extractor.chosen_blocks()]
    relu, pooled = options["activation"] == "relu", options["form"] == "relative"
    build = partial(network, step_sizes, task.n_classes, relu=relu, pooled=pooled)
    return fit_network(build, task, schedule)


METHOD = Method(
    name="lstm",
    extractor=Published(LstmFeatures, cumulative=True),
    fit=fit,
    pooling="last",
    options={
        **SPAN_FORM,
        **SIDES,
        "activation": Option("tanh", choices=("tanh", "relu")),
        "optimizer": Option("adam", choices=("adam", "sgd")),
        **SCHEDULE,
        **PAIRS,
    },
    span_s=150,
    paper={"form": "literal", "activation": "relu", "sides": AS_RECORDED},
)

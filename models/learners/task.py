"""What a learner is given to learn from, and what it gives back."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, NamedTuple, Protocol, TypeAlias

import numpy as np
from numpy.typing import NDArray

from dsp.units import Array, Index

if TYPE_CHECKING:
    import onnx

Inputs: TypeAlias = NDArray[np.float32]
Curves: TypeAlias = dict[str, list[float]]
SCALED = "scaled"  # the name of the input of a learner's graph
OPSET = 17


class Watched(NamedTuple):
    """Held-out people's examples and classes, for learning curves. No choice may use them."""

    x: Inputs
    y: Index


@dataclass(frozen=True)
class Task:
    """Standardised examples ``x`` (n, n_features) of one training fold.

    ``case`` says whose each example is, and ``group`` which must stay together in any split.
    """

    x: Inputs
    y: Index
    case: Index
    group: Index
    n_classes: int
    seed: int
    watch: Watched | None = None

    @property
    def weights(self) -> Array:
        """Weights of mean 1, under which classes count equally, and people within a class too."""
        weights = 1 / np.bincount(self.case)[self.case]
        weights /= np.bincount(self.y, weights)[self.y]
        return np.asarray(weights / weights.mean())

    def take(self, rows: Index) -> "Task":
        """Return the task with only these examples."""
        return replace(
            self, x=self.x[rows], y=self.y[rows], case=self.case[rows], group=self.group[rows]
        )

    def thinned(self, most: int) -> "Task":
        """Keep about ``most`` examples, evenly spaced, and equally many for each person."""
        cases = np.unique(self.case)
        each = max(most // len(cases), 1)
        return self.take(
            np.concatenate([evenly(np.flatnonzero(self.case == case), each) for case in cases])
        )


def evenly(rows: Index, most: int) -> Index:
    """Return at most this many of the rows, evenly spaced; a single one is the middle one."""
    if most == 1:
        return rows[len(rows) // 2 :][:1]
    places = np.linspace(0, len(rows) - 1, min(most, len(rows)))
    return np.asarray(rows[places.round().astype(int)])


class Fitted(Protocol):
    """A trained classifier of standardised examples."""

    @property
    def curves(self) -> Curves:
        """Loss per epoch, under ``training`` and perhaps ``held_out``."""

    def predict(self, x: Inputs) -> Array:
        """Return probabilities, (n, n_classes)."""

    def to_onnx(self) -> "onnx.ModelProto":
        """Return a graph from the input ``scaled`` to the output ``probabilities``."""

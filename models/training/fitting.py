"""Fitting a method to some people, scaling included, and writing it as one ONNX file."""

from dataclasses import dataclass

import numpy as np
import onnx
from numpy.typing import ArrayLike
from onnx import helper

from dsp.units import Array, Index
from models.card import INPUT, Card
from models.learners.layers import constant, matrix_port
from models.learners.task import SCALED, Fitted, Inputs, Task, Watched, evenly
from models.methods.base import Options
from models.training.examples import Case, Dataset

# Beyond this many deviations a value is an accident, and must not decide the answer alone.
_CLIP = 6.0
_MAX_EXAMPLES_PER_CASE = 120
_WATCHED_PER_CASE = 12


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


@dataclass(frozen=True)
class Trained:
    """A fitted classifier with the columns and scaling that it expects."""

    options: Options
    columns: Index
    scaler: Scaler
    fitted: Fitted

    def predict(self, examples: Inputs) -> Array:
        """Return probabilities for each of an extractor's examples."""
        return self.fitted.predict(self.scaler(examples[:, self.columns]))

    def predict_case(self, case: Case) -> Array:
        """Return a person's probabilities: the mean over recordings of the mean over examples."""
        return np.asarray(
            np.mean([self.predict(examples).mean(axis=0) for examples in case.recordings], axis=0)
        )

    def to_bytes(self, card: Card) -> bytes:
        """Return the content of the model file."""
        model = self.fitted.to_onnx()
        self.scaler.prepend_to(model.graph)
        # Converters state the oldest operator set they need, which may be too old for the scaler.
        versions = {entry.domain: entry.version for entry in model.opset_import}
        versions[""] = max(versions.get("", 0), 13)
        del model.opset_import[:]
        model.opset_import.extend(helper.make_opsetid(*entry) for entry in versions.items())
        model.graph.name = card.method
        helper.set_model_props(model, card.to_metadata())
        onnx.checker.check_model(model)
        return bytes(model.SerializeToString())


def _stack(cases: list[Case], columns: Index, most: int) -> tuple[Inputs, Index]:
    """Return up to ``most`` examples of each case, and the position of the case of each."""
    parts = []
    for case in cases:
        examples = np.concatenate(case.recordings)
        parts.append(examples[evenly(np.arange(len(examples)), most)][:, columns])
    return np.concatenate(parts), np.repeat(np.arange(len(cases)), [len(part) for part in parts])


def fit(data: Dataset, options: Options, seed: int, watched: list[Case] | None = None) -> Trained:
    """Train on every case of ``data``; ``watched`` cases only add a learning curve."""
    extractor = data.method.extractor(data.montage, options)
    columns = extractor.columns()
    x, case = _stack(data.cases, columns, _MAX_EXAMPLES_PER_CASE)
    scaler = Scaler.of(x)
    watch = None
    if watched:
        watch_x, watch_case = _stack(watched, columns, _WATCHED_PER_CASE)
        watch = Watched(scaler(watch_x), np.array([each.y for each in watched])[watch_case])
    task = Task(
        x=scaler(x),
        y=data.y[case],
        case=case,
        group=data.groups[case],
        n_classes=len(data.labels),
        seed=seed,
        watch=watch,
    )
    return Trained(options, columns, scaler, data.method.fit(task, extractor))

"""Fitting a method to some people, scaling included, and writing it as one ONNX file."""

from dataclasses import dataclass

import numpy as np
import onnx
from onnx import helper

from dsp.units import Array, Index
from models.card import Card
from models.learners.task import Fitted, Inputs, Task, Watched, evenly
from models.methods.base import Options
from models.training.choose_sides import with_sides_chosen
from models.training.examples import Case, Dataset
from models.training.scaler import Scaler

_MAX_EXAMPLES_PER_CASE = 120
_WATCHED_PER_CASE = 12


@dataclass(frozen=True)
class Trained:
    """A fitted classifier with the columns and scaling that it expects."""

    options: Options
    columns: Index
    scaler: Scaler
    fitted: Fitted
    answering: slice  # the examples of a recording that make its answer

    def predict(self, examples: Inputs) -> Array:
        """Return probabilities for each of an extractor's examples."""
        return self.fitted.predict(self.scaler(examples[:, self.columns]))

    def predict_case(self, case: Case) -> Array:
        """Return a person's probabilities: the mean over recordings of the mean over examples."""
        answers = [self.predict(each[self.answering]).mean(axis=0) for each in case.recordings]
        return np.asarray(np.mean(answers, axis=0))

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
    options = with_sides_chosen(data, options)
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
    answering = slice(-1 if data.method.pooling == "last" else None, None)
    return Trained(options, columns, scaler, data.method.fit(task, extractor), answering)

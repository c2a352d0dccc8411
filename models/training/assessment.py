"""Scoring a finished model on labelled recordings, exactly as it would answer at the bedside."""

import numpy as np

from acquisition.formats import ReadOptions
from dsp.units import Array
from models.classifier import Classifier
from models.errors import ModelError
from models.runtime import Model
from models.training.examples import seconds_of
from models.training.loading import TracedRecording, group_people
from models.training.manifest import Entry, counted_warnings, naming_row
from models.training.parallel import Workers
from models.training.scores import score
from models.training.validation import Setup, Validation

_SEVERITIES = ["no_stroke", "minor_stroke", "moderate_stroke"]


def _answer(
    entry: Entry, read: ReadOptions, model_name: str
) -> tuple[Array | None, frozenset[int], list[str]]:
    model = Model(model_name)
    with naming_row(entry):
        traced = TracedRecording(entry, read, model.montage.channels[0])
        if lack := model.lacks(traced.recording.channels):
            raise ModelError(
                f"{entry.where} cannot be scored: the model {lack}. Use a model for these channels."
            )
        model.check_protocol(traced.recording.protocol)
        classifier = Classifier(model)
        for second in seconds_of(traced.recording, model.montage):
            classifier.update(second)
    return classifier.overall().probabilities, traced.fingerprint(), traced.recording.warnings


def assess(
    entries: list[Entry], model_name: str, read: ReadOptions, workers: Workers
) -> tuple[Validation, list[str]]:
    """Return the scores, and warnings. A manifest's ``stroke`` stands for either severity."""
    model = Model(model_name)
    labels = model.card.labels
    merge = np.eye(len(labels))
    if labels == _SEVERITIES and any(entry.label == "stroke" for entry in entries):
        labels = ["no_stroke", "stroke"]
        merge = np.array([[1, 0], [0, 1], [0, 1]])
    for entry in entries:
        if entry.label not in labels:
            raise ModelError(
                f"{entry.where} has the label '{entry.label}', and the model knows only "
                f"{', '.join(labels)}. Relabel it."
            )
    answers = workers.map(
        "Scoring recordings", _answer, [(entry, read, model_name) for entry in entries]
    )
    warnings: list[str] = []
    prints = [values for _, values, _ in answers]
    group_people(entries, prints, warnings)
    if n_seen := sum(not values.isdisjoint(model.card.fingerprints) for values in prints):
        warnings.append(
            f"The model was trained on {n_seen} of these {len(entries)} recordings, so these "
            "scores flatter it."
        )
    warnings += counted_warnings([own for _, _, own in answers])
    by_case: dict[tuple[str, str], list[Array]] = {}
    for entry, (probabilities, _, _) in zip(entries, answers, strict=True):
        of_case = by_case.setdefault((entry.person.casefold(), entry.label), [])
        if probabilities is not None:
            of_case.append(probabilities @ merge)
    answered = {key: np.mean(each, axis=0) for key, each in by_case.items() if each}
    y = np.array([labels.index(label) for _, label in answered], dtype=int)
    means = np.array(list(answered.values())).reshape(len(y), len(labels))
    setup = Setup(
        method=model.card.method,
        evidence=model.card.evidence,
        n_people=len(by_case),
        n_abstained=len(by_case) - len(answered),
        split="a finished model",
    )
    return Validation(setup, score(y, means, labels), y, means), warnings

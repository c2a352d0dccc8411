"""Scoring a finished model on labelled recordings, exactly as it would answer at the bedside."""

import hashlib
from functools import partial

import numpy as np

from acquisition.formats import ReadOptions
from dsp.units import Array
from models.classifier import Classifier
from models.errors import ModelError
from models.runtime import Model
from models.training.cache import Extracted, key_of
from models.training.examples import seconds_of
from models.training.loading import TracedRecording, extract_all, group_people, open_all
from models.training.manifest import Entry, counted_warnings, naming_row
from models.training.parallel import Workers
from models.training.scores import score
from models.training.validation import Setup, Validation, answer_for

_SEVERITIES = ["no_stroke", "minor_stroke", "moderate_stroke"]


def _answer(entry: Entry, read: ReadOptions, model_name: str) -> Extracted:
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
    probabilities = classifier.overall().probabilities
    return Extracted(probabilities, traced.fingerprint(), traced.recording.warnings)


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
    recipe = hashlib.sha256(model.content).hexdigest()
    recordings = open_all(entries, read)
    keys = (key_of(recording, read, recipe) for recording in recordings)
    work = partial(_answer, read=read, model_name=model_name)
    answers = extract_all("Scoring recordings", work, entries, keys, workers)
    warnings: list[str] = []
    prints = [each.fingerprint for each in answers]
    group_people(entries, prints, warnings)
    if n_seen := sum(not values.isdisjoint(model.card.fingerprints) for values in prints):
        warnings.append(
            f"The model was trained on {n_seen} of these {len(entries)} recordings, so these "
            "scores flatter it."
        )
    warnings += counted_warnings([each.warnings for each in answers])
    by_case: dict[tuple[str, str], list[Array]] = {}
    for entry, answer in zip(entries, answers, strict=True):
        of_case = by_case.setdefault((entry.person.casefold(), entry.label), [])
        if answer.values is not None:
            of_case.append(answer.values @ merge)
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
    spelled = {entry.person.casefold(): entry.person for entry in reversed(entries)}
    people = [answer_for(spelled[key[0]], key[1], labels, answered.get(key)) for key in by_case]
    return Validation(setup, score(y, means, labels), y, means, people), warnings

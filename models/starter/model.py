"""Rebuild the healthy reference and the starter model, and print their figures.

Usage: python -m models.starter.build MANIFEST, whose healthy people are labelled control.
"""

import json
import sys
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from acquisition.formats import ReadOptions, open_recording
from dsp.montage import EPOC, Montage
from dsp.samples import Samples
from models.learners.folds import split_groups
from models.learners.layers import Layers
from models.methods import bands
from models.reference import REFERENCE_PATH
from models.runtime import STARTER_PATH
from models.starter.healthy import derive_reference, measure_person
from models.starter.lesions import DEPTHS, TRAINING_KINDS, UNSEEN_KIND, add_lesion
from models.training.examples import Case, Dataset, examples_of, seconds_of
from models.training.fitting import Trained, fit
from models.training.loading import TracedRecording
from models.training.manifest import Entry, read_manifest
from models.training.parallel import Workers
from models.training.scores import score
from models.training.validation import model_file

LABELS = ["no_stroke", *DEPTHS]
_OPTIONS = bands.METHOD.settings(["features=indices", "c=0.1"])
_MONTAGE = Montage(EPOC)
_COPIES_PER_KIND = 2
# Training weighs the three classes alike. In use, healthy weighs more than the other two
# together: calling a healthy person ill is the worse mistake.
_HEALTHY_ODDS = 3.0
_NOTES = [
    (
        "Trained on healthy people of van Hees et al. 2018 and on copies of them with simulated "
        "lesions."
    ),
    "It has not been validated on patients.",
]


def simulate_person(entry: Entry, number: int) -> tuple[list[Case], list[Case], float, int]:
    """Return the person's training cases, cases of the unseen kind, coupling and fingerprint."""
    traced = TracedRecording(entry, ReadOptions(), EPOC[0])
    recording = traced.recording
    table = np.hstack([block.table for block in recording.blocks()])
    rng = np.random.default_rng(number)
    rows = [recording.channels.index(site) for site in EPOC]

    def variant(kind: str | None, label: str, n_dead: int) -> tuple[list[Case], float]:
        samples = Samples(table[:, : table.shape[1] // 2 * 2].copy())
        if kind is not None:
            samples.eeg[rows] = add_lesion(samples.eeg[rows], kind, label, rng)
        samples.eeg[rng.choice(rows, n_dead, replace=False)] = np.nan
        seconds = seconds_of(replace(recording, blocks=lambda: iter([samples])), _MONTAGE)
        examples, coupling = examples_of(seconds, bands.METHOD, _MONTAGE, _OPTIONS)
        return [
            Case(entry.person, LABELS.index(label), number, [] if examples is None else [examples])
        ], coupling

    training, coupling = variant(None, "no_stroke", 0)
    for n_dead in (1, 1, 2):  # a lost pair must not look like a lesion
        training += variant(None, "no_stroke", n_dead)[0]
    for label in DEPTHS:
        for kind in TRAINING_KINDS * _COPIES_PER_KIND:
            training += variant(kind, label, int(rng.random() < 0.25))[0]
    unseen = [
        case for label in DEPTHS for _ in range(2) for case in variant(UNSEEN_KIND, label, 0)[0]
    ]
    return training, unseen, coupling, min(traced.fingerprint())


def _fit_starter(data: Dataset) -> Trained:
    trained = fit(data, _OPTIONS, seed=0)
    assert isinstance(trained.fitted, Layers)
    trained.fitted.layers[0].bias[0] += np.log(_HEALTHY_ODDS)
    return trained


def validate_starter(
    data: Dataset, people: list[tuple[list[Case], list[Case], float, int]]
) -> dict[str, Any]:
    """Score each person, as recorded and with lesions of the unseen kind, from outside the fold."""
    y, answers, alarms = [], [], []
    for training, test in split_groups(data.y, data.groups, 5, seed=0):
        trained = _fit_starter(data.take(training))
        for number in np.unique(data.groups[test]):
            own, unseen, _, _ = people[number]
            for case in (case for case in (own[0], *unseen) if case.recordings):
                y.append(case.y)
                answers.append(trained.predict_case(case))
            alarms += [
                np.mean(trained.predict(each).argmax(axis=1) > 0) for each in own[0].recordings
            ]
    classes, probabilities = np.array(y), np.array(answers)
    flagged = probabilities.argmax(axis=1) > 0
    scores = score(classes, probabilities, LABELS)
    return {
        "n_people": len(people),
        "n_abstained": len(people) - int((classes == 0).sum()),
        "split": "5-fold by person; simulated lesions of a kind not trained on",
        "called_stroke": {
            label: [int(flagged[classes == at].sum()), int((classes == at).sum())]
            for at, label in enumerate(LABELS)
        },
        "healthy_seconds_called_stroke": round(float(np.mean(alarms)), 4),
        # Several copies come from each person, so intervals that count them would be too narrow.
        **{name: value for name, value in scores.items() if name != "intervals"},
    }


def main(manifest: Path) -> None:
    """Write both files into the package."""
    workers = Workers(n_jobs=-1)
    controls = [entry for entry in read_manifest(manifest) if entry.label == "control"]
    measured = workers.map(
        "", lambda entry: measure_person(open_recording(entry.path)), [(e,) for e in controls]
    )
    REFERENCE_PATH.write_text(json.dumps(derive_reference(measured)) + "\n", encoding="utf-8")
    people = workers.map(
        "", simulate_person, [(entry, number) for number, entry in enumerate(controls)]
    )
    data = Dataset(
        method=bands.METHOD,
        options=_OPTIONS,
        montage=_MONTAGE,
        labels=LABELS,
        cases=[case for training, _, _, _ in people for case in training if case.recordings],
        evidence="simulated",
        notes=_NOTES,
        least_coupling=float(np.nanmin([coupling for _, _, coupling, _ in people])),
        fingerprints=[fingerprint for _, _, _, fingerprint in people],
    )
    scores = validate_starter(data, people)
    STARTER_PATH.write_bytes(model_file(data, _fit_starter(data), scores))
    print(json.dumps(scores, indent=1))


if __name__ == "__main__":
    main(Path(sys.argv[1]))

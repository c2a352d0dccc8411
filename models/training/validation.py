"""Cross-validation by person, with every choice made inside the training fold."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from itertools import zip_longest

import msgspec
import numpy as np

from dsp.plausibility import MIN_COUPLING
from dsp.units import Array, Index
from models.card import Card, Evidence
from models.errors import ModelError
from models.learners.folds import split_groups
from models.learners.task import Curves
from models.methods.base import Options
from models.training.examples import Dataset
from models.training.fitting import Trained, fit
from models.training.parallel import Workers
from models.training.scores import Scores, average_repeats, score
from protocol.records import to_plain

_FEW_FOLDS = 10


@dataclass(frozen=True)
class Plan:
    """``n_folds`` of 0 leaves one out. ``choose`` is a search, to be run afresh in each fold.

    ``reload`` gives the data as the chosen sensors alone would have recorded it.
    """

    n_folds: int = 5
    repeats: int = 1
    seed: int = 0
    choose: Callable[[Dataset, int], Options] | None = None
    reload: Callable[[Options], Dataset] | None = None


class Setup(msgspec.Struct, frozen=True, omit_defaults=True):
    """What was scored, on whom, and how. A finished model has no repeats and no seed."""

    method: str
    evidence: Evidence
    n_people: int
    n_abstained: int
    split: str
    repeats: int | None = None
    seed: int | None = None


class Answer(msgspec.Struct, frozen=True):
    """What one person was called. All but ``person`` and ``label`` is None without an answer."""

    person: str
    label: str
    answer: str | None
    correct: bool | None
    probabilities: dict[str, float] | None


def answer_for(person: str, label: str, labels: list[str], probabilities: Array | None) -> Answer:
    """``probabilities`` go with ``labels``."""
    if probabilities is None:
        return Answer(person, label, None, None, None)
    best = labels[int(probabilities.argmax())]
    shares = {name: round(float(p), 4) for name, p in zip(labels, probabilities, strict=True)}
    return Answer(person, label, best, best == label, shares)


@dataclass(frozen=True)
class Validation:
    """Scores, and the classes, probabilities and learning curves behind the first repeat.

    ``people`` holds their codes, and so stays out of a model's file.
    """

    setup: Setup
    scores: Scores
    y: Index
    probabilities: Array
    people: list[Answer]
    curves: list[Curves] = field(default_factory=list)

    def to_plain(self) -> dict[str, object]:
        """Return the setup and the scores as the one JSON object that is printed and stored."""
        return {**to_plain(self.setup), **to_plain(self.scores)}


def _run_fold(training: Dataset, test: Dataset, seed: int) -> tuple[Array, Curves]:
    trained = fit(training, training.options, seed, watched=test.cases)
    probabilities = np.array([trained.predict_case(case) for case in test.cases])
    if not np.isfinite(probabilities).all():
        raise ModelError("Training diverged. Lower the learning rate with --option rate=...")
    return probabilities, trained.fitted.curves


def _same_cases(data: Dataset, rows: Index, other: Dataset) -> tuple[Index, Dataset]:
    """Return those of the rows that are in ``other`` too, and their cases there."""
    there = {(case.person, case.y): case for case in other.cases}
    found = {row: there.get((data.cases[row].person, data.cases[row].y)) for row in rows.tolist()}
    kept = {row: case for row, case in found.items() if case is not None}
    return np.array(list(kept), dtype=int), replace(other, cases=list(kept.values()))


def _data_of_folds(
    data: Dataset, trainings: list[tuple[Index, int]], plan: Plan, workers: Workers
) -> list[Dataset]:
    """Return everyone's data under the choice that each (training rows, seed) makes."""
    if plan.choose is None:
        return [data] * len(trainings)
    searches = [(data.take(rows), seed) for rows, seed in trainings]
    choices = workers.map("Searching in each fold", plan.choose, searches)
    reload = plan.reload or (lambda chosen: replace(data, options=data.options | chosen))
    by_choice = {repr(chosen): chosen for chosen in choices}
    loaded = {key: reload(chosen) for key, chosen in by_choice.items()}
    return [loaded[repr(chosen)] for chosen in choices]


def cross_validate(data: Dataset, plan: Plan, workers: Workers) -> Validation:
    """Predict each person from a model that never saw them. Repeats are averaged."""
    splits = [
        (repeat, training, test)
        for repeat in range(plan.repeats)
        for training, test in split_groups(data.y, data.groups, plan.n_folds, plan.seed + repeat)
    ]
    if sum(len(test) for _, _, test in splits) < plan.repeats * len(data.cases):
        raise ModelError(
            "A fold would hold all the people of one label. Add people, or use --folds loo."
        )
    trainings = [(training, plan.seed + repeat) for repeat, training, _ in splits]
    jobs, places = [], []
    for (repeat, training, test), own in zip(
        splits, _data_of_folds(data, trainings, plan, workers), strict=True
    ):
        rows, tested = _same_cases(data, test, own)
        if tested.cases:
            jobs.append((_same_cases(data, training, own)[1], tested, plan.seed + repeat))
            places.append((repeat, rows))
    if data.method.cheap and len(jobs) <= _FEW_FOLDS:
        workers = replace(workers, n_jobs=1)  # starting the workers would take longer
    results = workers.map("Validating by person", _run_fold, jobs)
    probabilities = np.full((plan.repeats, len(data.cases), len(data.labels)), np.nan)
    first_curves = []
    for (repeat, rows), (predicted, curves) in zip(places, results, strict=True):
        probabilities[repeat, rows] = predicted
        if repeat == 0:
            first_curves.append(curves)
    # On a fold's chosen sensors, someone may have too little clean signal.
    answered = ~np.isnan(probabilities).any(axis=(0, 2))
    first = [own if given else None for own, given in zip(probabilities[0], answered, strict=True)]
    people = [
        answer_for(case.person, data.labels[case.y], data.labels, own)
        for case, own in zip_longest([*data.cases, *data.abstained], first)
    ]
    y, probabilities = data.y[answered], probabilities[:, answered]
    scores = average_repeats([score(y, predicted, data.labels) for predicted in probabilities])
    n_people, n_folds = len(data.cases) + len(data.abstained), len(splits) // plan.repeats
    setup = Setup(
        method=data.method.name,
        evidence=data.evidence,
        n_people=n_people,
        n_abstained=n_people - len(y),
        split=f"{n_folds}-fold by person" if plan.n_folds else "leave one person out",
        repeats=plan.repeats,
        seed=plan.seed,
    )
    return Validation(setup, scores, y, probabilities[0], people, first_curves)


def model_file(data: Dataset, trained: Trained, validation: dict[str, object]) -> bytes:
    """Return the content of a model file that tells its own origin and scores."""
    card = Card(
        method=data.method.name,
        options=trained.options,
        channels=list(data.montage.channels),
        labels=data.labels,
        evidence=data.evidence,
        n_people=len({case.person.casefold() for case in data.cases}),
        validation=validation,
        notes=data.notes,
        min_coupling=MIN_COUPLING,
        fingerprints=data.fingerprints,
        needs_side=data.needs_side,
    )
    return trained.to_bytes(card)

"""Cross-validation by person, with every choice made inside the training fold."""

from collections.abc import Callable
from dataclasses import dataclass, field

import msgspec
import numpy as np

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

# Real people vary, so the least coupled in training is given a wide berth.
_COUPLING_MARGIN = 0.75
# Independent noise on 14 channels gives 0.12; no real recording that we have goes under this.
_ENOUGH_COUPLING = 0.155


@dataclass(frozen=True)
class Plan:
    """``n_folds`` of 0 leaves one out. ``choose`` is a search, to be run afresh in each fold."""

    n_folds: int = 5
    repeats: int = 1
    seed: int = 0
    choose: Callable[[Dataset, int], Options] | None = None


class Setup(msgspec.Struct, frozen=True, omit_defaults=True):
    """What was scored, on whom, and how. A finished model has no repeats and no seed."""

    method: str
    evidence: Evidence
    n_people: int
    n_abstained: int
    split: str
    repeats: int | None = None
    seed: int | None = None


@dataclass(frozen=True)
class Validation:
    """Scores, and the classes, probabilities and learning curves behind the first repeat."""

    setup: Setup
    scores: Scores
    y: Index
    probabilities: Array
    curves: list[Curves] = field(default_factory=list)

    def to_plain(self) -> dict[str, object]:
        """Return the setup and the scores as the one JSON object that is printed and stored."""
        return {**to_plain(self.setup), **to_plain(self.scores)}


def _run_fold(training: Dataset, test: Dataset, plan: Plan, seed: int) -> tuple[Array, Curves]:
    options = training.options | (plan.choose(training, seed) if plan.choose else {})
    trained = fit(training, options, seed, watched=test.cases)
    probabilities = np.array([trained.predict_case(case) for case in test.cases])
    if not np.isfinite(probabilities).all():
        raise ModelError("Training diverged. Lower the learning rate with --option rate=...")
    return probabilities, trained.fitted.curves


def cross_validate(data: Dataset, plan: Plan, workers: Workers) -> Validation:
    """Predict each person from a model that never saw them. Repeats are averaged."""
    splits = [
        (repeat, training, test)
        for repeat in range(plan.repeats)
        for training, test in split_groups(data.y, data.groups, plan.n_folds, plan.seed + repeat)
    ]
    jobs = [
        (data.take(training), data.take(test), plan, plan.seed + repeat)
        for repeat, training, test in splits
    ]
    results = workers.map("Validating by person", _run_fold, jobs)
    probabilities = np.full((plan.repeats, len(data.cases), len(data.labels)), np.nan)
    first_curves = []
    for (repeat, _, test), (predicted, curves) in zip(splits, results, strict=True):
        probabilities[repeat, test] = predicted
        if repeat == 0:
            first_curves.append(curves)
    if np.isnan(probabilities).any():
        raise ModelError(
            "A fold would hold all the people of one label. Add people, or use --folds loo."
        )
    scores = average_repeats([score(data.y, predicted, data.labels) for predicted in probabilities])
    n_folds = len(splits) // plan.repeats
    setup = Setup(
        method=data.method.name,
        evidence=data.evidence,
        n_people=len(data.cases) + len(data.abstained),
        n_abstained=len(data.abstained),
        split=f"{n_folds}-fold by person" if plan.n_folds else "leave one person out",
        repeats=plan.repeats,
        seed=plan.seed,
    )
    return Validation(setup, scores, data.y, probabilities[0], first_curves)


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
        min_coupling=round(min(_COUPLING_MARGIN * data.least_coupling, _ENOUGH_COUPLING), 4),
        fingerprints=data.fingerprints,
    )
    return trained.to_bytes(card)

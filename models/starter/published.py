"""Rebuild the five built-in published methods, and print their scores.

Usage: python -m models.starter.published DATA, the folder that holds rest/ and other-labs/. They
are screened under the healthy reference's limits, so rebuild that first if it is to change.
"""

import json
import sys
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from dsp.units import Array
from models.learners.odds import WithOdds, weighed
from models.methods import find_method
from models.runtime import BUILT_IN, PUBLISHED, STARTER
from models.starter.copies import SOUND_KINDS, Guise, Person, by_person, disguise, options_of
from models.starter.lesions import UNSEEN_KIND
from models.starter.model import LABELS, NOTES, StarterValidation
from models.starter.people import LABS, MONTAGE, volunteers
from models.training.examples import Case, Dataset
from models.training.fitting import Trained, fit
from models.training.parallel import Workers
from models.training.validation import model_file

_WORKERS = Workers(n_jobs=-1)
# Calling a healthy person ill is the worse mistake, so "healthy" gets the least of these weights
# under which no more than this share of the healthy guises is called stroke.
_HEALTHY_ODDS = np.geomspace(3, 100, 49)
_FALSE_ALARMS = 0.05
_NO_SEVERITY = "It does not tell minor from moderate."


def disguise_all(data: Path) -> list[Person]:
    """Make every healthy person's guises."""
    people = by_person(volunteers(data))
    return _WORKERS.map("", disguise, [(own, seed) for seed, own in enumerate(people)])


def _case(name: str, person: Person, group: int, guise: Guise) -> Case:
    return Case(person.name, LABELS.index(guise.label), group, [guise.examples[name]])


def _dataset(name: str, people: Sequence[Person]) -> Dataset:
    return Dataset(
        method=find_method(name),
        options=options_of(name),
        montage=MONTAGE,
        labels=LABELS,
        cases=[
            _case(name, person, group, guise)
            for group, person in enumerate(people)
            for guise in person.guises
            if guise.kind != UNSEEN_KIND and name in guise.examples
        ],
        evidence="simulated",
        notes=[*NOTES, _NO_SEVERITY],
        fingerprints=[each for person in people for each in person.fingerprints],
        needs_side=True,
    )


def _fit_evenly(name: str, people: Sequence[Person]) -> Trained:
    data = _dataset(name, people)
    return fit(data, data.options, seed=0)


def _choose_odds(name: str, people: Sequence[Person]) -> Array:
    """Go by each lab's healthy people under a model of the others, as a user's lab will be new."""
    healthy = []
    for lab in dict.fromkeys(person.lab for person in people):
        trained = _fit_evenly(name, [person for person in people if person.lab != lab])
        healthy += [
            trained.predict(guise.examples[name][trained.answering])
            for person in people
            for guise in person.guises
            if person.lab == lab and guise.kind in SOUND_KINDS and name in guise.examples
        ]
    for weight in _HEALTHY_ODDS:
        odds = np.array([weight, 1, 1])
        alarms = [weighed(each, odds).mean(axis=0).argmax() > 0 for each in healthy]
        if np.mean(alarms) <= _FALSE_ALARMS:
            break
    return odds


def _fit(name: str, people: Sequence[Person]) -> Trained:
    trained = _fit_evenly(name, people)
    return replace(trained, fitted=WithOdds(trained.fitted, _choose_odds(name, people)))


def build(name: str, people: Sequence[Person], scores: dict[str, object]) -> bytes:
    """Return the content of the model file, which carries these scores."""
    return model_file(_dataset(name, people), _fit(name, people), scores)


def validate(name: str, people: Sequence[Person]) -> StarterValidation:
    """Score each lab, as recorded and with lesions of the unseen kind, by the others alone."""
    cases: list[Case] = []
    answers: list[Array] = []
    for lab in LABS:
        trained = _fit(name, [person for person in people if person.lab != lab])
        own = [
            _case(name, person, 0, guise)
            for person in people
            for guise in person.guises
            if person.lab == lab and guise.kind in (None, UNSEEN_KIND) and name in guise.examples
        ]
        cases += own
        answers += map(trained.predict_case, own)
    return StarterValidation.of(cases, np.array(answers), len(people))


def _write(name: str, people: Sequence[Person]) -> dict[str, object]:
    scores = validate(name, people).to_plain()
    BUILT_IN[f"{STARTER}:{name}"].write_bytes(build(name, people, scores))
    return scores


def main(data: Path) -> None:
    """Write the five files into the package."""
    people = disguise_all(data)
    scores = _WORKERS.map("", _write, [(name, people) for name in PUBLISHED])
    print(json.dumps(dict(zip(PUBLISHED, scores, strict=True)), indent=1))


if __name__ == "__main__":
    main(Path(sys.argv[1]))

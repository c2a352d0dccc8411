"""Training the starter model on healthy people and on copies of them with simulated lesions."""

from dataclasses import dataclass, replace

import msgspec
import numpy as np

from acquisition.formats import ReadOptions
from dsp.montage import EPOC, Montage
from dsp.samples import Samples
from models.learners.folds import split_groups
from models.learners.layers import Layers
from models.methods import bands
from models.starter.lesions import DEPTHS, TRAINING_KINDS, UNSEEN_KIND, add_lesion
from models.training.examples import Case, Dataset, examples_of, seconds_of
from models.training.fitting import Trained, fit
from models.training.loading import TracedRecording
from models.training.manifest import Entry
from models.training.parallel import Workers
from models.training.scores import Scores, score
from models.training.validation import model_file
from protocol.records import to_plain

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


class StarterValidation(msgspec.Struct, frozen=True):
    """How the starter does on people, and on a kind of lesion, that it was not trained on."""

    n_people: int
    n_abstained: int
    split: str
    called_stroke: dict[str, tuple[int, int]]  # by true label: how many, and out of how many
    healthy_seconds_called_stroke: float
    scores: Scores

    def to_plain(self) -> dict[str, object]:
        """Return the one JSON object that is printed and stored."""
        plain = to_plain(self)
        scores = plain.pop("scores")
        # Several copies come from each person, so intervals that count them would be too narrow.
        del scores["intervals"]
        return {**plain, **scores}


@dataclass(frozen=True)
class _Person:
    """A control as recorded, and the copies made of them."""

    recorded: Case
    training_copies: list[Case]
    unseen_copies: list[Case]  # with the kind of lesion that is never trained on
    coupling: float
    fingerprint: int


def _simulate_person(entry: Entry, number: int) -> _Person:
    traced = TracedRecording(entry, ReadOptions(), EPOC[0])
    recording = traced.recording
    table = np.hstack([block.table for block in recording.blocks()])
    rng = np.random.default_rng(number)
    rows = [recording.channels.index(site) for site in EPOC]

    def variant(kind: str | None, label: str, n_dead: int) -> tuple[Case, float]:
        samples = Samples(table[:, : table.shape[1] // 2 * 2].copy())
        if kind is not None:
            samples.eeg[rows] = add_lesion(samples.eeg[rows], kind, label, rng)
        samples.eeg[rng.choice(rows, n_dead, replace=False)] = np.nan
        seconds = seconds_of(replace(recording, blocks=lambda: iter([samples])), _MONTAGE)
        examples, coupling = examples_of(seconds, bands.METHOD, _MONTAGE, _OPTIONS)
        recordings = [] if examples is None else [examples]
        return Case(entry.person, LABELS.index(label), number, recordings), coupling

    recorded, coupling = variant(None, "no_stroke", 0)
    # A lost pair must not look like a lesion.
    training = [variant(None, "no_stroke", n_dead)[0] for n_dead in (1, 1, 2)]
    for label in DEPTHS:
        for kind in TRAINING_KINDS * _COPIES_PER_KIND:
            n_dead = 1 if rng.random() < 0.25 else 0
            training.append(variant(kind, label, n_dead)[0])
    unseen = [variant(UNSEEN_KIND, label, 0)[0] for label in DEPTHS for _ in range(2)]
    return _Person(recorded, training, unseen, coupling, min(traced.fingerprint()))


def _fit_starter(data: Dataset) -> Trained:
    trained = fit(data, _OPTIONS, seed=0)
    assert isinstance(trained.fitted, Layers)
    trained.fitted.layers[0].bias[0] += np.log(_HEALTHY_ODDS)
    return trained


def _validate(data: Dataset, people: list[_Person]) -> StarterValidation:
    """Score each person, as recorded and with lesions of the unseen kind, from outside the fold."""
    y = []
    answers = []
    false_alarm_shares = []
    for training, test in split_groups(data.y, data.groups, 5, seed=0):
        trained = _fit_starter(data.take(training))
        for number in np.unique(data.groups[test]):
            person = people[number]
            for case in (person.recorded, *person.unseen_copies):
                if case.recordings:
                    y.append(case.y)
                    answers.append(trained.predict_case(case))
            for examples in person.recorded.recordings:
                false_alarm_shares.append(np.mean(trained.predict(examples).argmax(axis=1) > 0))
    classes = np.array(y)
    probabilities = np.array(answers)
    flagged = probabilities.argmax(axis=1) > 0
    return StarterValidation(
        n_people=len(people),
        n_abstained=len(people) - y.count(0),
        split="5-fold by person; simulated lesions of a kind not trained on",
        called_stroke={
            label: (int(flagged[classes == at].sum()), y.count(at))
            for at, label in enumerate(LABELS)
        },
        healthy_seconds_called_stroke=round(float(np.mean(false_alarm_shares)), 4),
        scores=score(classes, probabilities, LABELS),
    )


def build_starter(controls: list[Entry], workers: Workers) -> tuple[bytes, StarterValidation]:
    """Return the content of the model file, and the scores that it carries."""
    jobs = [(entry, number) for number, entry in enumerate(controls)]
    people = workers.map("", _simulate_person, jobs)
    cases = [case for person in people for case in (person.recorded, *person.training_copies)]
    data = Dataset(
        method=bands.METHOD,
        options=_OPTIONS,
        montage=_MONTAGE,
        labels=LABELS,
        cases=[case for case in cases if case.recordings],
        evidence="simulated",
        notes=_NOTES,
        least_coupling=float(np.nanmin([person.coupling for person in people])),
        fingerprints=[person.fingerprint for person in people],
    )
    validation = _validate(data, people)
    return model_file(data, _fit_starter(data), validation.to_plain()), validation

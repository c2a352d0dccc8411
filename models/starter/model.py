"""Training the starter model on healthy people and on copies of them with simulated lesions."""

from collections.abc import Sequence
from typing import Self

import msgspec
import numpy as np

from dsp.screening import Limits, screen
from dsp.units import Array
from models.learners.layers import Layers
from models.methods import bands
from models.methods.screened import hemisphere_features
from models.starter.lesions import DEPTHS, UNSEEN_KIND
from models.starter.limits import choose_limits
from models.starter.people import HEALTHY, MONTAGE, Copy, Simulated
from models.training.examples import Case, Dataset
from models.training.fitting import Trained, fit
from models.training.scores import Scores, score
from models.training.validation import model_file
from protocol.records import to_plain

LABELS = [HEALTHY, *DEPTHS]
# Training weighs the three classes alike. In use, healthy weighs more than the other two
# together: calling a healthy person ill is the worse mistake.
_HEALTHY_ODDS = 3.0
NOTES = [
    "Trained on healthy people of three studies and on copies of them with simulated lesions.",
    "It has not been validated on patients.",
]


class StarterValidation(msgspec.Struct, frozen=True, omit_defaults=True):
    """How a built-in model does in a lab, and on a kind of lesion, that it was not trained on."""

    n_people: int
    n_abstained: int
    split: str
    called_stroke: dict[str, tuple[int, int]]  # by true label: how many, and out of how many
    scores: Scores
    healthy_seconds_called_stroke: float | None = None

    @classmethod
    def of(cls, cases: Sequence[Case], probabilities: Array, n_people: int) -> Self:
        """Score the answers, (n_cases, n_labels), that models gave for people new to them."""
        classes, flagged = np.array([case.y for case in cases]), probabilities.argmax(axis=1) > 0
        return cls(
            n_people=n_people,
            n_abstained=n_people - len({case.person for case in cases if case.y == 0}),
            split="each lab left out in turn; simulated lesions of a kind not trained on",
            called_stroke={
                label: (int(flagged[classes == at].sum()), int((classes == at).sum()))
                for at, label in enumerate(LABELS)
            },
            scores=score(classes, probabilities, LABELS),
        )

    def to_plain(self) -> dict[str, object]:
        """Return the one JSON object that is printed and stored."""
        plain = to_plain(self)
        scores = plain.pop("scores")
        # Several copies come from each person, so intervals that count them would be too narrow.
        del scores["intervals"]
        return {**plain, **scores}


def _case(person: str, group: int, copy: Copy, limits: Limits) -> Case:
    screened = (screen(profile, MONTAGE, limits) for profile in copy.profiles)
    examples = [hemisphere_features(s.profile, MONTAGE) for s in screened if s and not s.doubts]
    recordings = [np.array(examples, np.float32)] if examples else []
    return Case(person, LABELS.index(copy.label), group, recordings)


def _people(recordings: Sequence[Simulated]) -> list[str]:
    return list(dict.fromkeys(each.volunteer.entry.person for each in recordings))


def _dataset(recordings: Sequence[Simulated], limits: Limits) -> Dataset:
    people = _people(recordings)
    cases = [
        _case(person, people.index(person), copy, limits)
        for each in recordings
        for person in [each.volunteer.entry.person]
        for copy in each.copies
        if copy.kind != UNSEEN_KIND
    ]
    return Dataset(
        method=bands.METHOD,
        options=bands.METHOD.settings(["features=indices", "c=0.1"]) | {"limits": list(limits)},
        montage=MONTAGE,
        labels=LABELS,
        cases=[case for case in cases if case.recordings],
        evidence="simulated",
        notes=NOTES,
        fingerprints=[each.fingerprint for each in recordings],
        needs_side=True,
    )


def _fit_starter(data: Dataset) -> Trained:
    trained = fit(data, data.options, seed=0)
    assert isinstance(trained.fitted, Layers)
    trained.fitted.layers[0].bias[0] += np.log(_HEALTHY_ODDS)
    return trained


def validate(recordings: Sequence[Simulated]) -> StarterValidation:
    """Score each lab, as recorded and with lesions of the unseen kind, by the others alone."""
    cases, answers, false_alarm_shares = [], [], []
    for lab in dict.fromkeys(each.volunteer.lab for each in recordings):
        others = [each for each in recordings if each.volunteer.lab != lab]
        limits = choose_limits(others)
        trained = _fit_starter(_dataset(others, limits))
        for each in (own for own in recordings if own.volunteer.lab == lab):
            for copy in (own for own in each.copies if own.kind in (None, UNSEEN_KIND)):
                case = _case(each.volunteer.entry.person, 0, copy, limits)
                for examples in case.recordings:
                    cases.append(case)
                    answers.append(trained.predict_case(case))
                    if copy.kind is None:
                        false_alarm_shares.append(np.mean(trained.predict(examples).argmax(1) > 0))
    return msgspec.structs.replace(
        StarterValidation.of(cases, np.array(answers), len(_people(recordings))),
        healthy_seconds_called_stroke=round(float(np.mean(false_alarm_shares)), 4),
    )


def build_starter(
    recordings: Sequence[Simulated], limits: Limits, scores: dict[str, object]
) -> bytes:
    """Return the content of the model file, which carries these scores."""
    data = _dataset(recordings, limits)
    return model_file(data, _fit_starter(data), scores)

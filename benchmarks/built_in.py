"""False alarms and hits of the five built-in published methods, each lab left out in turn."""

import tempfile
from collections import defaultdict
from pathlib import Path
from typing import NamedTuple

import numpy as np

from acquisition.formats import open_recording
from acquisition.synthetic.cohort import write_recording
from benchmarks.hemispheres import summaries_of_cuts
from dsp.montage import EPOC
from dsp.samples import Samples
from dsp.units import SFREQ, Array
from models.reference import built_in
from models.runtime import PUBLISHED, STARTER
from models.starter.build import build_reference, measure_all
from models.starter.copies import by_person, joined
from models.starter.faults import add_fault
from models.starter.lesions import DEPTHS, LAST_KIND, add_lesion
from models.starter.people import HEMISPHERES, LABS, volunteers
from models.starter.published import build, disguise_all
from models.training.manifest import read_manifest
from models.training.parallel import Workers
from monitor import analyse
from protocol.builtin import FREE

_WORKERS = Workers(n_jobs=-1)
_FAULT = "two drying sensors"
_CUTS = "in any cut of 20 s"
_LOST = "moderate lesion and a flat sensor"
_EPILEPSY, _EPILEPSY_AND_LESION = "epilepsy", "epilepsy and a moderate lesion"
# The seeds differ from those of the guises that the models are trained on.
_SEED = 2000


class _Answer(NamedTuple):
    """One model on one recording. ``alarms`` tells which of its live labels say stroke."""

    label: str | None
    probabilities: dict[str, float] | None
    alarms: list[bool]


def _answers(path: Path, options: dict) -> list[_Answer]:
    *messages, summary = analyse(path, **options)
    live = [each for each in messages if each["type"] == "classification" and each["label"]]
    return [
        _Answer(
            whole["label"],
            whole["probabilities"],
            [each["label"] != "no_stroke" for each in live if each["model"] == whole["model"]],
        )
        for whole in summary["classification"]
    ]


def _worst(labels: list[str | None]) -> _Answer:
    """Return a stroke label if there is any."""
    return _Answer(max(filter(None, labels), key="no_stroke".__ne__, default=None), None, [])


def _signals(eeg: Array, number: int, column: str) -> dict[str, Array]:
    """Return a person's signal for each column that they count in."""
    rng, side = np.random.default_rng(_SEED + number), HEMISPHERES[number % 2]
    if column == _EPILEPSY:
        ill = add_lesion(eeg, LAST_KIND, "moderate_stroke", side, rng)
        return {column: eeg, _EPILEPSY_AND_LESION: ill}
    signals = {column: eeg, _FAULT: add_fault(eeg, _FAULT, rng)}
    signals |= {label: add_lesion(eeg, LAST_KIND, label, side, rng) for label in DEPTHS}
    signals[_LOST] = signals["moderate_stroke"].copy()
    signals[_LOST][rng.integers(len(EPOC))] = eeg[0, 0]
    return signals


def _try_person(paths: list[Path], number: int, options: dict, column: str) -> dict[str, list]:
    whole = joined(list(map(open_recording, paths)))
    whole.timestamp[:] = np.arange(len(whole)) / SFREQ + whole.gap_s.cumsum()
    found = {}
    with tempfile.TemporaryDirectory() as scratch:
        for name, eeg in _signals(whole.eeg, number, column).items():
            samples = Samples(whole.table.copy())
            samples.eeg[:] = eeg
            write_recording(path := Path(scratch) / "person.csv", [samples], FREE)
            found[name] = _answers(path, options)
    if column in LABS:
        cuts = [cut["classification"] for own in paths for cut in summaries_of_cuts(own, options)]
        found[_CUTS] = [_worst([each["label"] for each in own]) for own in zip(*cuts, strict=True)]
    return found


def _cell(answers: list[_Answer]) -> str:
    labels = [each.label for each in answers if each.label]
    return f"{sum(label != 'no_stroke' for label in labels)} of {len(labels)}"


def _print_table(columns: dict[str, list[list[_Answer]]]) -> None:
    names = [*LABS, _CUTS, _EPILEPSY, _FAULT, *DEPTHS, _LOST, _EPILEPSY_AND_LESION]
    print(f"| | {' | '.join(names)} | healthy seconds | odds raised | minor called minor |")
    for at, method in enumerate(PUBLISHED):
        own = {name: [answers[at] for answers in columns[name]] for name in names}
        seconds = [alarm for lab in LABS for each in own[lab] for alarm in each.alarms]
        raised = [
            ill.probabilities["no_stroke"] < plain.probabilities["no_stroke"]
            for plain, ill in zip(own[_EPILEPSY], own[_EPILEPSY_AND_LESION], strict=True)
            if plain.probabilities and ill.probabilities
        ]
        cells = [
            *map(_cell, own.values()),
            f"{np.mean(seconds):.0%}",
            f"{sum(raised)} of {len(raised)}",
            str(sum(each.label == "minor_stroke" for each in own["minor_stroke"])),
        ]
        print(f"| `{STARTER}:{method}` | {' | '.join(cells)} |")


def run(data: Path) -> None:
    """Print the table of docs/validation.md: called stroke, of those who got a label."""
    people, jobs, columns = disguise_all(data), [], defaultdict(list)
    limits = built_in().screening
    measured = measure_all(volunteers(data), limits)
    with tempfile.TemporaryDirectory() as scratch:
        for lab in LABS:
            reference = Path(scratch) / f"without {lab}.json"
            built = build_reference([each for each in measured if each.lab != lab], limits)
            reference.write_text(built.to_json())
            others = [person for person in people if person.lab != lab]
            models = [str(Path(scratch) / f"{name} without {lab}.onnx") for name in PUBLISHED]
            contents = _WORKERS.map("", build, [(name, others, {}) for name in PUBLISHED])
            for model, content in zip(models, contents, strict=True):
                Path(model).write_bytes(content)
            options = {"models": models, "reference": str(reference)}
            jobs += [
                ([each.entry.path for each in own], number, options, lab)
                for number, own in enumerate(by_person(volunteers(data)))
                if own[0].lab == lab
            ]
        shipped = {"models": [f"{STARTER}:{name}" for name in PUBLISHED]}
        ill = (entry for entry in read_manifest(data / "rest") if entry.label != "control")
        jobs += [([entry.path], number, shipped, _EPILEPSY) for number, entry in enumerate(ill)]
        for found in _WORKERS.map("", _try_person, jobs):
            for column, answers in found.items():
                columns[column].append(answers)
    _print_table(columns)

"""False alarms and hits of the five built-in published methods, each lab left out in turn."""

import tempfile
from collections import defaultdict
from pathlib import Path

import numpy as np

from acquisition.formats import open_recording
from acquisition.synthetic.cohort import write_recording
from dsp.samples import Samples
from dsp.units import SFREQ
from models.runtime import PUBLISHED, STARTER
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
# The seeds differ from those of the guises that the models are trained on.
_SEED = 2000


def _answers(path: Path, models: list[str]) -> list[tuple[str | None, list[bool]]]:
    """Return each model's label for the whole recording, and which of its live ones say stroke."""
    *messages, summary = analyse(path, models=models)
    live = [each for each in messages if each["type"] == "classification" and each["label"]]
    return [
        (whole["label"], [m["label"] != "no_stroke" for m in live if m["model"] == whole["model"]])
        for whole in summary["classification"]
    ]


def _try_person(paths: list[Path], number: int, models: list[str], column: str) -> dict[str, list]:
    whole, rng = joined(list(map(open_recording, paths))), np.random.default_rng(_SEED + number)
    whole.timestamp[:] = np.arange(len(whole)) / SFREQ + whole.gap_s.cumsum()
    signals = {column: whole.eeg}
    if column in LABS:
        signals[_FAULT] = add_fault(whole.eeg, _FAULT, rng)
        for label in DEPTHS:
            signals[label] = add_lesion(whole.eeg, LAST_KIND, label, HEMISPHERES[number % 2], rng)
    found = {}
    with tempfile.TemporaryDirectory() as scratch:
        for name, eeg in signals.items():
            samples = Samples(whole.table.copy())
            samples.eeg[:] = eeg
            write_recording(path := Path(scratch) / "person.csv", [samples], FREE)
            found[name] = _answers(path, models)
    return found


def _cell(answers: list[tuple[str | None, list[bool]]]) -> str:
    labels = [label for label, _ in answers if label]
    return f"{sum(label != 'no_stroke' for label in labels)} of {len(labels)}"


def run(data: Path) -> None:
    """Print the table of docs/validation.md: called stroke, of those who got a label."""
    people, jobs, columns = disguise_all(data), [], defaultdict(list)
    with tempfile.TemporaryDirectory() as scratch:
        for lab in LABS:
            others = [person for person in people if person.lab != lab]
            models = [str(Path(scratch) / f"{name} without {lab}.onnx") for name in PUBLISHED]
            contents = _WORKERS.map("", build, [(name, others, {}) for name in PUBLISHED])
            for model, content in zip(models, contents, strict=True):
                Path(model).write_bytes(content)
            jobs += [
                ([each.entry.path for each in own], number, models, lab)
                for number, own in enumerate(by_person(volunteers(data)))
                if own[0].lab == lab
            ]
        shipped = [f"{STARTER}:{name}" for name in PUBLISHED]
        ill = (entry for entry in read_manifest(data / "rest") if entry.label != "control")
        jobs += [([entry.path], 0, shipped, "epilepsy") for entry in ill]
        for found in _WORKERS.map("", _try_person, jobs):
            for column, answers in found.items():
                columns[column].append(answers)
    names = [*LABS, "epilepsy", _FAULT, *DEPTHS]
    print(f"| | {' | '.join(names)} | healthy seconds |")
    for at, method in enumerate(PUBLISHED):
        cells = [_cell([answers[at] for answers in columns[name]]) for name in names]
        seconds = [alarm for lab in LABS for answers in columns[lab] for alarm in answers[at][1]]
        print(f"| `{STARTER}:{method}` | {' | '.join(cells)} | {np.mean(seconds):.0%} |")

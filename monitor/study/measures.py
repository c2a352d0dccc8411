"""What the signal of one visit gave, from its stored run or by replaying its file."""

import hashlib
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache, cached_property

from msgspec import Struct

from acquisition.formats import ReadOptions, Recording
from acquisition.store.run_folder import RunFolder
from models.errors import ModelError
from models.reference import Reference
from models.runtime import STARTER, Model
from models.training.cache import code_version
from monitor.analysis.choices import Choices
from monitor.analysis.recorded import measured_again, replay_of
from monitor.messages.public import Classification, CueIndices, Summary, TherapyResults
from monitor.visits.cache import Slot
from monitor.visits.history import Visit, as_compared
from monitor.visits.results import measured_cues
from protocol.cues import TRIAL_CLASSES, Protocol, Sensitivity

_FEWEST_CALIBRATING, _MOST_CALIBRATING = 15, 60
_model = cache(Model)


@dataclass(frozen=True)
class Method:
    """How every visit is measured. Without ``models``, a run keeps its own labels."""

    reference: Reference
    read: ReadOptions
    models: tuple[str, ...] = ()
    n_calibration: int | None = None
    sensitivity: Sensitivity | None = None

    @cached_property
    def stamp(self) -> str:
        """All that a kept result depends on, beside its own files."""
        models = [(each.name, each.content) for each in map(_model, self.models)]
        options = (self.read, self.n_calibration, self.sensitivity, code_version())
        content = ascii((models, self.reference.to_json(), options))
        return hashlib.sha256(content.encode()).hexdigest()

    def check(self) -> None:
        """Refuse now what would fail for every visit."""
        names = [each.name for each in map(_model, self.models)]
        if len(set(names)) < len(names):
            raise ModelError("Two models have one name. Leave one out, or rename its file.")

    def models_for(self, protocol: Protocol) -> tuple[Model, ...]:
        """One that needs other cues gives this visit no label, and costs it nothing else."""
        suited = []
        for model in map(_model, self.models or (STARTER,)):
            with suppress(ModelError):
                model.check_protocol(protocol)
                suited.append(model)
        return tuple(suited)


class Measures(Struct, frozen=True):
    """``indices`` holds each eye state with enough clean signal, or else ``all``."""

    source: str
    protocol: str
    minutes: float
    complete: bool
    n_sensors: int
    indices: dict[str, CueIndices]
    labels: list[Classification]
    therapy: TherapyResults | None
    warnings: list[str] = []


def _indices_of(summary: Summary) -> dict[str, CueIndices]:
    """Take a summary that is ``as_compared``."""
    return {cue: summary.indices[cue] for cue in measured_cues(summary)}


def _labels_of(run: RunFolder, stored: Summary, method: Method) -> list[Classification]:
    """Return those of the models that were asked for, or else the run's own."""
    if not method.models:
        return stored.classification
    slot = Slot(run.path, Summary, (run.description, run.eeg, run.events), method.stamp)
    if (summary := slot.get()) is None:
        slot.put(summary := measured_again(run, method.models_for(run.read_description().protocol)))
    return summary.classification


def of_visit(visit: Visit, method: Method) -> Measures:
    """Take a stored run's results."""
    return Measures(
        visit.source,
        visit.description.protocol.name,
        visit.length_s / 60,
        visit.is_whole,
        len(visit.description.channels),
        _indices_of(visit.summary),
        _labels_of(visit.folder, visit.summary, method),
        visit.summary.therapy,
    )


def _choices(recording: Recording, method: Method) -> Choices:
    """A file with enough hand cues is a therapy, whose first half calibrates."""
    trials = [cue.name for cue in recording.protocol.cues if cue.name in TRIAL_CLASSES]
    count = method.n_calibration or min(len(trials) // 2, _MOST_CALIBRATING)
    if not _FEWEST_CALIBRATING <= count < len(trials) or set(trials) == {"rest"}:
        return Choices()
    return Choices("therapy", n_calibration=count, sensitivity=method.sensitivity)


def replayed(recording: Recording, method: Method) -> Measures:
    """Run a file through the pipeline."""
    replay = replay_of(recording, _choices(recording, method))
    analysis = replace(replay.analysis, models=method.models_for(replay.analysis.protocol))
    for each in replace(replay, analysis=analysis).messages():
        length_s, summary = each
    assert isinstance(summary, Summary)
    return Measures(
        "synthetic" if recording.simulated else "replay",
        analysis.protocol.name,
        length_s / 60,
        summary.complete,
        len(recording.channels),
        _indices_of(as_compared(summary, recording.channels, method.reference)),
        summary.classification,
        summary.therapy,
        list(summary.warnings),
    )

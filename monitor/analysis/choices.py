"""From the user's choices to an analysis, refusing what cannot work before anything is recorded."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from acquisition.errors import RecordingError
from acquisition.formats import ReadOptions, Recording, open_recording
from acquisition.formats.columns import parse_channels
from acquisition.formats.events import CONTROL_PREFIX
from acquisition.formats.run import as_seen_live
from acquisition.store.run_folder import RunFolder, runs_of
from dsp.montage import Montage, analysis_channels
from dsp.samples import Samples
from models.errors import ModelError
from models.intent.decoder import Decoder
from models.runtime import STARTER, Model
from monitor.errors import UsageError
from monitor.pipeline.core import CONTROLS, Analysis
from protocol.builtin import TherapyPlan, as_therapy
from protocol.cues import Protocol
from protocol.files import load_protocol

ANONYMOUS = "anonymous"


@dataclass(frozen=True)
class Choices:
    """What the user asked for. ``therapy`` holds the fields of TherapyPlan that were given."""

    protocol: str | None = None
    models: tuple[str, ...] = ()
    therapy: dict[str, Any] = field(default_factory=dict)
    decoder: RunFolder | None = None

    @property
    def plan(self) -> TherapyPlan:
        """The options of the therapy protocol; a stored decoder needs no calibration."""
        plan = TherapyPlan(**self.therapy)
        return replace(plan, n_calibration=0) if self.decoder else plan


@dataclass(frozen=True)
class Source:
    """A recording with the analysis to run on it."""

    recording: Recording
    analysis: Analysis
    blocks: Callable[[], Iterator[Samples]]


def find_decoder(option: str, out: Path, patient: str | None) -> RunFolder:
    """Return the run that holds the decoder meant by ``--decoder``, if it is this patient's."""
    if option == "last":
        if patient is None or patient == ANONYMOUS:
            raise UsageError("--decoder last needs to know the patient. Give --patient.")
        folder = next((run for run in runs_of(out, patient)[::-1] if run.decoder.is_file()), None)
        if folder is None:
            raise UsageError(
                f"No run of {patient} has a decoder. Leave --decoder out to calibrate."
            )
    else:
        folder = RunFolder(Path(option).parent if Path(option).is_file() else Path(option))
    owner = folder.read_description()["patient"]
    if not folder.decoder.is_file():
        raise UsageError(
            f"{folder.path} has no decoder that beat chance. Leave --decoder out to calibrate."
        )
    if patient not in (None, owner):
        raise UsageError(
            f"That decoder belongs to {owner}, not to {patient}. Correct --patient or --decoder."
        )
    return folder


def _read_decoder(path: Path) -> Decoder:
    return Decoder.from_json(path.read_bytes(), str(path))


def _load_models(names: tuple[str, ...], protocol: Protocol) -> tuple[Model, ...]:
    models = tuple(Model(name) for name in dict.fromkeys(names or (STARTER,)))
    for number, model in enumerate(models):
        model.check_protocol(protocol)
        if any(model.name == other.name for other in models[:number]):
            raise ModelError(f"Two models are both named {model.name}. Rename one of the files.")
    return models


def plan_analysis(choices: Choices, protocol: Protocol) -> Analysis:
    """Load the models and the decoder."""
    if (choices.decoder or choices.therapy) and not protocol.has_trials:
        raise UsageError(
            "--hand, --trials, --calibration-trials and --decoder need --protocol therapy. Add it."
        )
    decoder = _read_decoder(choices.decoder.decoder) if choices.decoder else None
    return Analysis(protocol, _load_models(choices.models, protocol), decoder)


def check_channels(analysis: Analysis, choices: Choices, channels: tuple[str, ...]) -> None:
    """Refuse channels that cannot serve. Only a model that nobody asked for may lack its own."""
    montage = Montage(analysis_channels(channels))
    for model in analysis.models if choices.models else ():
        if lack := model.lacks(channels):
            raise ModelError(
                f"The model {model.name} {lack}. Use a model trained on these channels."
            )
    if analysis.decoder and not set(analysis.decoder.channels) <= set(montage.channels):
        raise ModelError(
            "The decoder was made with other channels. Leave --decoder out to calibrate."
        )


def read_options(rate: float | None, channels: str | None) -> ReadOptions:
    """Interpret ``--rate`` and ``--channels``."""
    return ReadOptions(rate, None if channels is None else parse_channels(channels))


def _protocol_for(recording: Recording, choices: Choices) -> Protocol:
    if choices.protocol is None:
        return recording.protocol
    own_trials = (
        as_therapy(recording.protocol, choices.plan) if choices.protocol == "therapy" else None
    )
    return own_trials or load_protocol(choices.protocol, choices.plan)


def _as_it_ran(folder: RunFolder, recording: Recording, choices: Choices) -> Analysis:
    """Take the run's own protocol, keys, models and decoder, wherever no other was asked for."""
    description = folder.read_description()
    try:
        protocol = Protocol.from_dict(description["protocol"])
        stored = [(str(entry["name"]), Path(entry["file"]).name) for entry in description["models"]]
    except (KeyError, TypeError, ValueError) as error:
        raise RecordingError(f"{folder.description} is damaged. Restore it from a copy.") from error
    if choices.protocol not in (None, protocol.name) or choices.therapy:
        analysis = plan_analysis(choices, _protocol_for(recording, choices))
    else:
        events = (
            (e.onset, e.trial_type.removeprefix(CONTROL_PREFIX)) for e in folder.read_events()
        )
        # A run without cues of its own may have been given some in its events file since.
        analysis = replace(
            plan_analysis(choices, protocol if protocol.cues else recording.protocol),
            controls=tuple((onset, name) for onset, name in events if name in CONTROLS),
        )
        if description.get("reused_decoder") and not choices.decoder:
            analysis = replace(analysis, decoder=_read_decoder(folder.decoder))
    if choices.models:
        return analysis
    return replace(
        analysis, models=tuple(Model(str(folder.path / file), name) for name, file in stored)
    )


def open_source(
    path: Path, choices: Choices, rate: float | None = None, channels: str | None = None
) -> Source:
    """Open a file or run folder for replay."""
    recording = open_recording(path, read_options(rate, channels))
    if recording.format == "run":
        folder = RunFolder(path if path.is_dir() else path.parent)
        analysis = _as_it_ran(folder, recording, choices)
        source = Source(recording, analysis, lambda: as_seen_live(recording, folder))
    else:
        source = Source(
            recording, plan_analysis(choices, _protocol_for(recording, choices)), recording.blocks
        )
    check_channels(source.analysis, choices, recording.channels)
    return source

"""run.json: what a run was, and all that a replay needs beside the signal and the events."""

from datetime import UTC, datetime, timedelta
from pathlib import PurePath
from typing import Any, Literal, TypeAlias

from msgspec import Struct

from protocol.cues import HANDS, AssistMode, Hand, Protocol, Sensitivity
from protocol.origin import Origin

FORMAT_VERSION = 3
Source: TypeAlias = Literal["live", "synthetic", "replay"]


class RunSettings(Struct, frozen=True, omit_defaults=True):
    """The options that were given. ``file`` is the name of a replayed recording."""

    duration_s: float | None = None
    rate: float | None = None
    file: str | None = None
    hand: str | None = None
    n_feedback: int | None = None
    n_calibration: int | None = None
    seed: int | None = None


class StoredModel(Struct, frozen=True):
    """A model's copy in the run folder, with what its card says."""

    name: str
    file: str
    method: str
    labels: list[str]
    evidence: str
    n_people: int
    validation: dict[str, Any]  # whichever scores its trainer stored
    notes: list[str]


class Description(Struct, frozen=True, kw_only=True):
    """``simulated`` stays true through any replay, while ``source`` becomes ``replay``."""

    format_version: int = FORMAT_VERSION
    monitor_version: str = ""
    started: str
    patient: str
    board: str = ""
    language: str = "en"
    settings: RunSettings = RunSettings()
    synthetic_patient: dict[str, int | str] | None = None
    simulated: bool
    bed: str = ""
    run: str = ""
    route: str = ""
    stream: str = ""
    headset: str = ""
    source: Source
    sfreq: float | int  # as it was written, for exports
    channels: tuple[str, ...]
    origin: Origin | None = None  # absent from version 1
    hands: tuple[Hand, ...] = HANDS  # those that may trigger
    reused_decoder: bool = False
    sensitivity: Sensitivity = "strict"  # at the start
    assist: AssistMode = "off"
    params_version: int = 1  # of the rules by which its decoder was fitted
    models: tuple[StoredModel, ...]
    protocol: Protocol
    warnings: tuple[str, ...] = ()  # about the signal's labels and cues

    def __post_init__(self) -> None:
        try:
            datetime.fromisoformat(self.started)
        except ValueError:
            raise ValueError("started must be a date and time") from None

    @property
    def signal_origin(self) -> Origin:
        """Whose signal this is. For version 1 that is worked out, as far as it can be."""
        if self.origin is not None:
            return self.origin
        if self.simulated:
            return Origin(self.patient, "synthetic", self.started)
        replayed = self.settings.file
        if replayed is not None and (replayed == "eeg.csv" or not PurePath(replayed).suffix):
            return Origin(self.patient, "unknown", None)  # another run, perhaps another patient's
        return Origin(self.patient, self.source, self.started)

    @property
    def is_ahead(self) -> bool:
        """Whether it began later than now, by more than a wrong time zone explains."""
        return self.start_time > datetime.now(UTC) + timedelta(days=1)

    @property
    def start_time(self) -> datetime:
        """When the run began, in the time zone of the bedside."""
        when = datetime.fromisoformat(self.started)
        return when if when.tzinfo else when.astimezone()

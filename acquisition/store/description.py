"""run.json: what a run was, and all that a replay needs beside the signal and the events."""

from datetime import datetime
from typing import Any, Literal, TypeAlias

from msgspec import Struct

from protocol.cues import Protocol

FORMAT_VERSION = 1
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
    source: Source
    sfreq: float
    channels: tuple[str, ...]
    reused_decoder: bool = False
    models: tuple[StoredModel, ...]
    protocol: Protocol

    def __post_init__(self) -> None:
        try:
            datetime.fromisoformat(self.started)
        except ValueError:
            raise ValueError("started must be a date and time") from None

    @property
    def start_time(self) -> datetime:
        """When the run began, in the time zone of the bedside."""
        when = datetime.fromisoformat(self.started)
        return when if when.tzinfo else when.astimezone()

"""Events for the dashboard and the run folder alone. They are never numbered or published."""

from enum import StrEnum

from msgspec import Struct

from acquisition.store.description import Source
from dsp.units import Array
from models.intent.decoder import Decoder
from protocol.cues import Cue, Protocol


class Control(StrEnum):
    """What changes a pipeline's course. Each is recorded, so that a replay takes the same one."""

    PAUSE = "pause"
    RESUME = "resume"
    STOP_TRIGGERS = "triggers_off"
    ALLOW_TRIGGERS = "triggers_on"


class RunEvent(Struct, frozen=True):
    """Something that happened inside the monitor."""


class RunBegan(RunEvent, frozen=True):
    """The source is known, and the pipeline is built."""

    channels: tuple[str, ...]
    protocol: Protocol
    source: Source
    stream: str
    recording: bool


class View(RunEvent, frozen=True):
    """What to draw after a hop. ``signal`` is the last 2 s, filtered: (n_channels, 256) in uV."""

    signal: Array
    cue: Cue | None
    position_s: float
    checking_contact: bool


class ControlApplied(RunEvent, frozen=True):
    """A control took effect after ``t`` seconds of signal."""

    t: float
    control: Control


class Overrun(RunEvent, frozen=True):
    """Samples were overwritten before the pipeline read them."""

    onset_s: float
    duration_s: float


class DecoderFitted(RunEvent, frozen=True):
    """A calibration has passed."""

    decoder: Decoder

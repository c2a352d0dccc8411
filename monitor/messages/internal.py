"""Events for the dashboard and the run folder alone. They are never numbered or published."""

import re
from enum import StrEnum
from typing import NamedTuple, TypeAlias, get_args

from msgspec import Struct

from acquisition.formats.events import CONTROL_PREFIX
from acquisition.store.description import Description
from dsp.units import Array
from models.card import Card
from models.intent.store import Decoder
from models.reference import Reference
from monitor.messages.blocks import Block
from monitor.messages.public import TherapyResults
from protocol.cues import AssistMode, Cue, Protocol, Sensitivity


class Command(StrEnum):
    """What the operator has decided."""

    PAUSE = "pause"
    RESUME = "resume"
    STOP_TRIGGERS = "triggers_off"
    ALLOW_TRIGGERS = "triggers_on"


class Change(StrEnum):
    """A change of the cues to come. Only a patient who follows them can be given one."""

    REPEAT = "repeat"
    END_BLOCK = "end_block"
    END_BREAK = "end_break"
    MOVE = "move"  # by the therapist's key, which puts the next trial off


class Level(NamedTuple):
    """The therapist has chosen this sensitivity, from the next block on."""

    sensitivity: Sensitivity

    def __str__(self) -> str:
        return f"sensitivity_{self.sensitivity}"


class BlockChange(NamedTuple):
    """Something that depends on the wall clock has begun to shut the gate, or has ceased to."""

    block: Block
    holds: bool

    def __str__(self) -> str:
        return f"{'block' if self.holds else 'clear'}_{self.block}"


class Published(NamedTuple):
    """This trial's trigger or assist was handed to the broker, or written to the serial line."""

    trial: int

    def __str__(self) -> str:
        return f"published_{self.trial}"


class Confirmed(NamedTuple):
    """A device has reported this trial's movement, so long after it was asked."""

    trial: int
    delay_ms: int

    def __str__(self) -> str:
        return f"moved_{self.trial}_{self.delay_ms}"


class DeviceHeard(StrEnum):
    """A device reports, so a movement that it does not confirm is known not to be."""

    ONCE = "device_heard"


class LateFit(StrEnum):
    """The worker has not finished a fit by the hop at which it was due, or now it has."""

    BEGINS = "fit_late"
    ENDS = "fit_done"


class Mark(StrEnum):
    """The therapist has marked this moment. It changes no result."""

    SET = "mark"


Answer: TypeAlias = Published | Confirmed | DeviceHeard
# All that a pipeline is told beside the signal. Each is recorded, so that a replay decides alike.
Control: TypeAlias = Command | Change | Level | BlockChange | LateFit | Mark | Answer
_CONTROLS: dict[str, Control] = {
    CONTROL_PREFIX + str(control): control
    for control in (
        *Command,
        *Change,
        *map(Level, get_args(Sensitivity)),
        *LateFit,
        *Mark,
        *DeviceHeard,
        *(BlockChange(b, holds) for b in Block for holds in (True, False)),
    )
}


def control_of(event: str) -> Control | None:
    """Return the control that a row of eeg_events.tsv records, if it is one."""
    if found := re.fullmatch(CONTROL_PREFIX + r"published_(\d{1,9})", event):
        return Published(int(found[1]))
    if found := re.fullmatch(CONTROL_PREFIX + r"moved_(\d{1,9})_(\d{1,9})", event):
        return Confirmed(int(found[1]), int(found[2]))
    return _CONTROLS.get(event)


class RunEvent(Struct, frozen=True):
    """Something that happened inside the monitor."""


class RunBegan(RunEvent, frozen=True):
    """The source is known, and the pipeline is built."""

    channels: tuple[str, ...]
    protocol: Protocol
    headset: str  # its id, or else the name of its stream
    recording: bool
    reference: Reference
    cards: dict[str, Card] = {}  # by the model's name
    assist: AssistMode = "off"
    follows_cues: bool = True  # a recording does not, so its cues cannot be changed


class ProtocolChanged(RunEvent, frozen=True):
    """The cues to come are no longer those that the run began with."""

    protocol: Protocol


class KeyRefused(RunEvent, frozen=True):
    """A key did nothing. ``reason`` is English, and has a translation."""

    reason: str


class Redescribed(RunEvent, frozen=True):
    """The source has turned out not to be live."""

    description: Description


class View(RunEvent, frozen=True):
    """What to draw after a hop. ``signal`` is the last 2 s, filtered: (n_channels, 256) in uV."""

    signal: Array
    cue: Cue | None
    position_s: float
    checking_contact: bool


class Position(RunEvent, frozen=True):
    """Where the protocol stands, after whatever may have moved it.

    ``taken`` is the monotonic time of the newest sample, if that was a hop.
    """

    cue: Cue | None
    position_s: float
    checking_contact: bool
    taken: float | None = None


class ControlApplied(RunEvent, frozen=True):
    """A control took effect after ``t`` seconds of signal."""

    t: float
    control: Control


class Overrun(RunEvent, frozen=True):
    """Samples were overwritten before the pipeline read them."""

    onset_s: float
    duration_s: float


class DecoderFitted(RunEvent, frozen=True):
    """The trials so far have been fitted. Without hands they have yet to pass."""

    decoder: Decoder


class TherapySoFar(RunEvent, frozen=True):
    """The calibration or a feedback trial has ended. What was published is not yet known."""

    results: TherapyResults

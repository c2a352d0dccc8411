"""Cues, and the protocols that put them on a time line."""

from collections.abc import Iterable
from itertools import groupby
from typing import Annotated, Literal, TypeAlias

from msgspec import Meta, Struct

Sensitivity: TypeAlias = Literal["strict", "balanced", "easy"]
AssistMode: TypeAlias = Literal["off", "missed", "always"]
Hand: TypeAlias = Literal["left", "right"]
TrialClass: TypeAlias = Literal["left", "right", "rest"]
Phase: TypeAlias = Literal["calibration", "feedback"]
Eyes: TypeAlias = Literal["open", "closed", "any"]

HANDS: tuple[Hand, ...] = ("left", "right")
CLASSES: tuple[TrialClass, ...] = (*HANDS, "rest")
HAND_OF_CUE: dict[str, Hand] = {
    "raise_right": "right",
    "lower_right": "right",
    "imagine_right": "right",
    "raise_left": "left",
    "lower_left": "left",
    "imagine_left": "left",
}
# Eyes open and no task: the power that desynchronisation is measured against.
BASELINE_CUES = frozenset({"eyes_open", "rest", "relax"})
# The cues of that kind which are long enough to measure, taken together under one name.
AT_REST, RESTING_CUES = "open_at_rest", ("eyes_open", "rest")
TRIAL_CLASSES: dict[str, TrialClass] = {
    "imagine_left": "left",
    "imagine_right": "right",
    "rest": "rest",
}
CUE_TEXTS = {
    "eyes_open": ("EYES OPEN", "Keep your eyes open and look straight ahead"),
    "eyes_closed": ("EYES CLOSED", "Close your eyes until you hear the sound"),
    "rest": ("REST", "Rest, and keep still"),
    "relax": ("RELAX", "Relax; you may blink now"),
    "break": ("BREAK", "Take a break; you may move and talk"),
    "raise_right": ("RAISE RIGHT", "Imagine raising your right hand"),
    "lower_right": ("LOWER RIGHT", "Imagine lowering your right hand"),
    "raise_left": ("RAISE LEFT", "Imagine raising your left hand"),
    "lower_left": ("LOWER LEFT", "Imagine lowering your left hand"),
    "imagine_left": ("LEFT HAND", "Imagine closing your left hand"),
    "imagine_right": ("RIGHT HAND", "Imagine closing your right hand"),
}

# Shown for rest: as long as the hands' texts, or a decoder could learn the picture.
LONG_REST_TEXTS = ("KEEP STILL", "Rest, and do not imagine moving")


class ProtocolError(ValueError):
    """A protocol or a language cannot be used; the message names the cause and the cure."""


def eye_state(cue: str | None) -> Eyes:
    """Return ``open``, ``closed``, or ``any`` where the cue does not tell."""
    if cue == "eyes_closed":
        return "closed"
    return "open" if (cue in CUE_TEXTS and cue != "break") or cue == AT_REST else "any"


class Cue(Struct, frozen=True):
    """One instruction. Trials have a ``phase``, a number from 1, and the number of their block."""

    name: str
    onset_s: float
    duration_s: Annotated[float, Meta(ge=0, description="0 or more seconds")]
    text: str | None = None
    phase: Phase | None = None
    trial: int | None = None
    block: int = 0

    def __post_init__(self) -> None:
        if self.phase and self.name not in TRIAL_CLASSES:
            raise ValueError(f"with a phase, the cue must be one of {', '.join(TRIAL_CLASSES)}")

    @property
    def end_s(self) -> float:
        """When the cue ends, in seconds from the start of the protocol."""
        return self.onset_s + self.duration_s


class Step(Struct, frozen=True, forbid_unknown_fields=True):
    """A cue that has no place in time yet, as a protocol file gives it."""

    cue: Annotated[
        str,
        Meta(
            pattern=r"^(?!all\Z)[a-z][a-z0-9_]{0,39}\Z",
            description="small letters, digits and _ in quotes, and not 'all'",
        ),
    ]
    duration_s: Annotated[float, Meta(ge=1, le=86_400, description="a number from 1 to 86400")]
    text: object = None  # a number or a date without quotes is shown as it is
    phase: Phase | None = None

    def __post_init__(self) -> None:
        self.at(0.0, None)  # a cue checks that its phase suits it

    def at(self, onset_s: float, trial: int | None, block: int = 0) -> Cue:
        """Return the step as a cue."""
        text = None if self.text is None else str(self.text)
        return Cue(self.cue, onset_s, self.duration_s, text, self.phase, trial, block)


class Protocol(Struct, frozen=True):
    """Cues in order of onset. Without ``duration_s`` it lasts as long as the signal does."""

    name: str
    cues: tuple[Cue, ...] = ()
    duration_s: float | None = None

    @classmethod
    def in_sequence(cls, name: str, steps: Iterable[Step]) -> "Protocol":
        """Lay steps end to end, and number the trials. A break ends a block."""
        cues, onset_s, n_trials, n_breaks = [], 0.0, 0, 0
        for step in steps:
            n_trials, n_breaks = n_trials + bool(step.phase), n_breaks + (step.cue == "break")
            place = (n_trials, n_breaks) if step.phase else (None, 0)
            cues.append(step.at(onset_s, *place))
            onset_s = cues[-1].end_s
        return cls(name, tuple(cues), onset_s)

    def blocks(self) -> list[list[Cue]]:
        """Return the trials, block by block. A change of phase ends one too."""
        trials = (cue for cue in self.cues if cue.phase)
        return [[*own] for _, own in groupby(trials, lambda cue: (cue.phase, cue.block))]

    def block_at(self, position_s: float) -> list[Cue]:
        """Return the trials of the block that is under way; none between two blocks."""
        blocks = (own for own in self.blocks() if own[0].onset_s <= position_s < own[-1].end_s)
        return next(blocks, [])

    def count(self, phase: Phase) -> int:
        """Return the number of trials in a phase."""
        return sum(cue.phase == phase for cue in self.cues)

    @property
    def has_trials(self) -> bool:
        """Whether movement intent is to be decoded."""
        return any(cue.phase for cue in self.cues)

"""Cues, and the protocols that put them on a time line."""

from dataclasses import asdict, dataclass
from typing import Any

HAND_OF_CUE = {
    "raise_right": "right",
    "lower_right": "right",
    "imagine_right": "right",
    "raise_left": "left",
    "lower_left": "left",
    "imagine_left": "left",
}
# Eyes open and no task: the power that desynchronisation is measured against.
BASELINE_CUES = frozenset({"eyes_open", "rest", "relax"})
TRIAL_CLASSES = {"imagine_left": "left", "imagine_right": "right", "rest": "rest"}
CUE_TEXTS = {
    "eyes_open": ("EYES OPEN", "Keep your eyes open and look straight ahead"),
    "eyes_closed": ("EYES CLOSED", "Close your eyes until you hear the sound"),
    "rest": ("REST", "Rest, and keep still"),
    "relax": ("RELAX", "Relax; you may blink now"),
    "raise_right": ("RAISE RIGHT", "Imagine raising your right hand"),
    "lower_right": ("LOWER RIGHT", "Imagine lowering your right hand"),
    "raise_left": ("RAISE LEFT", "Imagine raising your left hand"),
    "lower_left": ("LOWER LEFT", "Imagine lowering your left hand"),
    "imagine_left": ("LEFT HAND", "Imagine closing your left hand"),
    "imagine_right": ("RIGHT HAND", "Imagine closing your right hand"),
}


class ProtocolError(ValueError):
    """A protocol or a language cannot be used; the message names the cause and the cure."""


def eye_state(cue: str | None) -> str:
    """Return ``open``, ``closed``, or ``any`` where the cue does not tell."""
    if cue == "eyes_closed":
        return "closed"
    return "open" if cue in CUE_TEXTS else "any"


@dataclass(frozen=True, slots=True)
class Cue:
    """One instruction. Trials have a ``phase``, calibration or feedback, and a number from 1."""

    name: str
    onset_s: float
    duration_s: float
    text: str | None = None
    phase: str | None = None
    trial: int | None = None

    @property
    def end_s(self) -> float:
        """When the cue ends, in seconds from the start of the protocol."""
        return self.onset_s + self.duration_s


@dataclass(frozen=True)
class Protocol:
    """Cues in order of onset. Without ``duration_s`` it lasts as long as the signal does."""

    name: str
    cues: tuple[Cue, ...] = ()
    duration_s: float | None = None

    @classmethod
    def in_sequence(cls, name: str, steps: list[dict[str, Any]]) -> "Protocol":
        """Lay steps end to end; each holds the fields of a Cue but its onset."""
        cues, onset_s = [], 0.0
        for step in steps:
            cues.append(Cue(onset_s=onset_s, **step))
            onset_s = cues[-1].end_s
        return cls(name, tuple(cues), onset_s)

    @classmethod
    def from_dict(cls, stored: dict[str, Any]) -> "Protocol":
        """Rebuild what ``to_dict`` gave; else raise KeyError, TypeError or ValueError."""
        cues = tuple(Cue(**cue) for cue in stored["cues"])
        for cue in cues:
            if not (isinstance(cue.name, str) and cue.end_s >= cue.onset_s):
                raise ValueError(cue)
            if cue.phase and cue.name not in TRIAL_CLASSES:
                raise ValueError(cue)
        duration_s = stored["duration_s"]
        return cls(str(stored["name"]), cues, None if duration_s is None else float(duration_s))

    def to_dict(self) -> dict[str, Any]:
        """Return plain values, for run.json."""
        return asdict(self)

    @property
    def has_trials(self) -> bool:
        """Whether movement intent is to be decoded."""
        return any(cue.phase for cue in self.cues)

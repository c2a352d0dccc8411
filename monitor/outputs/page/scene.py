"""All that the page is told. It holds no result and no patient code."""

from typing import Literal, TypeAlias

from msgspec import Struct

from monitor.messages.blocks import Block
from monitor.messages.envelope import Sealed
from monitor.messages.internal import Position, ProtocolChanged, RunBegan, RunEvent
from monitor.messages.public import (
    COMPLETED,
    STOPPED,
    Assist,
    Calibration,
    CueChange,
    Indices,
    Intent,
    Status,
    Trigger,
)
from monitor.outputs.feedback import BlockProgress, Moved, feedback_share, progress
from protocol.cues import CUE_TEXTS, Cue, Hand, Protocol
from protocol.language import Language

State: TypeAlias = Literal[
    "waiting", "sound_check", "cue", "no_cue", "paused", "no_signal", "finished", "ended", "failed"
]
# The code with which the link is closed after each. A browser has 1001 for leaving a page.
ENDINGS: dict[State, int] = {"finished": 4000, "ended": 4001, "failed": 4002}
# Shorter cues get no line for the time that is left, and trials never do.
_LONG_CUE_S = 10.0
_STOPS = frozenset({Block.STOP_KEY, Block.DEVICE_FAULT})


class Scene(Struct, frozen=True):
    """``onset`` changes with each start of a cue. ``own`` numbers a protocol's own cues.

    ``grip`` is how far the cued hand is closed, and ``left`` the share of the cue still to come.
    ``hand`` has had a ``hit``, or was ``assisted``. ``blocks`` are given only between trials.
    """

    state: State
    headline: str = ""
    sentence: str = ""
    speech: str = ""
    cue: str = ""
    onset: int = 0
    own: int | None = None
    trial: int | None = None
    grip: float = 0.0
    hit: bool = False
    left: float | None = None
    stopped: bool = False
    assisted: bool = False
    hand: Hand | None = None
    blocks: tuple[BlockProgress, ...] = ()


def fixed_words(translate: Language) -> dict[str, str]:
    """Return the texts that the page needs beside its scenes."""
    return {
        "title": translate("Patient's screen"),
        "play": translate("Play the sound"),
        "heard": translate("It can be heard: start"),
        "test": translate("Can you hear this?"),
        "hints": translate("Drag this tab or window to the patient's display. F fills it."),
        "sides": translate("← and → move everything toward the side that the patient sees."),
        "voiceless": translate("This computer has no voice for this language, so only tones play."),
        "praise": translate("Well done"),
        "assisted": translate("With help"),
        "paused": translate("PAUSED"),
        "finished": translate("FINISHED"),
        "ended": translate("STOPPED"),
        "failed": translate("INTERRUPTED"),
    }


class Stage:
    """Keeps up with the messages, and says what to show."""

    def __init__(self, translate: Language) -> None:
        self._translate = translate
        self._own_cues: dict[tuple[str, str | None], int] = {}
        self._position = Position(None, 0.0, checking_contact=False)
        self._status: Status | None = None
        self._calibration: Calibration | None = None
        self._intent: Intent | None = None
        self._indices: Indices | None = None
        self._protocol = Protocol("")
        self._moved: Moved | None = None
        self._n_onsets = 0

    def take(self, news: Sealed | RunEvent) -> None:
        """Take one message or event."""
        match news:
            case RunBegan(protocol=protocol):
                own = ((cue.name, cue.text) for cue in protocol.cues if cue.name not in CUE_TEXTS)
                self._own_cues = {kind: number for number, kind in enumerate(dict.fromkeys(own))}
                self._protocol = protocol
            case ProtocolChanged(protocol=protocol):
                self._protocol = protocol
            case Position():
                self._position = news
            case Sealed(message=Status() as status):
                self._status = status
            case Sealed(message=CueChange()):
                self._n_onsets += 1
            case Sealed(message=Calibration() as calibration):
                self._calibration = calibration
            case Sealed(message=Intent() as intent):
                self._intent = intent
            case Sealed(message=Indices() as indices):
                self._indices = indices
            case Sealed(message=Trigger() | Assist() as movement):
                self._moved = Moved(movement, self._position.position_s)

    def sound_check(self) -> Scene:
        """Return the scene that comes before the protocol."""
        return Scene("sound_check", self._translate("SOUND CHECK"))

    def elsewhere(self, *, stopped: bool) -> Scene:
        """Return the scene of a page that is not the patient's screen."""
        sentence = self._translate("The cues are on another screen now.")
        return Scene("paused", sentence=sentence, stopped=stopped)

    def scene(self) -> Scene:
        """Return what the run has for the patient now."""
        status, position, translate = self._status, self._position, self._translate
        if status is not None and status.state == "finished":
            ends: dict[str | None, State] = {COMPLETED: "finished", STOPPED: "ended"}
            words = fixed_words(translate)[state := ends.get(status.reason, "failed")]
            return Scene(state, words, speech=words)
        stopped = status is not None and not _STOPS.isdisjoint(status.blocked_by)
        if status is not None and status.state == "stalled":
            words = translate("ONE MOMENT")
            return Scene("no_signal", words, speech=words, stopped=stopped)
        if status is None or status.state != "running" or position.checking_contact:
            return Scene("waiting", translate("ONE MOMENT"), stopped=stopped)
        if status.paused:
            return Scene("paused", translate("PAUSED"), speech=translate("PAUSED"), stopped=stopped)
        if position.cue is None:
            return Scene("no_cue", stopped=stopped)
        return self._cue_scene(position.cue, position.position_s, stopped=stopped)

    def _cue_scene(self, cue: Cue, position_s: float, *, stopped: bool) -> Scene:
        headline, sentence = self._translate.cue(cue)
        # A sentence would outlast a short cue, and must not be spoken into its measurement.
        is_long = cue.duration_s >= _LONG_CUE_S and cue.trial is None
        is_own = cue.name not in CUE_TEXTS
        grip = feedback_share(cue, position_s, self._calibration, self._intent, self._indices)
        moved = self._moved.shown(cue, position_s) if self._moved else None
        is_between = cue.name in ("relax", "break")
        return Scene(
            "cue",
            headline,
            sentence,
            speech=sentence if sentence and (is_long or is_own or cue.text) else headline,
            cue=cue.name,
            onset=self._n_onsets,
            own=self._own_cues.get((cue.name, cue.text)),
            trial=cue.trial,
            grip=round(grip, 2),
            hit=isinstance(moved, Trigger),
            assisted=isinstance(moved, Assist),
            hand=moved.hand if moved else None,
            blocks=progress(self._protocol, position_s) if is_between else (),
            left=round((cue.end_s - position_s) / cue.duration_s, 3) if is_long else None,
            stopped=stopped,
        )

"""What the dashboard knows, kept up from messages."""

from collections import Counter, deque
from dataclasses import dataclass, field
from typing import NamedTuple

from msgspec.structs import replace

from dsp.units import HOP, Array
from monitor.findings.hemispheres import Sides
from monitor.messages.envelope import Sealed
from monitor.messages.internal import (
    Confirmed,
    ControlApplied,
    KeyRefused,
    Level,
    Mark,
    ProtocolChanged,
    RunBegan,
    RunEvent,
    TherapySoFar,
    View,
)
from monitor.messages.public import (
    Assist,
    Calibration,
    Classification,
    CueChange,
    Indices,
    Intent,
    Movement,
    Quality,
    Status,
    Summary,
    TherapyResults,
    Trigger,
)
from monitor.outputs.feedback import Moved
from protocol.cues import Cue, Sensitivity

_TREND_S, TRACE_HOPS = 120, 16


class PageState(NamedTuple):
    """The patient's page. Without an address it is not in use."""

    address: str | None = None
    drawing: bool = False
    sound: bool = False
    checking_sound: bool = False


@dataclass
class State:
    """The newest message of each type, and nothing that a stall has outdated."""

    patient: str
    bed: str
    source: str | None  # None until the board has answered
    mqtt: str | None
    sides: Sides = field(default_factory=Sides)
    briefing: tuple[str, ...] = ()  # for the therapist, until the protocol starts
    t: float = 0.0
    n_marks: int = 0
    began: RunBegan | None = None
    view: View | None = None
    status: Status | None = None
    quality: Quality | None = None
    indices: Indices | None = None
    calibration: Calibration | None = None
    therapy: TherapyResults | None = None
    summary: Summary | None = None
    intent: Intent | None = None
    moved: Moved | None = None
    movements: Counter[str] = field(default_factory=Counter)  # by "trigger", or an assist's cause
    n_confirmed: int = 0
    wanted_level: tuple[float, Sensitivity] | None = None  # when it was chosen, and which
    refused: tuple[float, str] | None = None  # when a key was, and why
    labels: dict[str, Classification] = field(default_factory=dict)
    trends: deque[Indices] = field(default_factory=lambda: deque(maxlen=_TREND_S))
    traces: deque[Array] = field(default_factory=lambda: deque(maxlen=TRACE_HOPS))
    n_cues: int = 0
    patient_view: bool = False
    page: PageState = field(default_factory=PageState)

    @property
    def cue(self) -> Cue | None:
        """The cue to show."""
        return self.view.cue if self.view else None

    @property
    def trial_on_screen(self) -> int | None:
        """The trial whose cue is the headline."""
        status, cue = self.status, self.cue
        running = status is not None and status.state == "running" and not status.paused
        return cue.trial if running and cue else None

    @property
    def movement_shown(self) -> Movement | None:
        """The one that the patient is to see."""
        view = self.view
        return self.moved.shown(view.cue, view.position_s) if self.moved and view else None

    def take(self, news: Sealed | RunEvent) -> None:
        """Take one message or event."""
        match news:
            case RunBegan():
                self.began = news
            case ControlApplied(control=Mark.SET):
                self.n_marks += 1
            case ControlApplied(control=Level(sensitivity=level)):
                self.wanted_level = self.t, level
            case ProtocolChanged(protocol=protocol) if self.began:
                self.began = replace(self.began, protocol=protocol)
            case KeyRefused(reason=reason):
                self.refused = self.t, reason
            case ControlApplied(control=Confirmed()):
                self.n_confirmed += 1
            case View():
                self.view = news
                self.traces.append(news.signal[:, -HOP:])
            case Sealed(message=Status() as status):
                self.status, self.t = status, news.header.t
                if self.began is not None:
                    self.bed, self.source = news.header.bed, news.header.source
                if status.state != "running":
                    self._withdraw()
            case Sealed(message=CueChange()):
                self.n_cues += 1
            case Sealed(message=Quality() as quality):
                self.quality = quality
            case Sealed(message=Indices() as indices):
                self.indices = indices
                self.trends.append(indices)
            case Sealed(message=Classification() as label):
                self.labels[label.model] = label
            case Sealed(message=Calibration() as calibration):
                self.calibration = calibration
            case Sealed(message=Intent() as intent):
                self.intent = intent
            case Sealed(message=Trigger() | Assist() as movement):
                self.moved = Moved(movement, self.view.position_s if self.view else 0.0)
                self.movements[getattr(movement, "cause", "trigger")] += 1
                self.refused = None
            case TherapySoFar(results=results):
                self.therapy = results
            case Sealed(message=Summary() as summary):
                self.summary, self.therapy = summary, summary.therapy

    def _withdraw(self) -> None:
        self.quality = self.indices = self.intent = None
        self.labels.clear()
        self.traces.clear()

"""The messages of docs/mqtt.md, without their envelope. docs/schemas is generated from them.

A new field needs a default, so that stored results still read.
"""

from typing import Annotated, ClassVar, Literal, TypeAlias

from msgspec import UNSET, Meta, Struct, UnsetType

from dsp.indices import BAND_OF_ASYMMETRY
from dsp.screening import Suspicion
from models.reference import Hemisphere
from protocol.cues import AssistMode, Eyes, Hand, Phase, Sensitivity, TrialClass

Count: TypeAlias = Annotated[int, Meta(ge=0)]
Size: TypeAlias = Annotated[float, Meta(ge=0)]
Share: TypeAlias = Annotated[float, Meta(ge=0, le=1)]
Erd: TypeAlias = dict[str, Annotated[float, Meta(ge=-100)]]
RunState: TypeAlias = Literal["waiting", "running", "stalled", "finished"]
DeviceState: TypeAlias = Literal["ready", "fault", "silent"]
# The reasons of a status that is finished.
COMPLETED, STOPPED, FAILED = "completed", "stopped by the user", "ended by an error"
VALID_FOR_MS = 500
HEARTBEAT_VALID_FOR_MS = 3000


class Message(Struct, frozen=True):
    """``kind`` is the ``type`` field, and the last level of the topic."""

    kind: ClassVar[str]


class Status(Message, frozen=True):
    """The heartbeat. ``warning_codes`` names each of ``warnings``, in the same order.

    ``blocked_by`` holds the gate's reasons whenever ``triggers_allowed`` is false.
    ``movement_possible`` is false while the protocol and the decoder rule every movement out.
    """

    kind = "status"
    state: RunState
    reason: str | None
    route: str | None
    paused: bool
    triggers_allowed: bool
    gaps: Count
    overruns: Count
    warnings: tuple[str, ...]
    valid_for_ms: Count
    warning_codes: tuple[str, ...] = ()
    blocked_by: tuple[str, ...] = ()
    movement_possible: bool = True
    device: DeviceState | None = None


class LastWill(Message, frozen=True):
    """The status that the broker sends in our name if we vanish."""

    kind = "status"
    state: Literal["offline"]
    reason: str | None


class CueChange(Message, frozen=True):
    """A cue starts or resumes. All is null when a pause interrupts one."""

    kind = "cue"
    cue: str | None
    duration_s: Size | None
    phase: Phase | None
    trial: Count | None


class Quality(Message, frozen=True):
    """Each channel's verdict on the last two seconds. ``suspects`` take longer to show."""

    kind = "quality"
    usable: bool
    clean: bool
    channels: dict[str, str]
    suspects: dict[str, Suspicion] = {}


class IndexValues(Message, frozen=True):
    """The indices of ``clean_s`` seconds, or the reason for withholding them.

    ``slower_side`` is a hemisphere. It is null while there are ``doubts``, which say why contact or
    muscle may explain an asymmetry. ``band_asymmetry`` is ln(right / left) of each band's power.
    """

    pdbsi: Share | None
    rbsi: Share | None
    dbsi: Annotated[float, Meta(ge=-1, le=1)] | None
    dar: Size | None
    dtabr: Size | None
    relative_power: dict[str, Share] | None
    erd: Erd | None
    percentiles: dict[str, Annotated[float, Meta(ge=0, le=100)]] | None
    clean_s: Count
    eyes: Eyes
    reason: str | None
    slowing_asymmetry: float | None = None
    slower_side: Hemisphere | None = None
    doubts: tuple[str, ...] = ()
    slowing: float | None = None
    band_asymmetry: dict[str, float] | None = None

    def value(self, name: str) -> float | None:
        """Return one of TRACKED_INDICES."""
        if name in BAND_OF_ASYMMETRY:
            return (self.band_asymmetry or {}).get(BAND_OF_ASYMMETRY[name])
        value: float | None = getattr(self, name)
        return value


class Indices(IndexValues, frozen=True, kw_only=True):
    """The rolling indices, and this second's wavelet bands."""

    kind = "indices"
    wavelet_power: dict[str, Share] | None


class Classification(Message, frozen=True):
    """One model's answer. Without a label there is a reason."""

    kind = "classification"
    model: str
    label: str | None
    probabilities: dict[str, Share] | None
    evidence: Literal["simulated", "recorded"]
    reason: str | None
    progress: Share


class Calibration(Message, frozen=True):
    """The hands that may trigger, or the reason why none may. A reused decoder has a date.

    ``chance`` is the ``accuracy`` of guessing. ``left_out`` names the sensors that have failed.
    A decoder of format 1 or 2 has no ``sensitivity``.
    """

    kind = "calibration"
    hands: list[Hand]
    reason: str | None
    reused: bool
    n_trials: Count
    accuracy: Share | None
    p_value: Share | None
    decoder_date: str | None = None
    chance: Share = 0.333
    left_out: tuple[str, ...] = ()
    may_yet_pass: bool = False
    reason_code: str | None = None
    sensitivity: Sensitivity | None = None


class IntentProbabilities(Struct, frozen=True):
    """They add up to 1."""

    left: Share
    right: Share
    rest: Share


class Intent(Message, frozen=True):
    """What the decoder sees in this hop. Without an intent there is a reason."""

    kind = "intent"
    intent: TrialClass | None
    probabilities: IntentProbabilities | None
    valid_for_ms: Count
    reason: str | None


class Trigger(Message, frozen=True):
    """A device may move this hand, once for this trial."""

    kind = "trigger"
    hand: Hand
    trial: Annotated[int, Meta(ge=1)]
    valid_for_ms: Count


class Assist(Message, frozen=True):
    """A device that accepts assists may move this hand, once. The brain has not earned it.

    ``trial`` is null if the therapist's key is the ``cause``.
    """

    kind = "assist"
    hand: Hand
    trial: Annotated[int, Meta(ge=1)] | None
    valid_for_ms: Count
    cause: Literal["missed", "always", "key"]


Movement: TypeAlias = Trigger | Assist


class CueIndices(IndexValues, frozen=True):
    """The indices of all clean signal under one cue, and the sites that were too poor to count."""

    left_out: list[str] | UnsetType = UNSET  # absent while the values are withheld


class QualityTotals(Struct, frozen=True):
    """``faults`` gives the seconds of each verdict by site, and ``suspects`` of each suspicion."""

    total_s: Count
    clean_s: Count
    faults: dict[str, dict[str, Count]]
    suspects: dict[str, dict[Suspicion, Count]] = {}


class Spectra(Struct, frozen=True):
    """Each hemisphere's density in uV^2/Hz from 1 to 30 Hz, and each site's bands in uV^2.

    The others are each site's own too, so that visits can be compared on the sites they share.
    """

    left: list[float]
    right: list[float]
    band_power: dict[str, dict[str, float]]
    density: dict[str, list[float]] = {}
    slowing: dict[str, float] = {}
    slowing_without_eyes: dict[str, float] = {}


class TrialResult(Struct, frozen=True):
    """What came of one feedback trial. A rest trial is a hit if no hand was detected.

    ``reason`` says why it was not judged, and ``published`` whether its trigger reached a broker.
    An assist changes neither that nor the ``outcome``, and has ``assist_published``.
    ``moved`` is whether a device confirmed a movement, and null if none reports.
    """

    trial: Count
    cued: TrialClass
    triggered_s: float | None
    other_hand: bool
    outcome: Literal["hit", "miss", "not_judged"] | None = None
    reason: str | None = None
    published: bool | None = None
    reason_code: str | None = None
    assisted: bool = False
    assist_published: bool | None = None
    sensitivity: Sensitivity | None = None
    moved: bool | None = None
    moved_after_ms: Count | None = None


class HemisphereErd(Struct, frozen=True):
    """The change of 8-30 Hz power from rest trials, in percent, in each hand area."""

    left_hemisphere: Annotated[float, Meta(ge=-100)]
    right_hemisphere: Annotated[float, Meta(ge=-100)]

    def of(self, hemisphere: str) -> float:
        """Return that of the left or the right one."""
        return self.left_hemisphere if hemisphere == "left" else self.right_hemisphere


class TherapyResults(Struct, frozen=True):
    """``calibration`` is as it stood at the end, and null if the run ended before it did.

    ``evidence`` is each site's share of what tells trying from rest. ``erd`` is by cued hand.
    ``by_key`` counts the assists that the therapist asked for between trials.
    """

    calibration: Calibration | None
    trials: list[TrialResult]
    evidence: dict[str, Share] | None = None
    erd: dict[Hand, HemisphereErd] = {}
    assist: AssistMode = "off"
    by_key: Count = 0


class Summary(Message, frozen=True):
    """The last message of a run. ``indices`` holds each cue, and ``all``."""

    kind = "summary"
    n_samples: Count
    gaps: Count
    gap_s: Size
    overruns: Count
    complete: bool
    indices: dict[str, CueIndices]
    quality: QualityTotals
    erd: dict[str, Erd | None]
    spectra: dict[str, Spectra]
    classification: list[Classification]
    therapy: TherapyResults | None
    folder: str | UnsetType | None = UNSET  # it holds the patient's code, so MQTT never gets it
    reference: str | None = None  # the name of the healthy reference, if it suits these sites
    warnings: tuple[str, ...] = ()  # what bears on these results in the file or stream itself


MESSAGE_TYPES: dict[str, type[Message]] = {
    each.kind: each
    for each in (
        Status,
        CueChange,
        Quality,
        Indices,
        Classification,
        Calibration,
        Intent,
        Trigger,
        Assist,
        Summary,
    )
}

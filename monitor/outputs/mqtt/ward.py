"""Listening to every bed on a broker."""

import asyncio
import math
import secrets
import threading
from collections.abc import Callable
from dataclasses import dataclass, field

import aiomqtt
from msgspec import Struct

from acquisition.system import monotonic
from monitor.messages.envelope import TOPIC_ROOT
from monitor.messages.public import HEARTBEAT_VALID_FOR_MS
from monitor.outputs.mqtt.client import RETRY_S, new_client, refusal
from monitor.outputs.mqtt.heard import Heard, hear, number, text
from monitor.outputs.mqtt.settings import MqttSettings

_MAX_BEDS, _MAX_MODELS, _MAX_RUNS = 2000, 8, 8
_LIFE_S = HEARTBEAT_VALID_FOR_MS / 1000
_ENDED = ("finished", "offline")


class Label(Struct, frozen=True):
    """One model's latest answer."""

    model: str | None
    label: str | None
    evidence: str | None


class BedState(Struct, frozen=True):
    """One bed in ``monitor watch``. One that is not running, or is stale, has no values."""

    bed: str
    state: str | None
    stale: bool
    source: str | None
    warning: bool
    cue: str | None
    usable: bool | None
    pdbsi: float | None
    dar: float | None
    labels: list[Label]
    n_triggers: int
    slowing_asymmetry: float | None = None
    slower_side: str | None = None
    doubted: bool = False


class WardState(Struct, frozen=True):
    """One line of ``monitor watch --json``."""

    connected: bool
    n_received: int
    n_lost: int
    n_malformed: int
    beds: list[BedState]


@dataclass
class _Run:
    """The latest message of each type and of each model, with the time at which it came."""

    id: str = ""
    source: str | None = None
    latest: dict[str, tuple[float, Heard]] = field(default_factory=dict)
    labels: dict[str | None, tuple[float, Label]] = field(default_factory=dict)
    n_triggers: int = 0
    conflict_at: float = -math.inf

    def take(self, kind: str, heard: Heard, now: float) -> None:
        self.source = text(heard.source)
        if kind in ("status", "quality", "indices", "cue"):
            self.latest[kind] = (now, heard)
        elif kind == "classification":
            label = Label(text(heard.model), text(heard.label), text(heard.evidence))
            if label.model in self.labels or len(self.labels) < _MAX_MODELS:
                self.labels[label.model] = (now, label)
        elif kind == "trigger":
            self.n_triggers += 1

    def _get(self, kind: str, since: float = -math.inf) -> Heard | None:
        came, heard = self.latest.get(kind, (-math.inf, None))
        return heard if came >= since else None

    def describe(self, bed: str, now: float) -> BedState:
        since = now - _LIFE_S
        last_status, fresh_status = self._get("status"), self._get("status", since)
        state = text(last_status.state) if last_status else None
        stale = fresh_status is None and state not in _ENDED
        running = state == "running" and not stale
        cue = self._get("cue") if running else None
        quality = self._get("quality", since) if running else None
        indices = self._get("indices", since) if running else None
        labels = [label for came, label in list(self.labels.values()) if came >= since]
        return BedState(
            bed=bed,
            state=state,
            stale=stale,
            source=self.source,
            warning=bool(fresh_status and fresh_status.warnings) or self.conflict_at >= since,
            cue=text(cue.cue) if cue else None,
            usable=quality.usable is True if quality else None,
            pdbsi=number(indices.pdbsi) if indices else None,
            dar=number(indices.dar) if indices else None,
            labels=labels if running else [],
            n_triggers=self.n_triggers,
            slowing_asymmetry=number(indices.slowing_asymmetry) if indices else None,
            slower_side=text(indices.slower_side) if indices else None,
            doubted=bool(indices and indices.doubts),
        )


@dataclass
class _Bed:
    run: _Run = field(default_factory=_Run)
    last_seq: dict[str, int] = field(default_factory=dict)


class Ward:
    """The latest of each bed. Ages are by our own clock, since the senders' may be wrong."""

    def __init__(self, clock: Callable[[], float] = monotonic) -> None:
        self.n_received = self.n_malformed = self.n_lost = 0
        self.connected = False
        self.refusal: str | None = None
        self.tried = threading.Event()
        self._clock = clock
        self._beds: dict[str, _Bed] = {}

    def take(self, topic: str, payload: bytes, *, retained: bool = False) -> None:
        """Take any bytes from any topic."""
        self.n_received += 1
        name, _, kind = topic.removeprefix(f"{TOPIC_ROOT}/").partition("/")
        heard = hear(payload)
        if (
            heard is None
            or (heard.bed, heard.type) != (name, kind)
            or "/" in kind
            or not isinstance(heard.seq, int)
            or (name not in self._beds and len(self._beds) >= _MAX_BEDS)
        ):
            self.n_malformed += 1
            return
        bed = self._beds.setdefault(name, _Bed())
        # A retained message may be days old.
        came = self._clock() - 2 * _LIFE_S if retained else self._clock()
        if (run := text(heard.run) or "") != bed.run.id:
            two_take_turns = run in bed.last_seq
            bed.run = _Run(run, conflict_at=came if two_take_turns else -math.inf)
        bed.run.take(kind, heard, came)
        if not retained and heard.seq > 0:
            self._count_lost(bed, heard.seq)

    def _count_lost(self, bed: _Bed, seq: int) -> None:
        if len(bed.last_seq) > _MAX_RUNS:
            bed.last_seq.clear()
        last = bed.last_seq.get(bed.run.id, seq - 1)
        if seq > last:
            self.n_lost += seq - last - 1
        else:  # it was only overtaken
            self.n_lost = max(self.n_lost - 1, 0)
        bed.last_seq[bed.run.id] = max(seq, last)

    def state(self) -> WardState:
        """Describe every bed as it is now."""
        now = self._clock()
        beds = [bed.run.describe(name, now) for name, bed in sorted(self._beds.copy().items())]
        return WardState(self.connected, self.n_received, self.n_lost, self.n_malformed, beds)

    async def listen(self, settings: MqttSettings) -> None:
        """Subscribe, and again after each loss of the broker, until cancelled."""
        identifier = f"watch{secrets.token_hex(6)}"
        while True:
            try:
                async with new_client(settings, identifier) as client:
                    await client.subscribe(f"{TOPIC_ROOT}/#")
                    self.connected, self.refusal = True, None
                    self.tried.set()
                    async for message in client.messages:
                        self.take(
                            message.topic.value, bytes(message.payload), retained=message.retain
                        )
            except aiomqtt.MqttError as error:
                self.connected, self.refusal = False, refusal(error, settings)
                self.tried.set()
                await asyncio.sleep(RETRY_S)

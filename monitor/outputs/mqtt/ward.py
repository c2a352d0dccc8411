"""Listening to every bed on a broker. Anyone may publish there, so no message is trusted."""

import asyncio
import json
import secrets
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import aiomqtt

from monitor.messages import HEARTBEAT_VALID_FOR_MS, TOPIC_ROOT
from monitor.outputs.mqtt.client import RETRY_S, new_client, refusal
from monitor.outputs.mqtt.settings import MqttSettings

_MAX_BEDS, _MAX_MODELS, _MAX_BYTES, _MAX_TEXT = 2000, 8, 1 << 20, 120
_LIFE_S = HEARTBEAT_VALID_FOR_MS / 1000
_ENDED = ("finished", "offline")


def _text(value: Any) -> str | None:
    return value[:_MAX_TEXT] if isinstance(value, str) else None


def _number(value: Any) -> float | None:
    return float(value) if isinstance(value, int | float) and abs(value) < 1e9 else None


@dataclass
class _Bed:
    """Each value is kept with the time at which it came."""

    values: dict[str, tuple[float, Any]] = field(default_factory=dict)
    labels: dict[str, tuple[float, dict[str, Any]]] = field(default_factory=dict)
    last_seq: dict[str, int] = field(default_factory=dict)
    run: str = ""
    n_triggers: int = 0


class Ward:
    """The latest of each bed. Ages are by our own clock, since the senders' may be wrong."""

    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self.n_received = self.n_malformed = self.n_lost = 0
        self.connected = False
        self.refusal: str | None = None
        self.tried = threading.Event()
        self._clock = clock
        self._beds: dict[str, _Bed] = {}

    def take(self, topic: str, payload: bytes, *, retained: bool = False) -> None:
        """Take any bytes from any topic."""
        self.n_received += 1
        try:
            name, kind = topic.removeprefix(f"{TOPIC_ROOT}/").split("/")
            body = json.loads(payload[:_MAX_BYTES])
            sound = body["type"] == kind and body["bed"] == name and isinstance(body["seq"], int)
        except (ValueError, KeyError, TypeError, RecursionError):
            sound = False
        if not sound or (name not in self._beds and len(self._beds) >= _MAX_BEDS):
            self.n_malformed += 1
            return
        bed = self._beds.setdefault(name, _Bed())
        # A retained message may be days old.
        self._note(bed, kind, body, -_LIFE_S * 2 + self._clock() if retained else self._clock())
        if not retained and body["seq"] > 0:
            self._count_lost(bed, body["seq"])

    def _count_lost(self, bed: _Bed, seq: int) -> None:
        if len(bed.last_seq) > _MAX_MODELS:
            bed.last_seq.clear()
        last = bed.last_seq.get(bed.run, seq - 1)
        self.n_lost = max(self.n_lost + (seq - last - 1 if seq > last else -1), 0)
        bed.last_seq[bed.run] = max(seq, last)

    def _note(self, bed: _Bed, kind: str, body: dict[str, Any], now: float) -> None:
        if (run := _text(body.get("run")) or "") != bed.run:
            if run in bed.last_seq:  # two runs take turns
                bed.values = {"conflict": (now, True)}
            else:
                bed.values = {}
            bed.labels, bed.run, bed.n_triggers = {}, run, 0
        found: dict[str, Any] = {"source": _text(body.get("source"))}
        if kind == "status":
            found |= {"state": _text(body.get("state")), "warning": bool(body.get("warnings"))}
        elif kind == "quality":
            found["usable"] = body.get("usable") is True
        elif kind == "indices":
            found |= {name: _number(body.get(name)) for name in ("pdbsi", "dar")}
        elif kind == "cue":
            found["cue"] = _text(body.get("cue"))
        elif kind == "classification":
            label = {name: _text(body.get(name)) for name in ("model", "label", "evidence")}
            if label["model"] in bed.labels or len(bed.labels) < _MAX_MODELS:
                bed.labels[str(label["model"])] = (now, label)
        bed.n_triggers += kind == "trigger"
        bed.values |= {name: (now, value) for name, value in found.items()}

    def beds(self) -> list[dict[str, Any]]:
        """Describe each bed. One that is not running, or is stale, has no values."""
        now, described = self._clock(), []
        for name, bed in sorted(self._beds.copy().items()):
            values = bed.values.copy()
            fresh = {key: value for key, (time, value) in values.items() if now - time <= _LIFE_S}
            state, source, cue = (
                values.get(key, (0, None))[1] for key in ("state", "source", "cue")
            )
            stale = "state" not in fresh and state not in _ENDED
            running = state == "running" and not stale
            described.append(
                {
                    "bed": name,
                    "state": state,
                    "stale": stale,
                    "source": source,
                    "warning": bool(fresh.get("warning") or fresh.get("conflict")),
                    "cue": cue if running else None,
                    **{
                        key: fresh.get(key) if running else None
                        for key in ("usable", "pdbsi", "dar")
                    },
                    "labels": [
                        label
                        for time, label in list(bed.labels.values())
                        if running and now - time <= _LIFE_S
                    ],
                    "n_triggers": bed.n_triggers,
                }
            )
        return described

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
                self.connected, self.refusal = False, refusal(error)
                self.tried.set()
                await asyncio.sleep(RETRY_S)

"""The envelope of every message, and the topics. docs/mqtt.md is the contract."""

import json
import re
import secrets
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeAlias

from monitor.errors import UsageError

Message: TypeAlias = dict[str, Any]
TOPIC_ROOT = "monitor/v1"
# These may move an arm.
URGENT = frozenset({"intent", "trigger"})
# For the dashboard and the run folder alone. They have no sequence number.
LOCAL = frozenset({"about", "view", "control", "decoder"})
VALID_FOR_MS = 500
HEARTBEAT_VALID_FOR_MS = 3000
# How long after its samples arrived a message may still leave.
URGENT_LIFE_S, ORDINARY_LIFE_S = 0.3, 2.0

encode = json.JSONEncoder(allow_nan=False, separators=(",", ":")).encode


def check_bed(name: str) -> str:
    """Return a bed name that is exactly one level of a topic."""
    if not re.fullmatch(r"\w[\w.-]{0,63}", name):
        raise UsageError(
            f"The bed name '{name}' cannot be part of a topic. Use up to 64 letters, digits, "
            "and - _ . such as ward3-bed2."
        )
    return name


def topic(bed: str, kind: str) -> str:
    """Return the topic of one type of message."""
    return f"{TOPIC_ROOT}/{bed}/{kind}"


@dataclass(frozen=True, slots=True)
class Sealed:
    """A complete message, its JSON, and the monotonic time after which it is old news."""

    body: Message
    line: str
    expires: float


class Envelope:
    """Adds the fields that all messages share. The run's id says nothing about the patient."""

    def __init__(self, bed: str, source: str, wall_clock: Callable[[], float] = time.time) -> None:
        self.bed, self.source = bed, source
        self.run = secrets.token_hex(6)
        self._wall_clock = wall_clock
        self._seq = 0

    def wrap(self, message: Message, seq: int | None = None) -> Message:
        """Return the message with its envelope, under the next number unless one is given."""
        if seq is None:
            seq = self._seq = self._seq + 1
        shared = {"bed": self.bed, "run": self.run, "source": self.source, "seq": seq}
        sent = round(self._wall_clock(), 4)
        return {"type": message["type"], **shared, "t": message["t"], "sent": sent, **message}

    def seal(self, message: Message, arrived: float, *, late: bool = False) -> Sealed:
        """Wrap and encode. A ``late`` intent or trigger stays on record, valid for no time."""
        kind = message["type"]
        if kind in LOCAL:
            return Sealed(message, "", arrived)
        body = self.wrap(message)
        expires = arrived + (URGENT_LIFE_S if kind in URGENT else ORDINARY_LIFE_S)
        if late and kind in URGENT:
            body["valid_for_ms"], expires = 0, 0.0
        return Sealed(body, encode(body), expires)

    def last_will(self) -> str:
        """Return what the broker says in our name if we vanish."""
        reason = "The monitor lost its connection."
        return encode(
            self.wrap({"type": "status", "t": 0, "state": "offline", "reason": reason}, 0)
        )

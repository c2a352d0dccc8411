"""The fields that every message shares, its JSON, and its topic."""

import json
import re
import secrets
import time
from collections.abc import Callable
from typing import Literal, NamedTuple, TypeAlias

from msgspec import Struct

from monitor.errors import UsageError
from monitor.messages.public import (
    MESSAGE_TYPES,
    Assist,
    Count,
    Intent,
    LastWill,
    Message,
    Size,
    Trigger,
)
from protocol.records import to_json, to_record

TOPIC_ROOT = "monitor/v1"
# A test is of a device alone, and has no signal.
MessageSource: TypeAlias = Literal["live", "synthetic", "replay", "test"]
# These may move an arm.
URGENT = (Intent, Trigger, Assist)


class Header(Struct, frozen=True):
    """The fields of every message."""

    type: str
    bed: str
    run: str
    source: MessageSource
    seq: Count
    t: Size
    sent: float


class Timed(NamedTuple):
    """A message, and the seconds of signal at the newest sample behind it."""

    t: float
    message: Message


class Sealed(Struct, frozen=True):
    """A complete message, its JSON, and the monotonic time after which it is old news."""

    header: Header
    message: Message
    line: str
    expires: float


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


def encode(header: Header, message: Message) -> str:
    """Return one flat JSON object with the fields of both."""
    return f"{to_json(header)[:-1]},{to_json(message)[1:]}"


def decode(line: bytes) -> Timed | None:
    """Read a line of results.jsonl; None if it is damaged, or of a type that we do not know."""
    try:
        values = json.loads(line)
        header = to_record(values, Header)
        return Timed(header.t, to_record(values, MESSAGE_TYPES[header.type]))
    except (ValueError, KeyError, RecursionError):
        return None


class Envelope:
    """Numbers and stamps a run's messages. The run's id says nothing about the patient."""

    def __init__(
        self, bed: str, source: MessageSource, wall_clock: Callable[[], float] = time.time
    ) -> None:
        self.bed, self.source = bed, source
        self.run = secrets.token_hex(6)
        self._wall_clock = wall_clock
        self._seq = 0

    def _header(self, kind: str, seq: int, t: float) -> Header:
        sent = round(self._wall_clock(), 4)
        return Header(kind, self.bed, self.run, self.source, seq, t, sent)

    def seal(self, timed: Timed, expires: float) -> Sealed:
        """Number, stamp and encode."""
        t, message = timed
        self._seq += 1
        header = self._header(message.kind, self._seq, t)
        return Sealed(header, message, encode(header, message), expires)

    def last_will(self) -> str:
        """Return what the broker says in our name if we vanish."""
        will = LastWill("offline", "The monitor lost its connection.")
        return encode(self._header(will.kind, 0, 0), will)

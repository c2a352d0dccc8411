"""What waits for the broker, and what of it may still go when the broker is ready."""

from collections import deque
from collections.abc import Callable, Iterable
from typing import NamedTuple

from msgspec import UNSET
from msgspec.structs import replace

from monitor.messages.envelope import Sealed, encode, topic
from monitor.messages.public import Intent, Movement, Status, Summary
from monitor.messages.warnings import without_names

_ACKNOWLEDGED = frozenset({"status", "cue", "calibration", "summary"})
_MAX_WAITING = 5000


class Packet(NamedTuple):
    """One PUBLISH. ``trial`` is set for a trial's movement."""

    topic: str
    payload: str
    qos: int
    retain: bool
    trial: int | None


class Outbox:
    """One thread puts and another takes. ``lets_leave`` is the gate's last word."""

    def __init__(self, bed: str, lets_leave: Callable[[], bool]) -> None:
        self._bed, self._lets_leave = bed, lets_leave
        self._queue: deque[Sealed] = deque(maxlen=_MAX_WAITING)

    def __len__(self) -> int:
        return len(self._queue)

    def put(self, messages: Iterable[Sealed]) -> None:
        """Queue those that are of this bed."""
        self._queue.extend(each for each in messages if each.header.bed == self._bed)

    def clear(self) -> None:
        """Drop everything: nothing waits for a new connection."""
        self._queue.clear()

    def holds_movement(self) -> bool:
        """Tell whether a trigger or an assist is waiting."""
        return any(isinstance(each.message, Movement) for each in list(self._queue))

    def take(self, now: float) -> list[Packet]:
        """Empty the box, and return what is still current."""
        waiting = [self._queue.popleft() for _ in range(len(self._queue))]
        return [self._packet(each) for each in waiting if self._may_go(each, now)]

    def _may_go(self, sealed: Sealed, now: float) -> bool:
        if now > sealed.expires:
            return False
        message = sealed.message
        moves = isinstance(message, Movement) or (isinstance(message, Intent) and message.intent)
        return self._lets_leave() if moves else True

    def _packet(self, sealed: Sealed) -> Packet:
        message, kind, payload = sealed.message, sealed.header.type, sealed.line
        if isinstance(message, Summary):
            message = replace(message, folder=UNSET)
        if isinstance(message, Summary) or (isinstance(message, Status) and message.warnings):
            public = replace(message, warnings=without_names(message.warnings))
            payload = encode(sealed.header, public)
        return Packet(
            topic(self._bed, kind),
            payload,
            qos=1 if kind in _ACKNOWLEDGED else 0,
            retain=kind == "status",
            trial=message.trial if isinstance(message, Movement) else None,
        )

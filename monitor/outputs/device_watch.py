"""What a device says of itself, by either route. It can shut the gate, and never open it."""

import math
import queue
import threading
from collections.abc import Callable
from typing import Literal, NamedTuple

from acquisition.system import monotonic
from monitor.messages.internal import Confirmed
from monitor.messages.public import DeviceState
from monitor.text import printable

_SILENT_S, _MAX_TEXT = 3.0, 80
_LATE_S, _SLOW_WARNING_S = 1.0, 15.0


class Report(NamedTuple):
    """``trial`` goes with ``moved``, and ``text`` with ``fault``."""

    state: Literal["ready", "moved", "fault"]
    trial: int | None = None
    text: str = ""


class DeviceWatch:
    """One thread hears, and others ask. ``fault`` stands until ``allow`` finds the device ready."""

    def __init__(self, clock: Callable[[], float] = monotonic) -> None:
        self.confirmed: queue.SimpleQueue[Confirmed] = queue.SimpleQueue()
        self.fault: str | None = None
        self.has_reported = False
        self._clock, self._lock = clock, threading.Lock()
        self._ready_at = self._slow_at = -math.inf
        self._asked_at: dict[int, float] = {}

    def note_asked(self, trial: int) -> None:
        """Expect this trial's movement to be confirmed, once."""
        with self._lock:
            self._asked_at[trial] = self._clock()

    def hear(self, report: Report) -> None:
        """Take a report. A movement that we did not ask for confirms nothing."""
        with self._lock:
            self.has_reported = True
            if report.state == "ready":
                self._ready_at = self._clock()
            elif report.state == "fault":
                self._ready_at = -math.inf
                # The first stays, so that a device cannot flood the statuses with new texts.
                self.fault = self.fault or printable(report.text[:_MAX_TEXT]).strip() or "?"
            elif report.trial in self._asked_at:
                delay_s = self._clock() - self._asked_at.pop(report.trial)
                self.confirmed.put(Confirmed(report.trial, round(1000 * delay_s)))
                if delay_s > _LATE_S:
                    self.note_slow()

    def note_slow(self) -> None:
        """A movement was confirmed late, or was withheld for want of an answer."""
        self._slow_at = self._clock()

    @property
    def is_slow(self) -> bool:
        """Whether that has happened lately."""
        return self._clock() - self._slow_at < _SLOW_WARNING_S

    def is_ready(self, within_s: float = _SILENT_S) -> bool:
        """Tell whether it has lately said so, and reported no fault since."""
        return self._clock() - self._ready_at < within_s

    def awaits(self, within_s: float) -> bool:
        """Tell whether a device that reports has yet to confirm so recent a movement."""
        with self._lock:
            latest = max(self._asked_at.values(), default=-math.inf)
        return self.has_reported and self._clock() - latest < within_s

    def allow(self) -> None:
        """Take the therapist's key."""
        with self._lock:
            if self.is_ready():
                self.fault = None

    @property
    def state(self) -> DeviceState | None:
        """None until a device has reported."""
        if self.fault is not None:
            return "fault"
        return "ready" if self.is_ready() else "silent" if self.has_reported else None

"""What the monitor and the acquisition process say to each other, and the latter's end of it."""

import queue
import threading
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Literal, NamedTuple, TypeAlias

from acquisition.boards.base import StreamInfo

if TYPE_CHECKING:
    from acquisition.system import PipeEnd

Subject: TypeAlias = Literal[
    "connected",
    "waiting",
    "in_use",
    "newcomers",
    "rate",
    "chunks",
    "late",
    "playback",
    "units",
    "disk",
    "error",
    "crash",
    "ended",
    "samples",
]


@dataclass
class Reports:
    """The latest that the process has said on each subject. Texts are for the user."""

    connected: StreamInfo | None = None
    waiting: str | None = None
    in_use: bool = False
    newcomers: int = 0
    rate: str | None = None
    chunks: str | None = None
    late: str | None = None
    playback: bool = False
    units: str | None = None
    disk: str | None = None
    error: str | None = None
    crash: str | None = None  # a traceback
    ended: bool = False
    samples: int = 0  # the count that the monitor asked to be woken at


class RecordOrder(NamedTuple):
    """Begin to record, up to ``limit`` samples."""

    path: Path
    limit: float


class CueOrder(NamedTuple):
    """The cue of the coming hop, for a simulated patient to follow."""

    cue: str | None


class Link:
    """The pipes to the monitor. If it dies they close, and that counts as an order to stop."""

    def __init__(self, orders: "PipeEnd", reports: "PipeEnd") -> None:
        self.stopped = threading.Event()
        self._orders, self._reports = orders, reports
        self._inbox: queue.SimpleQueue[RecordOrder | CueOrder | None] = queue.SimpleQueue()
        self._reported = Reports()
        self._cue: str | None = None
        threading.Thread(target=self._listen, name="orders", daemon=True).start()

    def _listen(self) -> None:
        with suppress(EOFError, OSError):
            while (order := self._orders.recv()) is not None:
                self._inbox.put(order)
        self.stopped.set()
        self._inbox.put(None)

    def next_order(self) -> RecordOrder | CueOrder | None:
        """Wait for an order; None once stopped."""
        return None if self.stopped.is_set() else self._inbox.get()

    def cue(self, *, wait: bool) -> str | None:
        """Return the latest cue; ``wait`` keeps a simulation in lock-step with the monitor."""
        while wait or not self._inbox.empty():
            order = self.next_order()
            if not isinstance(order, CueOrder):
                break
            self._cue, wait = order.cue, False
        return self._cue

    def report(self, subject: Subject, value: object) -> None:
        """Report a change. Repeats are left out, so a frozen monitor cannot fill the pipe."""
        if getattr(self._reported, subject) != value:
            setattr(self._reported, subject, value)
            with suppress(OSError):
                self._reports.send((subject, value))

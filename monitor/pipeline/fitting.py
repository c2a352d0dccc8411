"""Fitting off the hop: a worker does it, and its result counts from a fixed hop on."""

from collections.abc import Callable
from concurrent.futures import Executor, Future

from models.intent.admission import Fit


class Fitting:
    """One fit at a time. Without a ``worker`` it is done when its result is asked for.

    While ``held`` the result is not taken. A live run holds it for as long as the worker is late,
    and records that, so a replay takes it at the same hop.
    """

    def __init__(self, delay_hops: int, worker: Executor | None) -> None:
        self.held = False
        self._delay_hops, self._worker = delay_hops, worker
        self._work: Callable[[], Fit] | None = None
        self._future: Future[Fit] | None = None
        self._hops_left = 0

    @property
    def is_busy(self) -> bool:
        """Whether a result has yet to be taken."""
        return self._work is not None

    @property
    def is_late(self) -> bool:
        """Whether the coming hop would have to wait for the worker."""
        return self._hops_left <= 1 and self._future is not None and not self._future.done()

    def ask(self, work: Callable[[], Fit]) -> None:
        """Take the work. It begins with ``start``."""
        self._work, self._hops_left = work, self._delay_hops

    def start(self) -> None:
        """Call this once a hop's messages have left, since the worker shares Python's lock."""
        if self._work is not None and self._future is None and self._worker is not None:
            self._future = self._worker.submit(self._work)

    def next_hop(self) -> Fit | None:
        """Count a hop, and return the result if it is due."""
        self._hops_left -= 1
        return None if self._hops_left > 0 or self.held else self.finish()

    def finish(self) -> Fit | None:
        """Wait for the result, if one is to come."""
        work, future, self._work, self._future = self._work, self._future, None, None
        if future is not None:
            return future.result()
        return work() if work else None

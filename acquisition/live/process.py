"""The monitor's handle on the acquisition process."""

import logging
import multiprocessing
import threading
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

from acquisition.boards.base import BoardSettings, StreamInfo
from acquisition.live import ring, worker
from acquisition.live.link import CueOrder, RecordOrder, Reports
from acquisition.system import children_ignore_interrupts, receive_standard_error

if TYPE_CHECKING:
    from acquisition.system import PipeEnd

_STOP_S = 5.0
_log = logging.getLogger(__name__)


class Acquisition:
    """Starts the process at once."""

    def __init__(self, settings: BoardSettings, ring_values: int = ring.RING_VALUES) -> None:
        context = multiprocessing.get_context("spawn")
        self.reports = Reports()
        self.alive = True
        self.last_error_line: str | None = None
        self._memory = ring.allocate(ring_values)
        their_orders, self._orders = context.Pipe(duplex=False)
        self._reports, their_reports = context.Pipe(duplex=False)
        log, their_log = context.Pipe(duplex=False)
        arguments = (settings, self._memory, their_orders, their_reports, their_log)
        self._process = context.Process(
            target=worker.run, args=arguments, name="acquisition", daemon=True
        )
        with children_ignore_interrupts(by_multiprocessing=True):
            self._process.start()
        for their_end in (their_orders, their_reports, their_log):
            their_end.close()
        self._logging = threading.Thread(
            target=self._log_errors, args=(log,), name="log", daemon=True
        )
        self._logging.start()

    def _log_errors(self, log: "PipeEnd") -> None:
        with suppress(EOFError, OSError), log:
            while True:
                if text := receive_standard_error(log).decode(errors="replace").strip():
                    self.last_error_line = text.splitlines()[-1][:300]
                    _log.error("%s", text)

    def wait(self, timeout_s: float) -> None:
        """Sleep until there is news or the wanted samples have come, and take in the reports."""
        try:
            while self.alive and self._reports.poll(timeout_s):
                subject, value = self._reports.recv()
                setattr(self.reports, subject, value)
                if subject == "samples" and timeout_s:  # they are in a hurry; the rest can wait
                    return
                timeout_s = 0
        except (EOFError, OSError):
            self.alive = False

    def record(self, info: StreamInfo, path: Path, limit: float, first_wanted: int) -> ring.Ring:
        """Begin recording at most ``limit`` samples to ``path``, and return the ring."""
        reader = ring.Ring(self._memory, len(info.channels))
        reader.wanted = first_wanted
        self._order(RecordOrder(path, limit))
        return reader

    def show_cue(self, cue: str | None) -> None:
        """Tell a simulated patient the cue of the coming hop."""
        self._order(CueOrder(cue))

    def _order(self, order: RecordOrder | CueOrder | None) -> None:
        with suppress(OSError):
            self._orders.send(order)

    def stop(self) -> None:
        """End the process, after it has saved what it holds."""
        self._order(None)
        # Before recording there is nothing to save, and a search for streams can take seconds.
        self._process.join(_STOP_S if self.reports.connected else 0.1)
        self._process.kill()
        self._process.join()
        self._logging.join(0.2)
        self.wait(0)

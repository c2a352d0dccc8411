"""The body of the acquisition process: board to ring buffer and to eeg.csv."""

import queue
import signal
import threading
import time
from contextlib import closing, suppress
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

import numpy as np

from acquisition.boards import create_board
from acquisition.boards.base import Board, BoardSettings, StreamInfo
from acquisition.errors import BoardError, NotReadyError
from acquisition.formats.gaps import GapFinder
from acquisition.formats.units import scale_to_microvolts
from acquisition.live.delivery import DeliveryWatch
from acquisition.live.ring import Ring
from acquisition.store.writer import SampleWriter
from dsp.samples import Samples
from dsp.units import HOP_S

_RETRY_S = 0.3
_SAMPLES_TO_JUDGE_UNITS = 16


class _Link:
    """The pipes to the monitor. If it dies they close, and that counts as an order to stop."""

    def __init__(self, orders: Connection, reports: Connection) -> None:
        self.stopped = threading.Event()
        self._orders, self._reports = orders, reports
        self._inbox: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._reported: dict[str, Any] = {}
        self._cue: str | None = None
        threading.Thread(target=self._listen, name="orders", daemon=True).start()

    def _listen(self) -> None:
        with suppress(EOFError, OSError):
            while (order := self._orders.recv()) is not None:
                self._inbox.put(order)
        self.stopped.set()
        self._inbox.put(None)

    def next_order(self) -> Any:
        """Wait for an order; None once stopped."""
        return None if self.stopped.is_set() else self._inbox.get()

    def cue(self, *, wait: bool) -> str | None:
        """Return the latest cue; ``wait`` keeps a simulation in lock-step with the monitor."""
        while wait or not self._inbox.empty():
            order, wait = self.next_order(), False
            if order is None:
                break
            (self._cue,) = order
        return self._cue

    def report(self, kind: str, value: Any) -> None:
        """Report a change. Repeats are left out, so a frozen monitor cannot fill the pipe."""
        if self._reported.get(kind) != value:
            self._reported[kind] = value
            with suppress(OSError):
                self._reports.send((kind, value))


class _Recorder:
    """Converts to microvolts, flags faults, and hands each block to the ring and the file."""

    def __init__(self, info: StreamInfo, ring: Ring, writer: SampleWriter, link: _Link) -> None:
        self._info, self._ring, self._writer, self._link = info, ring, writer, link
        self._gaps = GapFinder(info.sfreq)
        self._watch = DeliveryWatch(info.sfreq, time.monotonic())
        self._scale: float | None = None
        self._first: Samples | None = None

    def take(self, samples: Samples | None, limit: float, *, last: bool = False) -> None:
        if samples is not None and self._first is not None:
            samples = Samples(np.hstack([self._first.table, samples.table]))
        elif last:
            samples = self._first
        if samples is None:
            return
        if self._scale is None:
            if len(samples) < _SAMPLES_TO_JUDGE_UNITS and not last:
                self._first = samples
                return
            self._first = None
            if np.nan_to_num(samples.eeg).any():
                self._scale, warning = scale_to_microvolts(samples.eeg)
                self._link.report("units", warning)
        if self._scale not in (None, 1):
            samples.eeg[:] *= self._scale or 1
        self._deliver(samples[: int(min(len(samples), limit - self._ring.n_written))])

    def _deliver(self, samples: Samples) -> None:
        now = time.monotonic()
        self._gaps.mark(samples)
        if self._info.paced:
            self._ring.write(samples, self._watch.receive(samples, now), self._watch.stall_after_s)
        else:
            self._ring.write(samples, np.full(len(samples), now), np.inf)
        if self._ring.n_written >= self._ring.wanted:
            self._link.report("samples", self._ring.wanted)
        self._link.report("rate", self._watch.warning)
        self._link.report("waiting", None)
        self._writer.write(samples)


def run(settings: BoardSettings, memory: Any, orders: Connection, reports: Connection) -> None:
    """Connect, wait for the monitor's order to record, and read until told to stop."""
    # Ctrl-C reaches the whole process group; the monitor decides when the recording ends.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    link = _Link(orders, reports)
    for name in ("SIGTERM", "SIGHUP"):
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), lambda *_: link.stopped.set())
    try:
        with closing(create_board(settings)) as board:
            info = _connect(board, link)
            if info is not None and (order := link.next_order()) is not None:
                board.next_cue = lambda: link.cue(wait=not info.paced)
                _record(board, info, Ring(memory, len(info.channels)), link, *order)
    except BoardError as error:
        link.report("error", str(error))
    link.report("ended", True)


def _connect(board: Board, link: _Link) -> StreamInfo | None:
    while not link.stopped.is_set():
        try:
            info = board.connect()
        except NotReadyError as reason:
            link.report("waiting", str(reason))
            link.stopped.wait(_RETRY_S)
        else:
            link.report("waiting", None)
            link.report("connected", info)
            return info
    return None


def _record(
    board: Board, info: StreamInfo, ring: Ring, link: _Link, path: Path, limit: float
) -> None:
    try:
        writer = SampleWriter(path, info.channels, info.sfreq)
    except OSError as error:
        raise BoardError(
            f"{path} cannot be written: {error.strerror}. Choose another --out."
        ) from error
    recorder = _Recorder(info, ring, writer, link)
    per_hop = round(info.sfreq * HOP_S)
    try:
        while not link.stopped.is_set() and ring.n_written < limit:
            try:
                # Up to the end of the hop: fewer wake-ups, and no added delay.
                samples = board.read((ring.wanted - ring.n_written - 1) % per_hop + 1)
            except NotReadyError as reason:
                link.report("waiting", str(reason))
                link.stopped.wait(_RETRY_S)
            else:
                if info.paced or not link.stopped.is_set():
                    recorder.take(samples, limit)
            link.report("disk", writer.file.fault)
        recorder.take(None, limit, last=True)
    finally:
        writer.file.close()
        link.report("disk", writer.file.fault)

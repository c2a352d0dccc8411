"""The body of the acquisition process: board to ring buffer and to eeg.csv."""

import traceback
from contextlib import closing
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from acquisition.boards import create_board
from acquisition.boards.base import Board, BoardSettings, StreamInfo
from acquisition.errors import BoardError, InUseError, NotReadyError, RecordingError
from acquisition.formats.units import scale_to_microvolts
from acquisition.live.delivery import DeliveryWatch
from acquisition.live.link import Link, RecordOrder
from acquisition.live.ring import Ring
from acquisition.store.writer import SampleWriter
from acquisition.system import leave_stopping_to_the_parent, monotonic, send_standard_error_into
from dsp.samples import Samples
from dsp.units import HOP_S, Array

if TYPE_CHECKING:
    from acquisition.system import PipeEnd

_RETRY_S = 0.3
_SAMPLES_TO_JUDGE_UNITS = 16


class _Recorder:
    """Converts to microvolts, flags faults, and hands each block to the ring and the file."""

    def __init__(
        self, board: Board, info: StreamInfo, ring: Ring, writer: SampleWriter, link: Link
    ) -> None:
        self._info, self._ring, self._writer, self._link = info, ring, writer, link
        self._watch = DeliveryWatch(info.sfreq, monotonic(), stamped=not info.follows_cues)
        self._board = board
        self._sender = board.sender()
        self._scale: Array | None = None
        self._first: Samples | None = None

    def take(self, samples: Samples | None, limit: float, *, last: bool = False) -> None:
        if samples is not None and (sender := self._board.sender()) != self._sender:
            self.take(None, limit, last=True)
            self._sender, self._scale = sender, None
            samples.gap_s[0] = 1 / self._info.sfreq  # at the least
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
                self._scale, warning = scale_to_microvolts(samples.eeg, self._sender.units)
                self._link.report("units", warning)
        if self._scale is not None:
            samples.eeg[:] *= self._scale
        self._deliver(samples[: int(min(len(samples), limit - self._ring.n_written))])

    def _deliver(self, samples: Samples) -> None:
        now = monotonic()
        if self._info.paced:
            timing = self._watch.receive(samples, now, self._board.stamp_age_s())
            self._ring.write(samples, timing, self._watch.stall_after_s)
        else:
            self._ring.write(samples, np.tile([[now], [now], [False]], len(samples)), np.inf)
        if self._ring.n_written >= self._ring.wanted:
            self._link.report("samples", self._ring.wanted)
        self._link.report("playback", self._watch.playback)
        self._link.report("rate", self._watch.rate_warning)
        self._link.report("late", self._watch.late_warning)
        self._link.report("chunks", self._watch.chunk_warning)
        self._link.report("waiting", None)
        self._writer.write(samples)


def run(
    settings: BoardSettings, memory: Any, orders: "PipeEnd", reports: "PipeEnd", log: "PipeEnd"
) -> None:
    """Connect, wait for the monitor's order to record, and read until told to stop."""
    send_standard_error_into(log)
    link = Link(orders, reports)
    leave_stopping_to_the_parent(link.stopped.set)
    try:
        with closing(create_board(settings)) as board:
            info = _connect(board, link)
            if info is not None and isinstance(order := link.next_order(), RecordOrder):
                board.next_cue = lambda: link.cue(wait=not info.paced)
                _record(board, info, Ring(memory, len(info.channels)), link, order)
    except (BoardError, RecordingError) as error:
        link.report("error", str(error))
    except Exception:  # the monitor has the log and the user
        link.report("crash", traceback.format_exc())
    link.report("ended", True)


def _connect(board: Board, link: Link) -> StreamInfo | None:
    while not link.stopped.is_set():
        try:
            claim = board.claim
            info = replace(board.connect(), shared=claim.shared, inherited=claim.inherited)
        except NotReadyError as reason:
            board.claim.release()
            link.report("in_use", isinstance(reason, InUseError))
            link.report("waiting", str(reason))
            link.stopped.wait(_RETRY_S)
        else:
            link.report("waiting", None)
            link.report("connected", info)
            return info
    return None


def _record(board: Board, info: StreamInfo, ring: Ring, link: Link, order: RecordOrder) -> None:
    path, limit = order
    try:
        writer = SampleWriter(path, info.channels, info.sfreq)
    except OSError as error:
        raise BoardError(
            f"{path} cannot be written: {error.strerror}. Choose another --out."
        ) from error
    recorder = _Recorder(board, info, ring, writer, link)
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
            link.report("newcomers", len(board.newcomers))
            board.claim.keep()
        recorder.take(None, limit, last=True)
    finally:
        writer.file.close()
        link.report("disk", writer.file.fault)

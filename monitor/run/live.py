"""A live run: from the board, through the ring buffer, to the session."""

import gc
import logging
import math
import sys
import time

import numpy as np

from acquisition.boards import expected_source
from acquisition.boards.base import BoardSettings, StreamInfo
from acquisition.errors import BoardError
from acquisition.live.process import Acquisition
from dsp.samples import Samples
from dsp.units import HOP_S, MAX_SFREQ, MIN_SFREQ
from monitor.analysis.choices import Choices, check_channels, plan_analysis
from monitor.errors import RunError, UsageError
from monitor.messages.warnings import WarningCode
from monitor.pipeline.core import Analysis, Pipeline
from monitor.run.request import RunRequest
from monitor.run.session import COMPLETED, FAILED, STOPPED, Session
from monitor.run.wiring import open_session
from protocol.files import load_protocol

SEARCHING = "Looking for the headset."
NO_SAMPLES_YET = "The stream is there, but sends nothing. Check that the headset is on."
SILENT = "No signal from the headset. Check that it is on, charged and near its dongle."
_POLL_S = 0.1
_BACKLOG_S = 2 * HOP_S


def _check_process(acquisition: Acquisition) -> None:
    reports = acquisition.reports
    if reports.error:
        raise BoardError(reports.error)
    if reports.crash:
        logging.getLogger(__name__).error("The acquisition process failed.\n%s", reports.crash)
        raise RunError(
            "Reading the headset failed through a fault of ours. What was recorded is saved, with "
            "the details in run.log; start a new run."
        )
    if not acquisition.alive and not reports.ended:
        raise RunError(
            "The acquisition process was killed. What was recorded is saved; start a new run."
        )


def _wait_for_board(session: Session, acquisition: Acquisition) -> StreamInfo | None:
    while not session.stop.is_set() and acquisition.alive:
        if acquisition.reports.connected:
            return acquisition.reports.connected
        session.report("waiting", acquisition.reports.waiting or SEARCHING)
        acquisition.wait(_POLL_S)
    _check_process(acquisition)
    return None


def _check_board(info: StreamInfo, analysis: Analysis, choices: Choices) -> None:
    if not MIN_SFREQ <= info.sfreq <= MAX_SFREQ:
        raise BoardError(
            f"The board states a rate of {info.sfreq:g} Hz, and {MIN_SFREQ:g} to {MAX_SFREQ:g} Hz "
            "is needed. If that rate is wrong, give the true one with --rate."
        )
    check_channels(analysis, choices, info.channels)
    origin = choices.decoder
    if origin and info.source == "live" and origin.read_description().simulated:
        raise UsageError(
            "That decoder was made on a simulated patient. Leave --decoder out to calibrate."
        )


class _Loop:
    """Starts the recording, and moves each hop from the ring to the session."""

    def __init__(
        self,
        session: Session,
        acquisition: Acquisition,
        info: StreamInfo,
        pipeline: Pipeline,
        duration_s: float | None,
    ) -> None:
        assert session.folder is not None
        self._session, self._acquisition = session, acquisition
        self._info, self._pipeline = info, pipeline
        self._limit = math.ceil(round(duration_s * info.sfreq, 6)) if duration_s else math.inf
        self._ring = acquisition.record(info, session.folder.eeg, self._limit, pipeline.next_end)
        self._cued_hop = -1

    @property
    def n_samples(self) -> int:
        return self._ring.n_written

    def _is_done(self) -> bool:
        return (
            self._session.stop.is_set()
            or self._pipeline.conductor.finished
            or self._ring.n_read >= self._limit
        )

    def run(self) -> None:
        session, acquisition, ring = self._session, self._acquisition, self._ring
        gc.freeze()  # a full collection over all that was imported would delay a hop
        while not self._is_done():
            self._cue_simulation()
            if ring.n_read < ring.n_written:
                self._take()
                continue
            if not acquisition.alive:
                break
            session.obey_keys()
            self._report()
            acquisition.wait(_POLL_S)
        acquisition.stop()
        # Take what was recorded after the decision to stop, so that a replay holds no more.
        while ring.n_read < ring.n_written and not self._pipeline.conductor.finished:
            self._take()
        session.warnings.set_disk_fault(acquisition.reports.disk)
        if not self._is_done():
            _check_process(acquisition)
            raise RunError(
                "The acquisition process was ended. What was recorded is saved; start a new run."
            )

    def _cue_simulation(self) -> None:
        waits = not self._info.paced and self._session.behind
        if self._info.follows_cues and self._cued_hop < self._pipeline.n_hops and not waits:
            self._cued_hop, cue = self._pipeline.n_hops, self._pipeline.conductor.cue
            self._acquisition.show_cue(cue.name if cue else None)

    def _take(self) -> None:
        ring, sfreq = self._ring, self._info.sfreq
        start = ring.n_read
        delivery = ring.read(self._pipeline.next_end - start)
        if delivery.n_overrun:
            self._session.note_overrun(start / sfreq, delivery.n_overrun / sfreq)
            missed = Samples.of(np.full((len(self._info.channels), delivery.n_overrun), np.nan))
            self._session.process(missed, -math.inf, backlog=True)
        if len(delivery.samples):
            backlog = ring.n_written - ring.n_read > _BACKLOG_S * sfreq
            self._session.process(delivery.samples, float(delivery.arrived[-1]), backlog=backlog)
        ring.wanted = self._pipeline.next_end
        if ring.n_read < ring.n_written:
            self._acquisition.wait(0)  # unread reports would in the end block the other process

    def _report(self) -> None:
        reports = self._acquisition.reports
        self._session.warnings.set(WarningCode.RATE, reports.rate)
        self._session.warnings.set(WarningCode.UNITS, reports.units)
        self._session.warnings.set_disk_fault(reports.disk)
        if not self._ring.n_written:
            self._session.report("waiting", NO_SAMPLES_YET if self._info.source == "live" else None)
        elif self._ring.is_silent(time.monotonic()):
            self._session.report("stalled", reports.waiting or SILENT)
        else:
            self._session.report("running")


def run_live(request: RunRequest, board: BoardSettings, choices: Choices) -> None:
    """Run until the protocol, the duration or the user ends it; the summary is sent in any case."""
    source, real_time = expected_source(board.board), board.speed == 1
    analysis = plan_analysis(choices, load_protocol(str(choices.protocol), choices.plan))
    check_contact = request.screen == "dashboard" and real_time and sys.stdin.isatty()
    secrets = (board.cortex.client_id, board.cortex.client_secret, board.cortex.license)
    with open_session(request, source, source_can_wait=not real_time, secrets=secrets) as session:
        acquisition, loop, reason = Acquisition(board), None, FAILED
        try:
            if (info := _wait_for_board(session, acquisition)) is not None:
                _check_board(info, analysis, choices)
                pipeline = session.begin(
                    analysis,
                    info,
                    simulated=info.source == "synthetic",
                    check_contact=check_contact,
                )
                loop = _Loop(session, acquisition, info, pipeline, request.settings.duration_s)
                loop.run()
            reason = STOPPED if session.stop.is_set() else COMPLETED
        finally:
            acquisition.stop()
            session.finish(loop.n_samples if loop else 0, reason)

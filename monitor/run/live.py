"""A live run: from the board, through the ring buffer, to the session."""

import gc
import logging
import math
import sys
from dataclasses import replace

import numpy as np

from acquisition.boards import expected_source
from acquisition.boards.base import BoardSettings, StreamInfo
from acquisition.errors import BoardError
from acquisition.live.process import Acquisition
from acquisition.live.ring import Timing
from acquisition.store.description import Source
from acquisition.system import monotonic
from dsp.head import covers_hand_areas
from dsp.samples import Samples
from dsp.units import MAX_SFREQ, MIN_SFREQ
from models.reference import BUILT_IN
from monitor.analysis.choices import Choices, check_channels, named_protocol, plan_analysis
from monitor.analysis.decoders import ReusedDecoder, check_source
from monitor.errors import RunError, UsageError
from monitor.messages.public import COMPLETED, FAILED, STOPPED
from monitor.messages.warnings import (
    CALIBRATION_FAILED,
    FEW_REST_TRIALS,
    HEADSET_IN_USE,
    SECOND_HEADSET,
    SHORT_PAUSES,
    WarningCode,
)
from monitor.pipeline.core import Analysis, Pipeline
from monitor.pipeline.gate import LEAST_MOVING_S
from monitor.pipeline.rest_check import is_unchecked
from monitor.run.request import RunRequest
from monitor.run.session import Session
from monitor.run.wiring import open_session
from monitor.text import tell
from monitor.words import WANTS_A_CAP
from protocol.trials import least_pause_s

SEARCHING = "Looking for the headset."
NO_SAMPLES_YET = "The stream is there, but sends nothing. Check that the headset is on."
SILENT = "No signal from the headset. Check that it is on, charged and near its dongle."
_POLL_S, _FIRST_SEARCH_S = 0.1, 5.0
_LONG_AGO = Timing(-math.inf, -math.inf, rushed=False)


def _check_process(session: Session, acquisition: Acquisition) -> None:
    reports = acquisition.reports
    if not acquisition.alive:
        acquisition.stop()  # which waits for its last words
    if reports.error:
        said = acquisition.last_error_line
        raise BoardError(f"{reports.error} Its library said: {said}" if said else reports.error)
    if reports.crash:
        logging.getLogger(__name__).error("The acquisition process failed.\n%s", reports.crash)
        raise RunError(
            f"Reading the headset failed through a fault of ours. {session.where_to_look} Start a "
            "new run."
        )
    if not acquisition.alive and not reports.ended:
        raise RunError(
            "The acquisition process was killed. What was recorded is saved; start a new run."
        )


def _wait_for_board(
    session: Session, acquisition: Acquisition, expected: Source, *, bed_asked: bool
) -> StreamInfo | None:
    """A board that should be live may be a simulation, so nothing is said of it before a search.

    Even then only ``--bed`` lets the run wait under a real bed's name.
    """
    reports, give_word = acquisition.reports, monotonic() + _FIRST_SEARCH_S
    while not session.stop.is_set() and acquisition.alive:
        if reports.connected:
            return reports.connected
        if expected != "live" or (bed_asked and reports.waiting):
            session.publish_as(expected)
        if expected != "live" or reports.waiting or monotonic() > give_word:
            session.warnings.set(
                WarningCode.HEADSET_IN_USE, HEADSET_IN_USE.text if reports.in_use else None
            )
            session.report("waiting", reports.waiting or SEARCHING)
        acquisition.wait(_POLL_S)
    _check_process(session, acquisition)
    return None


def _tell_of(reused: ReusedDecoder) -> None:
    day = reused.origin.day or "an earlier visit"
    made = ", made by replaying a recording" if reused.origin.source == "replay" else ""
    tell(f"The decoder was that of {reused.origin.patient} from {day}{made}.")
    if reused.failed_on:
        tell(f"Warning: {CALIBRATION_FAILED.text} That was on {reused.failed_on}.")


def _check_board(info: StreamInfo, analysis: Analysis, choices: Choices) -> None:
    if not MIN_SFREQ <= info.sfreq <= MAX_SFREQ:
        raise BoardError(
            f"The board states a rate of {info.sfreq:g} Hz, and {MIN_SFREQ:g} to {MAX_SFREQ:g} Hz "
            "is needed. If that rate is wrong, give the true one with --rate."
        )
    check_channels(analysis, choices, info.channels)
    if analysis.reference.simulated and info.source == "live":
        raise UsageError(
            f"The healthy reference {analysis.reference.name} was made of simulated people, and "
            f"this patient is real. Give another, or --reference {BUILT_IN}."
        )
    if choices.decoder is not None:
        check_source(choices.decoder, info.source)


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
        self._cued_hop, self._n_newcomers = -1, 0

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
        self._heed_reports()
        if not self._is_done():
            _check_process(session, acquisition)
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
            self._session.process(missed, _LONG_AGO)
        if delivery.timing is not None:
            self._session.process(delivery.samples, delivery.timing)
        ring.wanted = self._pipeline.next_end
        if ring.n_read < ring.n_written:
            self._acquisition.wait(0)  # unread reports would in the end block the other process
            self._heed_reports()

    def _heed_reports(self) -> None:
        reports, warnings = self._acquisition.reports, self._session.warnings
        if reports.playback:
            self._session.take_for_playback()
        if reports.newcomers > self._n_newcomers:
            self._n_newcomers = reports.newcomers
            warnings.point_out(SECOND_HEADSET)
        warnings.set(WarningCode.RATE, reports.rate)
        warnings.set(WarningCode.LONG_CHUNKS, reports.chunks)
        warnings.set(WarningCode.LATE_SIGNAL, reports.late)
        warnings.set(WarningCode.UNITS, reports.units)
        warnings.set_disk_fault(reports.disk)

    def _report(self) -> None:
        self._heed_reports()
        reports = self._acquisition.reports
        if not self._ring.n_written:
            self._session.report("waiting", NO_SAMPLES_YET if self._info.source == "live" else None)
        elif self._ring.is_silent(monotonic()):
            self._session.report("stalled", reports.waiting or SILENT)
        else:
            self._session.report("running")


def run_live(request: RunRequest, board: BoardSettings, choices: Choices) -> None:
    """Run until the protocol, the duration or the user ends it; the summary is sent in any case."""
    source, real_time = expected_source(board.board), board.speed == 1
    analysis = plan_analysis(choices, named_protocol(str(choices.protocol), choices))
    check_contact = request.screen == "dashboard" and real_time and sys.stdin.isatty()
    secrets = (board.cortex.client_id, board.cortex.client_secret, board.cortex.license)
    with open_session(request, source, source_can_wait=not real_time, secrets=secrets) as session:
        if choices.decoder is not None and choices.decoder.failed_on:
            session.warnings.set(*CALIBRATION_FAILED)
        if is_unchecked(analysis.protocol, analysis.sensitivity):
            session.warnings.set(*FEW_REST_TRIALS)
        if analysis.assist != "off" and least_pause_s(analysis.protocol) < LEAST_MOVING_S:
            session.warnings.set(*SHORT_PAUSES)
        board = replace(board, bed=request.bed.for_source("live"))
        acquisition, loop, reason = Acquisition(board), None, FAILED
        try:
            if (
                info := _wait_for_board(session, acquisition, source, bed_asked=request.bed.asked)
            ) is not None:
                _check_board(info, analysis, choices)
                if info.headset and request.screen == "words":
                    tell(f"Headset: {info.headset}")
                if (
                    analysis.protocol.has_trials
                    and request.screen == "words"
                    and not covers_hand_areas(info.channels)
                ):
                    tell(WANTS_A_CAP)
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
    if choices.decoder is not None and loop is not None:
        _tell_of(choices.decoder)

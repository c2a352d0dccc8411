"""The loop of a live run: from the ring buffer to the session."""

import gc
import math
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from acquisition.boards.base import StreamInfo
from acquisition.errors import BoardError
from acquisition.live.process import Acquisition
from acquisition.live.ring import Ring
from dsp.samples import Samples
from dsp.units import HOP_S, MAX_SFREQ, MIN_SFREQ
from monitor.analysis.choices import Choices, check_channels
from monitor.errors import RunError, UsageError
from monitor.outputs.archive import disk_warning
from monitor.pipeline.core import Analysis, Pipeline
from monitor.run.session import Session

SEARCHING = "Looking for the headset."
NO_SAMPLES_YET = "The stream is there, but sends nothing. Check that the headset is on."
SILENT = "No signal from the headset. Check that it is on, charged and near its dongle."
STOPPED, COMPLETED = "stopped by the user", "completed"
_POLL_S = 0.1
_BACKLOG_S = 2 * HOP_S


@dataclass(frozen=True)
class LivePlan:
    """What a live run needs beside its board. ``facts`` go into run.json."""

    choices: Choices
    analysis: Analysis
    out: Path
    facts: dict[str, Any]
    duration_s: float | None
    check_contact: bool


def _check_process(acquisition: Acquisition) -> None:
    if error := acquisition.reports.get("error"):
        raise BoardError(error)
    if not acquisition.alive and "ended" not in acquisition.reports:
        raise RunError(
            "The acquisition process was killed. What was recorded is saved; start a new run."
        )


def _wait_for_board(session: Session, acquisition: Acquisition) -> StreamInfo | None:
    while not session.stop.is_set() and acquisition.alive:
        if info := acquisition.reports.get("connected"):
            assert isinstance(info, StreamInfo)
            return info
        session.report("waiting", acquisition.reports.get("waiting") or SEARCHING)
        acquisition.wait(_POLL_S)
    _check_process(acquisition)
    return None


def _check_board(info: StreamInfo, plan: LivePlan) -> None:
    if not MIN_SFREQ <= info.sfreq <= MAX_SFREQ:
        raise BoardError(
            f"The board states a rate of {info.sfreq:g} Hz, and {MIN_SFREQ:g} to {MAX_SFREQ:g} Hz "
            "is needed. If that rate is wrong, give the true one with --rate."
        )
    check_channels(plan.analysis, plan.choices, info.channels)
    origin = plan.choices.decoder
    if origin and info.source == "live" and origin.read_description()["simulated"]:
        raise UsageError(
            "That decoder was made on a simulated patient. Leave --decoder out to calibrate."
        )


class _Loop:
    def __init__(
        self,
        session: Session,
        acquisition: Acquisition,
        info: StreamInfo,
        pipeline: Pipeline,
        ring: Ring,
    ) -> None:
        self._session, self._acquisition, self._info = session, acquisition, info
        self._pipeline, self._ring = pipeline, ring
        self._cued_hop = -1

    def run(self, limit: float) -> None:
        session, acquisition, ring = self._session, self._acquisition, self._ring
        while not (
            session.stop.is_set() or self._pipeline.conductor.finished or ring.n_read >= limit
        ):
            self._cue_simulation()
            if ring.n_read < ring.n_written:
                self._take()
                continue
            if not acquisition.alive:
                break
            session.obey_keys()
            self._report()
            acquisition.wait(_POLL_S)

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
        self._session.warnings |= {kind: reports.get(kind) for kind in ("rate", "units")}
        self._session.warnings["disk"] = disk_warning(reports.get("disk"))
        if not self._ring.n_written:
            self._session.report("waiting", NO_SAMPLES_YET if self._info.source == "live" else None)
        elif self._ring.is_silent(time.monotonic()):
            self._session.report("stalled", reports.get("waiting") or SILENT)
        else:
            self._session.report("running")

    def drain(self) -> None:
        """Take what was recorded after the decision to stop, so that a replay holds no more."""
        while self._ring.n_read < self._ring.n_written and not self._pipeline.conductor.finished:
            self._take()


def run_live(session: Session, acquisition: Acquisition, plan: LivePlan) -> None:
    """Run until the protocol, the duration or the user ends it; the summary is sent in any case."""
    ring, reason = None, "ended by an error"
    try:
        if (info := _wait_for_board(session, acquisition)) is not None:
            _check_board(info, plan)
            facts = plan.facts | {"simulated": info.source == "synthetic"}
            pipeline = session.begin(
                plan.analysis, info, plan.out, facts, check_contact=plan.check_contact
            )
            limit = (
                math.inf
                if plan.duration_s is None
                else math.ceil(round(plan.duration_s * info.sfreq, 6))
            )
            assert session.folder is not None
            ring = acquisition.record(info, session.folder.eeg, limit, pipeline.next_end)
            loop = _Loop(session, acquisition, info, pipeline, ring)
            gc.freeze()  # a full collection over all that was imported would delay a hop
            loop.run(limit)
            acquisition.stop()
            loop.drain()
            session.warnings["disk"] = disk_warning(acquisition.reports.get("disk"))
            if not (session.stop.is_set() or pipeline.conductor.finished or ring.n_read >= limit):
                _check_process(acquisition)
                raise RunError(
                    "The acquisition process was ended. What was recorded is saved; start a new "
                    "run."
                )
        reason = STOPPED if session.stop.is_set() else COMPLETED
    finally:
        acquisition.stop()
        session.finish(ring.n_written if ring else 0, reason)

"""The pipeline joined to the outputs, with the heartbeat and the operator's keys."""

import logging
import platform
import time
from datetime import datetime

from acquisition.boards.base import StreamInfo
from acquisition.store.description import Description
from acquisition.store.run_folder import RunFolder
from dsp.quality import SENSOR_IN_PLACE
from dsp.samples import Samples
from monitor import __version__
from monitor.log import Log
from monitor.messages.envelope import URGENT_LIFE_S, Envelope, Sealed, Timed
from monitor.messages.internal import Control, Overrun, RunBegan, RunEvent, View
from monitor.messages.keys import Key, OperatorInput
from monitor.messages.public import HEARTBEAT_VALID_FOR_MS, Quality, RunState, Status
from monitor.outputs.archive import Archive, describe_models
from monitor.outputs.base import Output
from monitor.pipeline.core import Analysis, Pipeline, Results
from monitor.run.request import RunRequest
from monitor.run.warnings import Warnings

CONTACT_CHECK, PAUSED = "contact check", "paused by the therapist"
STOPPED, COMPLETED, FAILED = "stopped by the user", "completed", "ended by an error"
_GOOD_SECONDS_TO_START = 3
# While signal flows, the heartbeat follows its seconds; this is for when it does not.
_HEARTBEAT_S, _SLACK_S = 1.0, 0.2
_log = logging.getLogger(__name__)


class Session:
    """One run: ``begin`` once the source is known, then ``process`` and ``report``; ``finish``."""

    def __init__(
        self,
        request: RunRequest,
        envelope: Envelope,
        outputs: list[Output],
        operator: OperatorInput,
        log: Log,
    ) -> None:
        self.stop = operator.stop
        self.warnings = Warnings()
        self.folder: RunFolder | None = None
        self._request, self._envelope, self._outputs = request, envelope, outputs
        self._keys, self._log = operator.keys, log
        self._wants_view = request.screen == "dashboard"
        self._pipeline: Pipeline | None = None
        self._archive: Archive | None = None
        self._good_seconds: int | None = None  # counts only during the contact check
        self._status: Status | None = None
        self._status_time = 0.0
        self._route: str | None = None
        self._n_overruns = 0
        _log.info(
            "Monitor %s, Python %s, %s.", __version__, platform.python_version(), platform.system()
        )

    def begin(
        self, analysis: Analysis, info: StreamInfo, *, simulated: bool, check_contact: bool = False
    ) -> Pipeline:
        """Build the pipeline and, if the run is to be saved, its folder."""
        pipeline = Pipeline(analysis, info.sfreq, info.channels)
        self._envelope.source, self._route = info.source, info.route
        _log.info(
            "Connected: %s, %s, %g Hz, %s.",
            info.route,
            info.source,
            info.sfreq,
            " ".join(info.channels),
        )
        if self._request.out is not None:
            description = self._describe(analysis, info, simulated=simulated)
            self._archive = Archive(self._request.out, description, analysis)
            self.folder = self._archive.folder
            self._outputs.append(self._archive)
            self._log.save_in(self.folder.log)
        self._pipeline = pipeline
        channels, recording = pipeline.stream.montage.channels, self.folder is not None
        results: Results = [
            RunBegan(channels, analysis.protocol, info.source, info.stream, recording)
        ]
        if check_contact and analysis.protocol.cues:
            self._good_seconds = 0
            results += pipeline.control(Control.PAUSE)
        self._emit(results + pipeline.begin(), time.monotonic())
        return pipeline

    def _describe(self, analysis: Analysis, info: StreamInfo, *, simulated: bool) -> Description:
        request = self._request
        return Description(
            monitor_version=__version__,
            started=datetime.now().astimezone().isoformat(timespec="milliseconds"),
            patient=request.patient,
            board=request.board,
            language=request.language.code,
            settings=request.settings,
            synthetic_patient=request.synthetic_patient,
            simulated=simulated,
            bed=self._envelope.bed,
            run=self._envelope.run,
            route=info.route,
            stream=info.stream,
            source=info.source,
            sfreq=info.sfreq,
            channels=info.channels,
            reused_decoder=analysis.decoder is not None,
            models=describe_models(analysis.models),
            protocol=analysis.protocol,
        )

    @property
    def behind(self) -> bool:
        """Whether some output would like a source that can wait to do so."""
        return any(output.behind for output in self._outputs)

    def process(self, samples: Samples, arrived: float, *, backlog: bool = False) -> None:
        """Take samples up to the end of a hop at most. ``backlog``: newer ones are waiting."""
        pipeline = self._pipeline
        assert pipeline is not None
        self.obey_keys()
        n_hops, gap_s = pipeline.n_hops, pipeline.gap_s
        results = pipeline.push(samples)
        if pipeline.n_hops == n_hops:
            return
        messages = (each.message for each in results if isinstance(each, Timed))
        quality = next((each for each in messages if isinstance(each, Quality)), None)
        if quality is not None:
            results += self._check_contact(pipeline, quality)
        results += self._status_if_due("running", None, force=quality is not None)
        if self._wants_view:
            results.append(self._view(pipeline))
        self._emit(results, arrived, late=backlog or time.monotonic() - arrived > URGENT_LIFE_S)
        if pipeline.gap_s > gap_s:
            _log.warning("A gap of %.3f s before t = %g s.", pipeline.gap_s - gap_s, pipeline.t)

    def _view(self, pipeline: Pipeline) -> View:
        conductor, checking = pipeline.conductor, self._good_seconds is not None
        return View(pipeline.stream.newest.window, conductor.cue, conductor.position_s, checking)

    def _check_contact(self, pipeline: Pipeline, quality: Quality) -> Results:
        if self._good_seconds is None:
            return []
        if not SENSOR_IN_PLACE.issuperset(quality.channels.values()):
            self._good_seconds = 0
        elif quality.clean:
            self._good_seconds += 1
        if self._good_seconds < _GOOD_SECONDS_TO_START:
            return []
        self._good_seconds = None
        return pipeline.control(Control.RESUME)

    def obey_keys(self) -> None:
        """Apply what the operator has pressed; until there is a pipeline, keys wait."""
        while (pipeline := self._pipeline) is not None and not self._keys.empty():
            if (control := self._control_for(self._keys.get(), pipeline)) is None:
                continue
            _log.info("Key at t = %g s: %s.", pipeline.t, control)
            if control is Control.RESUME:
                self._good_seconds = None
            self._emit(pipeline.control(control), time.monotonic())
            if control is Control.STOP_TRIGGERS and self._status:
                self.report(self._status.state, self._status.reason)

    @staticmethod
    def _control_for(key: Key, pipeline: Pipeline) -> Control | None:
        if key is Key.STOP_TRIGGERS:
            return Control.STOP_TRIGGERS
        if key is Key.ALLOW_TRIGGERS:
            return Control.ALLOW_TRIGGERS
        if pipeline.conductor.held:
            return Control.RESUME if pipeline.n_hops else None
        return Control.PAUSE if key is Key.TOGGLE_PAUSE else None

    def note_overrun(self, onset_s: float, duration_s: float) -> None:
        """Record samples that were overwritten before the pipeline read them."""
        self._n_overruns += 1
        _log.warning("An overrun of %.3f s at t = %.3f s.", duration_s, onset_s)
        self._emit([Overrun(onset_s, duration_s)], time.monotonic())

    def report(self, state: RunState, reason: str | None = None) -> None:
        """Send a status if anything in it has changed, or the heartbeat is due."""
        self._emit(self._status_if_due(state, reason), time.monotonic())

    def _status_if_due(
        self, state: RunState, reason: str | None, *, force: bool = False
    ) -> Results:
        pipeline, now, last = self._pipeline, time.monotonic(), self._status
        paused = pipeline is not None and pipeline.conductor.held
        if state == "running":
            reason = None
            if paused:
                reason = PAUSED if self._good_seconds is None else CONTACT_CHECK
        warnings = self.warnings.standing((output.warning for output in self._outputs), now)
        status = Status(
            state=state,
            reason=reason,
            route=self._route,
            paused=paused,
            triggers_allowed=pipeline is None or pipeline.triggers_allowed,
            gaps=pipeline.n_gaps if pipeline else 0,
            overruns=self._n_overruns,
            warnings=tuple(warning.text for warning in warnings),
            valid_for_ms=HEARTBEAT_VALID_FOR_MS,
            warning_codes=tuple(warning.code for warning in warnings),
        )
        period_s = _HEARTBEAT_S + _SLACK_S if state == "running" else _HEARTBEAT_S
        if not force and status == last and now - self._status_time < period_s:
            return []
        t = pipeline.t if pipeline else 0.0
        if last is None or (last.state, last.reason) != (state, reason):
            _log.info("At t = %g s: %s%s", t, state, f" ({reason})" if reason else "")
        self._status, self._status_time = status, now
        return [Timed(t, status)]

    def _emit(self, results: Results, arrived: float, *, late: bool = False) -> None:
        if not results:
            return
        news: list[Sealed | RunEvent] = []
        for each in results:
            if isinstance(each, Timed):
                born = time.monotonic() if isinstance(each.message, Status) else arrived
                news.append(self._envelope.seal(each, born, late=late))
            else:
                news.append(each)
        for output in self._outputs:
            output.send(news)

    def finish(self, n_samples: int, reason: str) -> None:
        """Send the last status and then the summary, and complete the run folder."""
        self.report("finished", reason)
        if self._pipeline is not None:
            folder = str(self.folder.path) if self.folder else None
            summary = self._pipeline.summary(n_samples, folder, self._n_overruns)
            self._emit([summary], time.monotonic())
        if self._archive is not None:
            self._archive.close()
            if self._archive.warning:
                self.warnings.set(*self._archive.warning)

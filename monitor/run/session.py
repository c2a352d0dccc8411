"""The pipeline joined to the outputs: it tells the gate what holds, and passes the results on."""

import dataclasses
import logging
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import TYPE_CHECKING

from acquisition.boards.base import StreamInfo
from acquisition.live.ring import Timing
from acquisition.store.description import Source
from acquisition.store.run_folder import RunFolder, last_headset
from acquisition.system import monotonic
from dsp.samples import Samples
from models.intent.epochs import decoder_sites
from monitor.analysis.kept import builds_on, find_kept
from monitor.log import Log
from monitor.messages.blocks import BLOCK_REASONS, Block
from monitor.messages.envelope import Envelope, Timed
from monitor.messages.internal import (
    Answer,
    BlockChange,
    Change,
    Command,
    KeyRefused,
    LateFit,
    Overrun,
    Position,
    Published,
    RunBegan,
    View,
)
from monitor.messages.keys import OperatorInput
from monitor.messages.public import FAILED, HEARTBEAT_VALID_FOR_MS, Quality, RunState, Status
from monitor.messages.warnings import (
    ANOTHER_HEADSET,
    HEADSET_IN_USE,
    HEADSET_INHERITED,
    WarningCode,
)
from monitor.outputs.archive import Archive
from monitor.outputs.base import Output, Screen
from monitor.pipeline.core import Analysis, Pipeline, Results
from monitor.pipeline.gate import Conditions
from monitor.run.controls import Controls
from monitor.run.describing import describe
from monitor.run.heartbeat import Heartbeat
from monitor.run.outlets import Outlets
from monitor.run.request import RunRequest
from monitor.run.warnings import Warnings, of_the_signal
from protocol.origin import Origin

if TYPE_CHECKING:
    from monitor.outputs.devices import Devices

CONTACT_CHECK = "contact check"
_IN_THE_SUMMARY = (
    WarningCode.HEADSET_IN_USE,
    WarningCode.OTHER_HEADSET,
    WarningCode.OTHER_HAND,
    WarningCode.UNITS,
    WarningCode.RECORDING,
)
_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Surroundings:
    """All that a session touches outside itself. ``clock`` is monotonic."""

    screen: Screen
    devices: "Devices | None"
    operator: OperatorInput
    log: Log
    clock: Callable[[], float] = monotonic
    markers: Output | None = None


class Session:
    """One run: ``begin`` once the source is known, then ``process`` and ``report``; ``finish``."""

    def __init__(self, request: RunRequest, envelope: Envelope, around: Surroundings) -> None:
        self.stop = around.operator.stop
        self.warnings = Warnings()
        self.closing_words: list[str] = []  # for when the screen is the terminal's again
        self.controls = Controls(is_replay=request.board == "replay")
        self._request, self._envelope, self._around = request, envelope, around
        outputs: list[Output] = [
            each for each in (around.devices, around.screen, around.markers) if each
        ]
        self._outlets = Outlets(outputs, envelope, around.clock)
        self._heartbeat = Heartbeat()
        self._state: RunState = "waiting"
        self._stalled = False  # until the next whole hop
        self._info: StreamInfo | None = None
        self._pipeline: Pipeline | None = None
        self._blocks: set[Block] = set()  # those that we have handed to the gate
        self._n_overruns = 0
        self._has_own_answers = False  # a replayed run keeps what its device said that day

    @property
    def folder(self) -> RunFolder | None:
        """Where the run is saved, if it is."""
        return self._outlets.archive.folder if self._outlets.archive else None

    @property
    def outdated_files(self) -> dict[str, str]:
        """The files that could not be written anew, by name, with the reason."""
        return self._outlets.archive.held if self._outlets.archive else {}

    def publish_as(self, source: Source) -> None:
        """Take the bed that is right for this source. Until then no device hears of the run."""
        self._envelope.source, self._envelope.bed = source, self._request.bed.for_source(source)
        if self._around.devices is not None:
            self._around.devices.take_bed(self._lets_leave)

    def begin(
        self,
        analysis: Analysis,
        info: StreamInfo,
        *,
        simulated: bool,
        origin: Origin | None = None,
        check_contact: bool = False,
    ) -> Pipeline:
        """Build the pipeline and, if the run is to be saved, its folder."""
        calibrates = analysis.protocol.has_trials and analysis.decoder is None
        request = self._request
        if request.afresh:
            analysis = dataclasses.replace(analysis, kept=None)
        elif calibrates and origin is None and request.out is not None:
            kept, unreadable = find_kept(request.out, request.patient, simulated=simulated)
            self.closing_words += [f"Warning: {each}" for each in unreadable]
            if kept and tuple(kept.channels) == decoder_sites(info.channels):
                analysis = dataclasses.replace(analysis, kept=kept)
                self.closing_words.append(builds_on(kept, request.language))
        pipeline = Pipeline(analysis, info.sfreq, info.channels, ThreadPoolExecutor(1, "fitting"))
        self._has_own_answers = any(isinstance(own, Answer) for _, own in analysis.controls)
        sites = " ".join(info.channels)
        route = f"{info.route} {info.headset}".rstrip()
        _log.info("Connected: %s, %s, %g Hz, %s.", route, info.source, info.sfreq, sites)
        self.warnings.set(WarningCode.RECORDING, *info.warnings)
        self._note_headset(info)
        self.publish_as(info.source)
        out, bed = self._request.out, self._envelope.bed
        if out and info.source == "live" and last_headset(out, bed) not in (None, info.headset):
            self.warnings.point_out(ANOTHER_HEADSET)
        if out is not None:
            description = describe(
                self._request, self._envelope, analysis, info, origin, simulated=simulated
            )
            archive = Archive(out, description, analysis, self._request.decoder_home)
            self._outlets.save_in(archive, description)
            self._around.log.save_in(archive.folder.log)
        self._pipeline = pipeline
        channels, recording = pipeline.stream.montage.channels, self.folder is not None
        cards = {model.name: model.card for model in analysis.models}
        results: Results = [
            RunBegan(
                channels,
                analysis.protocol,
                info.headset or info.stream,
                recording,
                analysis.reference,
                cards,
                analysis.assist,
                follows_cues=not self.controls.is_replay,
            )
        ]
        if check_contact and analysis.protocol.cues:
            self.controls.check_contact()
            results += pipeline.control(Command.PAUSE)
        if self._conditions().screen_blocked:  # or the first cue would start, and pause at once
            self._blocks = {Block.SCREEN}
            results += pipeline.control(BlockChange(Block.SCREEN, holds=True))
        self._emit(results + pipeline.begin())
        return pipeline

    def _note_headset(self, info: StreamInfo) -> None:
        self._info = info
        warning = HEADSET_IN_USE if info.shared else HEADSET_INHERITED if info.inherited else None
        self.warnings.set(WarningCode.HEADSET_IN_USE, warning.text if warning else None)

    def take_for_playback(self) -> None:
        """Stop calling the source live: on the topics, in run.json, and in the decoder."""
        if self._envelope.source != "live":
            return
        self.publish_as("replay")
        self._emit(self._outlets.as_playback())

    @property
    def where_to_look(self) -> str:
        """A sentence that leads to the details of a failure."""
        return self._around.log.where_to_look

    @property
    def behind(self) -> bool:
        """Whether some output would like a source that can wait to do so."""
        blocked = self._around.screen.warning is not None
        return blocked or any(output.behind for output in self._outlets.outputs)

    def _conditions(self, timing: Timing | None = None) -> Conditions:
        around = self._around
        # A source without a pace of its own waits for the screen instead.
        paced = self._info is not None and self._info.paced
        return Conditions(
            now=around.clock(),
            live=self._envelope.source == "live",
            flowing=self._state != "waiting" and not self._stalled,
            stopping=self.stop.is_set() or self._state == "finished",
            key_waiting=bool(around.operator.keys),
            second_monitor=around.devices is not None and around.devices.has_rival,
            headset_shared=self._info is not None and (self._info.shared or self._info.inherited),
            device_fault=around.devices is not None and around.devices.has_fault,
            screen_blocked=paced and around.screen.warning is not None,
            showing=around.screen.trial_shown(),
            timing=timing if paced else None,
        )

    def _lets_leave(self) -> bool:
        return self._pipeline is not None and self._pipeline.gate.lets_leave(self._conditions())

    def process(self, samples: Samples, timing: Timing) -> None:
        """Take samples up to the end of a hop at most, with the timing of the last."""
        pipeline = self._pipeline
        assert pipeline is not None
        if not self.controls.is_replay:  # that obeys them where it can wait
            self.obey_keys()
        if samples.gap_s.any():
            self._emit(self._repeat(pipeline, after_gap=True))
        if not pipeline.completes_hop(samples):
            pipeline.push(samples)
            return
        self._state, self._stalled = "running", False
        gap_s = pipeline.gap_s
        results = self._update_blocks(pipeline, timing)
        if results or not (self._heartbeat.last and self._heartbeat.last.triggers_allowed):
            results += self._status_if_due(None)  # a device must be armed before its trigger comes
        if results:
            self._emit(results, timing)
        results = pipeline.push(samples, lambda urgent: self._emit(urgent, timing))
        messages = (each.message for each in results if isinstance(each, Timed))
        quality = next((each for each in messages if isinstance(each, Quality)), None)
        if quality and self.controls.ends_the_check(quality):
            results += pipeline.control(Command.RESUME)
        results += self._status_if_due(None, force=quality is not None)
        if self._request.screen == "dashboard":
            results.append(self._view(pipeline))
        self._emit(results, timing)
        pipeline.fitting.start()
        self._note_answers(pipeline)
        if pipeline.gap_s > gap_s:
            _log.warning("A gap of %.3f s before t = %g s.", pipeline.gap_s - gap_s, pipeline.t)

    def _update_blocks(self, pipeline: Pipeline, timing: Timing) -> Results:
        before, self._blocks = self._blocks, pipeline.gate.blocks_in(self._conditions(timing))
        results: Results = []
        for block in sorted(before ^ self._blocks):
            results += pipeline.control(BlockChange(block, block in self._blocks))
        results += self._repeat(pipeline)
        # A source without a pace waits for the worker instead.
        if (
            self._info is not None
            and self._info.paced
            and pipeline.fitting.is_late != pipeline.fitting.held
        ):
            results += pipeline.control(LateFit.ENDS if pipeline.fitting.held else LateFit.BEGINS)
        return results

    def _repeat(self, pipeline: Pipeline, *, after_gap: bool = False) -> Results:
        is_due = self.controls.repeats(pipeline, after_gap=after_gap)
        return pipeline.control(Change.REPEAT) if is_due else []

    def _note_answers(self, pipeline: Pipeline) -> None:
        for answer in self._around.devices.answers() if self._around.devices else ():
            if not isinstance(answer, Published) and self._has_own_answers:
                continue
            self._emit(pipeline.control(answer))

    def _view(self, pipeline: Pipeline) -> View:
        conductor, checking = pipeline.conductor, self.controls.checks_contact
        return View(pipeline.stream.window(), conductor.cue, conductor.position_s, checking)

    def obey_keys(self) -> None:
        """Apply what the operator has pressed; until there is a pipeline, keys wait."""
        keys = self._around.operator.keys
        while (pipeline := self._pipeline) is not None and keys:
            # The key stays in the queue, where the gate sees it, until it has taken effect.
            blocks = pipeline.gate.blocked_by(self._conditions())
            command = self.controls.command_for(keys[0], pipeline, blocks)
            if isinstance(command, KeyRefused):
                self._emit([command])
            elif command is not None:
                _log.info("Key at t = %g s: %s.", pipeline.t, command)
                if command is Command.ALLOW_TRIGGERS and self._info is not None:
                    self._note_headset(dataclasses.replace(self._info, inherited=False))
                if command is Command.ALLOW_TRIGGERS and self._around.devices is not None:
                    self._around.devices.allow()
                results = pipeline.control(command) + self._repeat(pipeline)
                last = self._heartbeat.last
                self._emit(results + (self._status_if_due(last.reason) if last else []))
            keys.popleft()

    def note_overrun(self, onset_s: float, duration_s: float) -> None:
        """Record samples that were overwritten before the pipeline read them."""
        self._n_overruns += 1
        _log.warning("An overrun of %.3f s at t = %.3f s.", duration_s, onset_s)
        self._emit([Overrun(onset_s, duration_s)])

    def report(self, state: RunState, reason: str | None = None) -> None:
        """Send a status if anything in it has changed, or the heartbeat is due."""
        self._state = state
        self._stalled |= state == "stalled"
        self._emit(self._status_if_due(reason))

    def _why_paused(self, pipeline: Pipeline) -> str | None:
        if pipeline.gate.holds(Block.PAUSED):
            return CONTACT_CHECK if self.controls.checks_contact else BLOCK_REASONS[Block.PAUSED]
        return BLOCK_REASONS[Block.SCREEN] if self._is_held(pipeline) else None

    def _waits_for_page(self) -> bool:
        """A source without a pace waits unrecorded, so that its results stay the same."""
        warning = self._around.screen.warning
        unpaced = self._info is not None and not self._info.paced
        return unpaced and warning is not None and warning.code is WarningCode.PATIENT_PAGE

    def _is_held(self, pipeline: Pipeline) -> bool:
        return pipeline.conductor.held or self._waits_for_page()

    def _status_if_due(self, reason: str | None, *, force: bool = False) -> Results:
        pipeline, conditions = self._pipeline, self._conditions()
        if self._waits_for_page():
            conditions = dataclasses.replace(conditions, screen_blocked=True)
        if pipeline is not None and self._state == "running":
            reason = self._why_paused(pipeline)
        blocks = pipeline.gate.blocked_by(conditions) if pipeline else [Block.NO_SIGNAL]
        devices = self._around.devices
        in_therapy = pipeline is not None and pipeline.conductor.protocol.has_trials
        warnings = self.warnings.standing(
            [
                *(devices.warnings(in_therapy=in_therapy) if devices else ()),
                *(of_the_signal(pipeline.gate) if pipeline else ()),
                *(output.warning for output in self._outlets.outputs),
            ]
        )
        status = Status(
            state=self._state,
            reason=reason,
            route=self._info.route if self._info else None,
            paused=pipeline is not None and self._is_held(pipeline),
            triggers_allowed=not blocks,
            gaps=pipeline.n_gaps if pipeline else 0,
            overruns=self._n_overruns,
            warnings=tuple(warning.text for warning in warnings),
            valid_for_ms=HEARTBEAT_VALID_FOR_MS,
            warning_codes=tuple(warning.code for warning in warnings),
            blocked_by=tuple(blocks),
            movement_possible=pipeline is not None and pipeline.movement_possible,
            device=devices.state if devices else None,
        )
        t = pipeline.t if pipeline else 0.0
        due = self._heartbeat.is_due(status, t, conditions.now, force=force)
        return [Timed(t, status)] if due else []

    def _emit(self, results: Results, timing: Timing | None = None) -> None:
        if results and (pipeline := self._pipeline) is not None:
            taken = timing.taken if timing else None
            conductor, checking = pipeline.conductor, self.controls.checks_contact
            results = [*results, Position(conductor.cue, conductor.position_s, checking, taken)]
        if results:
            self._outlets.send(results, timing)

    def finish(self, n_samples: int, reason: str) -> None:
        """Send the last status and then the summary, and complete the run folder."""
        if self._around.devices is not None:
            self._around.devices.settle()
        if self._pipeline is not None:
            self._emit(self._pipeline.finish())
        self.report("finished", FAILED if self._around.log.thread_failed else reason)
        if self._pipeline is not None:
            self._note_answers(self._pipeline)
            folder = str(self.folder.path) if self.folder else None
            of_signal = sum(map(self.warnings.of, _IN_THE_SUMMARY), ())
            self._emit([self._pipeline.summary(n_samples, folder, self._n_overruns, of_signal)])
        if (archive := self._outlets.archive) is not None:
            archive.close()
            if archive.warning:
                self.warnings.set(*archive.warning)

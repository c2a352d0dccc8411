"""The pipeline that live runs and replay share."""

from collections.abc import Callable, Iterable
from concurrent.futures import Executor
from dataclasses import dataclass, field
from typing import TypeAlias

from dsp.hops import Hop, HopCutter
from dsp.montage import Montage, analysis_channels, epoc_or_all
from dsp.samples import Samples
from dsp.stream import FeatureStream, JudgedSecond
from dsp.units import HOP_S, HOPS_PER_SECOND
from models.intent.admission import Admission
from models.intent.epochs import decoder_sites
from models.intent.params import PARAMS, Params
from models.intent.store import AnyDecoder, Decoder, FirstDecoder
from models.reference import Reference, built_in
from models.runtime import Model
from monitor.messages.envelope import Timed
from monitor.messages.internal import (
    Answer,
    BlockChange,
    Change,
    Command,
    Control,
    ControlApplied,
    LateFit,
    Level,
    ProtocolChanged,
    RunEvent,
)
from monitor.messages.public import CueChange, Message, Summary
from monitor.pipeline.decoding import (
    Decided,
    Decoding,
    FixedDecoding,
    LearningDecoding,
    StoredDecoding,
    refusal_in_advance,
)
from monitor.pipeline.deliveries import Deliveries
from monitor.pipeline.fitting import Fitting
from monitor.pipeline.gate import Gate
from monitor.pipeline.labels import Labeller
from monitor.pipeline.measures import Measures
from monitor.pipeline.therapy import Terms, Therapy
from monitor.pipeline.trials import BLOCK_ENDED, GAP
from monitor.words import CUE_GROUPS
from protocol import changes
from protocol.conductor import Conductor
from protocol.cues import HANDS, AssistMode, Cue, Hand, Protocol, Sensitivity
from protocol.trials import uncued_baseline

Results: TypeAlias = list[Timed | RunEvent]
_Seconds: TypeAlias = dict[tuple[str, ...], JudgedSecond | None]  # by each stream's sites


@dataclass(frozen=True)
class Analysis:
    """All that decides the results, apart from the signal.

    ``hands`` may trigger. ``controls`` are (seconds, control) known beforehand, as in a replay.
    ``kept`` holds the trials of a refused visit, on which a calibration builds. ``settled`` is
    what came of a stored run that is not to be fitted again.
    """

    protocol: Protocol
    models: tuple[Model, ...]
    decoder: AnyDecoder | None = None
    controls: tuple[tuple[float, Control], ...] = ()
    hands: tuple[Hand, ...] = HANDS
    sensitivity: Sensitivity = "strict"
    assist: AssistMode = "off"
    kept: Decoder | None = None
    settled: FirstDecoder | Admission | Decided | None = None
    params: Params = PARAMS
    reference: Reference = field(default_factory=built_in)


class Pipeline:
    """Call ``begin``, ``push`` and ``control`` in any order, ``finish``, and ``summary``."""

    def __init__(
        self,
        analysis: Analysis,
        sfreq: float,
        channels: tuple[str, ...],
        worker: Executor | None = None,
    ) -> None:
        self.fitting = Fitting(analysis.params.fit_hops, worker)
        self.conductor = Conductor(analysis.protocol, HOPS_PER_SECOND)
        self.stream = FeatureStream(Montage(analysis_channels(channels)), channels)
        self.gate = Gate(self.conductor, analysis.hands, analysis.assist)
        self.n_gaps, self.gap_s, self.n_hops = 0, 0.0, 0
        self._cutter, self._n_samples = HopCutter(sfreq), 0
        self._streams = {self.stream.montage.channels: self.stream}
        self._labellers = [Labeller(model, channels) for model in analysis.models]
        for montage in (each.model.montage for each in self._labellers if not each.lack):
            self._streams.setdefault(montage.channels, FeatureStream(montage, channels))
        self._reference = analysis.reference
        self._measures = Measures(self.stream.montage, analysis.reference)
        self._uncued_baseline = uncued_baseline(analysis.protocol)
        self._decoder_sites = self.stream.montage.channels
        self.has_sensitivity = False
        self._therapy = self._plan_therapy(analysis, channels)
        self._scheduled = sorted(analysis.controls, key=lambda control: control[0])[::-1]
        self._announced: Cue | None = None
        self._deliveries = Deliveries()

    def _stream_on(self, sites: tuple[str, ...], channels: tuple[str, ...]) -> FeatureStream:
        self._decoder_sites = sites
        return self._streams.setdefault(sites, FeatureStream(Montage(sites), channels))

    def _plan_decoding(self, analysis: Analysis, channels: tuple[str, ...]) -> Decoding:
        sites, params = decoder_sites(channels), analysis.params
        given = analysis.settled or analysis.decoder
        given = given or refusal_in_advance(analysis.protocol, sites, params)
        if isinstance(given, Admission):
            return Decoding(given)
        if isinstance(given, Decided):
            return StoredDecoding(given)
        if isinstance(given, FirstDecoder):
            return FixedDecoding(self._stream_on(epoc_or_all(channels), channels), given)
        if given is None and analysis.kept and tuple(analysis.kept.channels) == sites:
            given = analysis.kept
        stream = self._stream_on(tuple(given.channels) if given else sites, channels)
        return LearningDecoding(stream, given, analysis.hands, params)

    def _plan_therapy(self, analysis: Analysis, channels: tuple[str, ...]) -> Therapy | None:
        if not analysis.protocol.has_trials:
            return None
        terms = Terms(
            hands=analysis.hands,
            sensitivity=analysis.sensitivity,
            reused=analysis.decoder is not None,
            origin=analysis.decoder.origin if analysis.decoder else None,
            checks_rest=analysis.settled is None,
        )
        decoding = self._plan_decoding(analysis, channels)
        self.has_sensitivity = decoding.learns
        return Therapy(decoding, self.fitting, self.conductor, self.gate, terms)

    @property
    def t(self) -> float:
        """Seconds of signal in the hops so far."""
        return self.n_hops * HOP_S

    @property
    def next_end(self) -> int:
        """The total sample count at which the next hop will be complete."""
        return self._cutter.next_end

    @property
    def movement_possible(self) -> bool:
        """Whether this part of the protocol could bring one, if the gate were open."""
        return self._therapy is not None and self._therapy.movement_possible

    def completes_hop(self, samples: Samples) -> bool:
        """Tell whether pushing these samples would give a hop to judge."""
        return self._n_samples + len(samples) >= self.next_end and not self.conductor.finished

    def begin(self) -> Results:
        """Return what comes before any signal."""
        return self._due_controls() + self._timed(self._cue_change())

    def push(self, samples: Samples, hurry: Callable[[Results], None] | None = None) -> Results:
        """Take a block of any size. Whatever follows the protocol's end is ignored.

        ``hurry`` is handed the results so far, before a second's indices and labels are worked out.
        """
        results: Results = []
        self._n_samples += len(samples)
        for hop in self._cutter.push(samples):
            if not self.conductor.finished:
                playing, seconds = self.conductor.playing, self._judge(hop)
                if self._therapy is not None:
                    results += self._timed(self._therapy.push(hop, seconds[self._decoder_sites]))
                second = seconds[self.stream.montage.channels]
                if hurry and results and second is not None:
                    hurry(results)  # while the cue is still the one that was announced
                    results = []
                self.conductor.advance()
                if second is not None:
                    results += self._timed(self._measure(second, seconds, playing=playing))
                results += self._timed(self._cue_change())
                results += self._due_controls()
        return results

    def control(self, control: Control) -> Results:
        """Apply a control from the coming hop on."""
        if isinstance(control, Answer):
            self._deliveries.note(control)
        elif isinstance(control, LateFit):
            self.fitting.held = control is LateFit.BEGINS
        elif isinstance(control, BlockChange):
            self.gate.set_block(control.block, holds=control.holds)
        elif isinstance(control, Command):
            self.gate.obey(control)
        elif isinstance(control, Level) and self._therapy is not None:
            self._therapy.wanted_level = control.sensitivity
        changed = self._change(control) if isinstance(control, Change) else []
        return [ControlApplied(self.t, control), *changed, *self._timed(self._cue_change())]

    def _change(self, change: Change) -> Results:
        if self._therapy is None:
            return []
        protocol, now_s = self.conductor.protocol, self.conductor.position_s
        trial = self.conductor.trial_under_way
        match change:
            case Change.REPEAT if trial:
                self.gate.interrupt(GAP)  # a pause has left its own reason
                protocol = changes.with_repeat(protocol, now_s, trial)
            case Change.END_BLOCK:
                self.gate.interrupt(BLOCK_ENDED)
                protocol = changes.without_rest_of_block(protocol, now_s)
            case Change.END_BREAK:
                protocol = changes.without_rest_of_break(protocol, now_s)
            case Change.MOVE if not trial:
                self.gate.ask_by_key()
                protocol = changes.with_room(protocol, now_s)
        self.conductor.change(protocol)
        self._therapy.note_protocol()
        return [ProtocolChanged(protocol)]

    def _timed(self, items: Iterable[Message | RunEvent]) -> Results:
        return [Timed(self.t, each) if isinstance(each, Message) else each for each in items]

    def _due_controls(self) -> Results:
        results: Results = []
        while self._scheduled and self._scheduled[-1][0] <= self.t:
            results += self.control(self._scheduled.pop()[1])
        return results

    def _cue_change(self) -> list[CueChange]:
        before, cue = self._announced, self.conductor.cue
        self._announced = cue
        # A cue that runs its course needs no message: its duration told when it would end.
        if cue is before or (cue is None and self.conductor.playing):
            return []
        if cue is None:
            return [CueChange(None, None, None, None)]
        left_s = round(cue.end_s - self.conductor.position_s, 3)
        return [CueChange(cue.name, left_s, cue.phase, cue.trial)]

    def _judge(self, hop: Hop) -> _Seconds:
        self.n_hops += 1
        self.n_gaps += hop.gap_s > 0
        self.gap_s += hop.gap_s
        if self._therapy is not None:
            self.gate.follow(after_gap=hop.gap_s > 0)
        if self.gate.device_is_active:  # a hand that is being moved is not at rest
            self.stream.disturb()
        name = self.conductor.cue.name if self.conductor.cue else None
        second = self.stream.push(hop, name)
        alarm = second.alarm if second else None
        seconds = {
            key: second if stream is self.stream else stream.push(hop, name, alarm)
            for key, stream in self._streams.items()
        }
        if (decoded := seconds[self._decoder_sites]) is not None:
            self.gate.note_signal(alarm or decoded.alarm)
            self.gate.note_contact(decoded)
        return seconds

    def _measure(self, second: JudgedSecond, seconds: _Seconds, *, playing: bool) -> list[Message]:
        first_s, last_s = self._uncued_baseline or (0, 0)
        idle = playing and second.cue is None and first_s < self.conductor.position_s <= last_s
        quality, indices = self._measures.update(
            second, idle=idle, sound=() if second.clean else self._sound_sites(seconds)
        )
        labels = (
            labeller.update(
                seconds.get(labeller.model.montage.channels),
                playing=playing,
                doubted=bool(indices.doubts),
                one_sided=self._measures.one_sided,
            )
            for labeller in self._labellers
        )
        return [quality, indices, *labels]

    def _sound_sites(self, seconds: _Seconds) -> set[str]:
        """Return the sites that a model on fewer sensors finds good among its own."""
        return {
            site
            for sites in (each.model.montage.channels for each in self._labellers)
            if len(sites) < len(self.stream.montage) and (own := seconds.get(sites)) and own.clean
            for site, good in zip(sites, own.good, strict=True)
            if good
        }

    def finish(self) -> Results:
        """Return what the last trials have changed."""
        return self._timed(self._therapy.finish() if self._therapy else ())

    def summary(
        self,
        n_samples: int,
        folder: str | None = None,
        n_overruns: int = 0,
        warnings: tuple[str, ...] = (),
    ) -> Timed:
        """Return the last message of a run."""
        indices = self._measures.indices_by_cue()
        doubted, reference = bool(indices["all"].doubts), self._reference
        one_sided = any(indices[cue].slower_side for cue in CUE_GROUPS if cue in indices)
        summary = Summary(
            n_samples=n_samples,
            gaps=self.n_gaps,
            gap_s=round(self.gap_s, 3),
            overruns=n_overruns,
            complete=self.conductor.finished or self.conductor.protocol.duration_s is None,
            indices=indices,
            quality=self._measures.quality_totals(),
            erd=self._measures.erd_by_hand(),
            spectra=self._measures.spectra(),
            classification=[
                each.summary(doubted=doubted, one_sided=one_sided) for each in self._labellers
            ],
            therapy=self._therapy.results(self._deliveries) if self._therapy else None,
            folder=folder,
            reference=reference.name
            if reference.applies_to(self.stream.montage.channels)
            else None,
            warnings=warnings,
        )
        return Timed(self.t, summary)

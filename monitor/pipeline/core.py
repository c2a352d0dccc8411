"""The pipeline that live runs and replay share."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import TypeAlias

from dsp.hops import Hop, HopCutter
from dsp.montage import Montage, analysis_channels, epoc_or_all
from dsp.samples import Samples
from dsp.stream import FeatureStream, JudgedSecond
from dsp.units import HOP_S, HOPS_PER_SECOND
from models.intent.admission import Verdict
from models.intent.decoder import AnyDecoder
from models.intent.first.decoder import FirstDecoder
from models.intent.sites import decoder_sites
from models.reference import Reference, built_in
from models.runtime import Model
from monitor.messages.envelope import Timed
from monitor.messages.internal import (
    BlockChange,
    Control,
    ControlApplied,
    Published,
    RunEvent,
)
from monitor.messages.public import CueChange, Message, Summary
from monitor.pipeline.decoding import Decoding, FixedDecoding, LearningDecoding, hopeless
from monitor.pipeline.gate import Gate
from monitor.pipeline.labels import Labeller
from monitor.pipeline.measures import Measures
from monitor.pipeline.therapy import Therapy
from monitor.words import CUE_GROUPS
from protocol.conductor import Conductor
from protocol.cues import HANDS, Cue, Hand, Protocol
from protocol.trials import uncued_baseline

Results: TypeAlias = list[Timed | RunEvent]


@dataclass(frozen=True)
class Analysis:
    """All that decides the results, apart from the signal.

    ``hands`` may trigger. ``controls`` are (seconds, control) known beforehand, as in a replay.
    ``settled`` is what came of a calibration by the first method, which is not fitted again.
    """

    protocol: Protocol
    models: tuple[Model, ...]
    decoder: AnyDecoder | None = None
    controls: tuple[tuple[float, Control], ...] = ()
    hands: tuple[Hand, ...] = HANDS
    settled: FirstDecoder | Verdict | None = None
    reference: Reference = field(default_factory=built_in)


class Pipeline:
    """Call ``begin``, then ``push`` and ``control`` in any order, then ``summary``."""

    def __init__(self, analysis: Analysis, sfreq: float, channels: tuple[str, ...]) -> None:
        self.conductor = Conductor(analysis.protocol, HOPS_PER_SECOND)
        self.stream = FeatureStream(Montage(analysis_channels(channels)), channels)
        self.gate = Gate(self.conductor, analysis.hands)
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
        self._therapy = self._plan_therapy(analysis, channels)
        self._scheduled = sorted(analysis.controls, key=lambda control: control[0])[::-1]
        self._announced: Cue | None = None
        self._published: set[int] = set()

    def _plan_therapy(self, analysis: Analysis, channels: tuple[str, ...]) -> Therapy | None:
        if not analysis.protocol.has_trials:
            return None
        reused, given = analysis.decoder, analysis.decoder or analysis.settled
        given = given or hopeless(analysis.protocol, decoder_sites(channels))
        decoding: Decoding
        if isinstance(given, Verdict):
            decoding = Decoding(given)
        elif isinstance(given, FirstDecoder):
            first = Montage(epoc_or_all(channels))
            stream = self._streams.setdefault(first.channels, FeatureStream(first, channels))
            self._decoder_sites, decoding = first.channels, FixedDecoding(stream, given)
        else:
            sites = self._decoder_sites = (
                tuple(given.channels) if given else decoder_sites(channels)
            )
            stream = self._streams.setdefault(sites, FeatureStream(Montage(sites), channels))
            decoding = LearningDecoding(stream, given, analysis.hands)
        return Therapy(
            decoding,
            self.conductor,
            self.gate,
            reused=reused is not None,
            origin=reused.origin if reused else None,
            checks_rest=analysis.settled is None,
        )

    @property
    def t(self) -> float:
        """Seconds of signal in the hops so far."""
        return self.n_hops * HOP_S

    @property
    def next_end(self) -> int:
        """The total sample count at which the next hop will be complete."""
        return self._cutter.next_end

    def completes_hop(self, samples: Samples) -> bool:
        """Tell whether pushing these samples would give a hop to judge."""
        return self._n_samples + len(samples) >= self.next_end and not self.conductor.finished

    def begin(self) -> Results:
        """Return what comes before any signal."""
        return self._due_controls() + self._timed(self._cue_change())

    def push(self, samples: Samples) -> Results:
        """Take a block of any size. Whatever follows the protocol's end is ignored."""
        results: Results = []
        self._n_samples += len(samples)
        for hop in self._cutter.push(samples):
            if not self.conductor.finished:
                results += self._timed([*self._process(hop), *self._cue_change()])
                results += self._due_controls()
        return results

    def control(self, control: Control) -> Results:
        """Apply a control from the coming hop on."""
        if isinstance(control, Published):
            self._published.add(control.trial)
        elif isinstance(control, BlockChange):
            self.gate.set_block(control.block, holds=control.holds)
        else:
            self.gate.obey(control)
        return [ControlApplied(self.t, control), *self._timed(self._cue_change())]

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

    def _process(self, hop: Hop) -> list[Message | RunEvent]:
        cue, playing = self.conductor.cue, self.conductor.playing
        self.n_hops += 1
        self.n_gaps += hop.gap_s > 0
        self.gap_s += hop.gap_s
        name = cue.name if cue else None
        second = self.stream.push(hop, name)
        alarm = second.alarm if second else None
        seconds = {
            key: second if stream is self.stream else stream.push(hop, name, alarm)
            for key, stream in self._streams.items()
        }
        if (decoded := seconds[self._decoder_sites]) is not None:
            self.gate.note_signal(alarm or decoded.alarm)
        messages: list[Message | RunEvent] = []
        if self._therapy is not None:  # first, since these are the messages in a hurry
            messages += self._therapy.push(hop, decoded)
        self.conductor.advance()
        if second is not None:
            first_s, last_s = self._uncued_baseline or (0, 0)
            idle = playing and second.cue is None and first_s < self.conductor.position_s <= last_s
            quality, indices = self._measures.update(
                second, idle=idle, sound=() if second.clean else self._sound_sites(seconds)
            )
            messages += quality, indices
            doubted, one_sided = bool(indices.doubts), self._measures.one_sided
            messages += (
                labeller.update(
                    seconds.get(labeller.model.montage.channels),
                    playing=playing,
                    doubted=doubted,
                    one_sided=one_sided,
                )
                for labeller in self._labellers
            )
        return messages

    def _sound_sites(self, seconds: dict[tuple[str, ...], JudgedSecond | None]) -> set[str]:
        """Return the sites that a model on fewer sensors finds good among its own."""
        return {
            site
            for sites in (each.model.montage.channels for each in self._labellers)
            if len(sites) < len(self.stream.montage) and (own := seconds.get(sites)) and own.clean
            for site, good in zip(sites, own.good, strict=True)
            if good
        }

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
            therapy=self._therapy.results(self._published) if self._therapy else None,
            folder=folder,
            reference=reference.name
            if reference.applies_to(self.stream.montage.channels)
            else None,
            warnings=warnings,
        )
        return Timed(self.t, summary)

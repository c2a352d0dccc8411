"""The two kinds of decoder, each as something that takes hops and gives readings."""

from collections.abc import Sequence

from dsp.hops import Hop
from dsp.quality import SENSOR_IN_PLACE
from dsp.stream import FeatureStream, JudgedSecond
from dsp.units import HOP_S, Array
from models.classifier import POOR_SIGNAL
from models.intent.admission import Validation, Verdict
from models.intent.decoder import Decoder
from models.intent.first.decoder import FirstDecoder
from models.intent.first.windows import Window, WindowStream
from models.intent.learner import Learner
from models.intent.observer import SKIPPED_HOPS, WINDOW_HOPS, Observation, Observer
from models.intent.reasons import CUES_TOO_SHORT, NO_BASELINE, TOO_FEW_SITES
from models.intent.scatter import ScatterStream
from models.intent.sites import can_tell_the_eyes
from monitor.messages.public import HemisphereErd
from protocol.cues import TRIAL_CLASSES, Cue, Hand, Protocol

# A trial is learned from if this much of it was clean, or if it earned its trigger sooner.
_LEAST_SHARE = 0.4


def hopeless(protocol: Protocol, sites: Sequence[str]) -> Verdict | None:
    """Return the refusal of a calibration that no patient could pass."""
    longest_s = max(cue.duration_s for cue in protocol.cues if cue.phase)
    if longest_s / HOP_S < SKIPPED_HOPS + _LEAST_SHARE * WINDOW_HOPS:
        return Verdict((), CUES_TOO_SHORT, Validation(0))
    return None if can_tell_the_eyes(sites) else Verdict((), TOO_FEW_SITES, Validation(0))


class Decoding:
    """Gives one verdict throughout, and no reading. ``chance`` belongs to its accuracy."""

    chance = 0.333

    def __init__(self, verdict: Verdict) -> None:
        self.verdict = verdict

    @property
    def left_out(self) -> tuple[str, ...]:
        """The sensors that it does without."""
        return ()

    @property
    def may_yet_pass(self) -> bool:
        """Whether a hand that has not passed will be tested again."""
        return False

    def begin(self, cue: Cue | None, *, playing: bool) -> None:
        """Take a change of cue, before its first hop."""

    def push(self, hop: Hop, second: JudgedSecond | None, *, in_step: bool) -> None:
        """Take a hop. Unless it is ``in_step``, the patient was not following this cue."""

    def read(self) -> Array | str:
        """Return the probabilities of left, right and rest, or the reason for having none."""
        return str(self.verdict.reason)

    def end_trial(self, *, triggered: bool = False) -> None:
        """Learn nothing more from the current cue."""

    def refit(self, *, may_look: bool = True) -> Decoder | None:
        """Renew the verdict, and return the decoder if there is a new one to save."""
        return None

    def findings(self) -> tuple[dict[str, float] | None, dict[Hand, HemisphereErd]]:
        """Return each site's share of the evidence, and each hand's ERD."""
        return None, {}


class FixedDecoding(Decoding):
    """A decoder of format 1 or 2."""

    def __init__(self, stream: FeatureStream, decoder: FirstDecoder) -> None:
        super().__init__(Verdict(tuple(decoder.hands), None, decoder.validation))
        self._decoder, self._windows = decoder, WindowStream(stream)
        self._rows = [stream.montage.channels.index(site) for site in decoder.channels]
        self._window: Window | None = None
        self._faulty = False

    def push(self, hop: Hop, second: JudgedSecond | None, *, in_step: bool) -> None:
        """Move the window on."""
        self._window = self._windows.push(hop).on(self._rows)
        if second is not None:
            self._faulty = any(second.verdicts[row] not in SENSOR_IN_PLACE for row in self._rows)

    def read(self) -> Array | str:
        """Score the last window, if all its sensors were sound."""
        if self._window is None or self._faulty or not self._window.whole.all():
            return POOR_SIGNAL
        return self._decoder.probabilities(self._window)


class LearningDecoding(Decoding):
    """Learns from every trial, on top of those of an earlier decoder."""

    chance = 0.5

    def __init__(
        self, stream: FeatureStream, earlier: Decoder | None, practised: Sequence[Hand]
    ) -> None:
        self._channels, self._practised = stream.montage.channels, practised
        self._scatters = ScatterStream(stream)
        self._observer = Observer(
            self._scatters.sensors, earlier.last_baseline() if earlier else None
        )
        self._learner = Learner(self._channels, earlier)
        super().__init__(self._learner.verdict)
        self._cue: Cue | None = None
        self._hops_to_learn = 0
        self._seen: Observation | None = None
        self._fault: str | None = None

    @property
    def left_out(self) -> tuple[str, ...]:
        """The sensors that have failed."""
        in_use = self._scatters.sensors.in_use.tolist()
        return tuple(site for site, used in zip(self._channels, in_use, strict=True) if not used)

    @property
    def may_yet_pass(self) -> bool:
        """True until the looks are used up."""
        return self._learner.may_yet_pass

    def begin(self, cue: Cue | None, *, playing: bool) -> None:
        """Keep the trial that has ended, and start afresh."""
        self.end_trial()
        self._observer.begin(cue, playing=playing)
        self._cue, self._seen = cue, None
        self._hops_to_learn = SKIPPED_HOPS + WINDOW_HOPS + 1 if cue and cue.phase else 0

    def push(self, hop: Hop, second: JudgedSecond | None, *, in_step: bool) -> None:
        """Add the hop to the evidence."""
        if self._hops_to_learn == 1:
            self.end_trial()
        self._hops_to_learn = max(self._hops_to_learn - 1, 0)
        scatter = self._scatters.push(hop, second)
        self._seen, self._fault = self._observer.push(scatter, counts=in_step), scatter.fault

    def _cued_hands(self) -> Sequence[Hand]:
        """In a rest trial that is any hand that could be cued, so that it tests the same rule."""
        if self._cue is None or self._cue.phase is None:
            return ()
        kind = TRIAL_CLASSES[self._cue.name]
        if kind != "rest":
            return (kind,)
        return [hand for hand in self.verdict.hands if hand in self._practised]

    def read(self) -> Array | str:
        """Score the cue so far."""
        if self._learner.fit is None or self.verdict.reason:
            return str(self.verdict.reason)
        if self._fault or self._seen is None:
            return self._fault or NO_BASELINE
        cued = self._cued_hands()
        duration_s = self._cue.duration_s if cued and self._cue else 0.0
        return self._learner.fit.read(self._seen, cued, duration_s)

    def end_trial(self, *, triggered: bool = False) -> None:
        """Keep the trial as it stands. After a trigger, a device's own effects would be learned."""
        cue, seen, fit = self._cue, self._seen, self._learner.fit
        learning, self._hops_to_learn = self._hops_to_learn > 0, 0
        if not learning or cue is None or seen is None or seen.borrowed:
            return
        if not triggered and seen.share < _LEAST_SHARE:
            return
        kind = TRIAL_CLASSES[cue.name]
        if fit is None or not fit.would_mislead(seen, kind):
            self._learner.add(kind, max((cue.trial or 0) - 1, 0), seen, self.left_out)

    def refit(self, *, may_look: bool = True) -> Decoder | None:
        """Learn from the trials so far, on the sensors that work."""
        self._learner.refit(self.left_out, may_look=may_look)
        self.verdict = self._learner.verdict
        return self._learner.decoder()

    def findings(self) -> tuple[dict[str, float] | None, dict[Hand, HemisphereErd]]:
        """The evidence is the last fit's, and the ERD is of today's trials alone."""
        erd = {
            hand: HemisphereErd(round(left, 1), round(right, 1))
            for hand, (left, right) in self._learner.erd_today().items()
        }
        return self._learner.evidence_by_site(), erd

"""The kinds of decoder, each as something that takes hops and gives decisions."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

from msgspec.structs import replace

from dsp.hops import Hop
from dsp.quality import SENSOR_IN_PLACE
from dsp.stream import FeatureStream, JudgedSecond
from dsp.units import HOP_S
from models.classifier import POOR_SIGNAL
from models.intent import first
from models.intent.admission import Admission, Fit, after, fit, with_trial
from models.intent.epochs import Epoch, EpochStream, can_tell_the_eyes
from models.intent.estimator import Decision, Estimator
from models.intent.params import EPOCH_HOPS, SKIPPED_HOPS, Params
from models.intent.reasons import (
    CUES_TOO_SHORT,
    DOZING,
    NO_BASELINE,
    NOT_KEPT,
    TOO_FEW_SITES,
    TOO_FEW_TRIALS,
)
from models.intent.store import FORMAT_VERSION, Decoder, FirstDecoder, HeldOutScores, Trial, pack
from monitor.pipeline.trials import UNFINISHED, UNPERMITTED_HAND
from protocol.cues import CLASSES, TRIAL_CLASSES, Cue, Hand, Protocol


def refusal_in_advance(
    protocol: Protocol, sites: Sequence[str], params: Params
) -> Admission | None:
    """Return the refusal of a calibration that no patient could pass."""
    longest_s = max(cue.duration_s for cue in protocol.cues if cue.phase)
    if longest_s / HOP_S < SKIPPED_HOPS + params.least_clean_fraction * EPOCH_HOPS:
        return Admission((), CUES_TOO_SHORT)
    return None if can_tell_the_eyes(sites) else Admission((), TOO_FEW_SITES)


class Decoding:
    """Keeps one admission throughout, and decides nothing. ``chance`` belongs to its accuracy."""

    chance = 0.333
    learns = False

    def __init__(self, admission: Admission) -> None:
        self.last_fit = Fit(admission)

    @property
    def bad_channels(self) -> tuple[str, ...]:
        """The sensors that have failed."""
        return ()

    def begin(self, cue: Cue | None, *, playing: bool) -> None:
        """Take a change of cue, before its first hop."""

    def push(self, hop: Hop, second: JudgedSecond | None, *, in_step: bool) -> None:
        """Take a hop. Unless it is ``in_step``, it is not of this patient following this cue."""

    def decide(self, false_rate: float) -> Decision:
        """Score the cue so far."""
        return Decision(reason=self.last_fit.admission.reason)

    def end_trial(self, *, triggered: bool = False) -> None:
        """Learn nothing more from the current cue."""

    def snapshot(self, *, may_look: bool) -> Callable[[], Fit]:
        """Return the work of fitting the trials so far, which any thread may do."""
        return lambda: self.last_fit

    def take(self, fitted: Fit) -> Decoder | None:
        """Put that into effect, and return what there is to save."""
        return None


@dataclass(frozen=True)
class Decided:
    """What a run stored, by the number of its hop."""

    decisions: dict[int, Decision]
    admissions: dict[int, Admission]


class StoredDecoding(Decoding):
    """Says again what a decoder of other rules said, and nothing where its results end."""

    chance = 0.5

    def __init__(self, decided: Decided) -> None:
        super().__init__(next(iter(decided.admissions.values()), Admission((), NOT_KEPT)))
        self._decided, self._n_hops = decided, 0

    def push(self, hop: Hop, second: JudgedSecond | None, *, in_step: bool) -> None:
        """Count the hop."""
        self._n_hops += 1
        if admission := self._decided.admissions.get(self._n_hops):
            self.last_fit = Fit(admission)

    def decide(self, false_rate: float) -> Decision:
        """Look the hop up."""
        return self._decided.decisions.get(self._n_hops, Decision(reason=UNFINISHED))


class FixedDecoding(Decoding):
    """A decoder of format 1 or 2."""

    def __init__(self, stream: FeatureStream, decoder: FirstDecoder) -> None:
        super().__init__(Admission(tuple(decoder.hands), None, decoder.validation))
        self._decoder, self._windows = decoder, first.WindowStream(stream)
        self._rows = [stream.montage.channels.index(site) for site in decoder.channels]
        self._window: first.Window | None = None
        self._faulty = False

    def push(self, hop: Hop, second: JudgedSecond | None, *, in_step: bool) -> None:
        """Move the window on."""
        self._window = self._windows.push(hop).on(self._rows)
        if second is not None:
            self._faulty = any(second.verdicts[row] not in SENSOR_IN_PLACE for row in self._rows)

    def decide(self, false_rate: float) -> Decision:
        """Score the last window, if all its sensors were sound. Its threshold is its own."""
        if self._window is None or self._faulty or not self._window.whole.all():
            return Decision(reason=POOR_SIGNAL)
        return first.decide(self._decoder, self._window)


class LearningDecoding(Decoding):
    """Learns from every trial, on top of those of an earlier decoder or a refused visit."""

    chance = 0.5
    learns = True

    def __init__(
        self,
        stream: FeatureStream,
        earlier: Decoder | None,
        practised: Sequence[Hand],
        params: Params,
    ) -> None:
        super().__init__(Admission((), TOO_FEW_TRIALS))
        channels = list(stream.montage.channels)
        self._decoder = (
            replace(earlier, format_version=FORMAT_VERSION, origin=None)
            if earlier
            else Decoder(
                channels=channels, hands=[], validation=HeldOutScores(0), trials=[], n_looks=0
            )
        )
        self._practised, self._params = practised, params
        self._today = max((trial.visit for trial in self._decoder.trials), default=0) + 1
        baseline = earlier.last_baseline() if earlier and earlier.hands else None
        self._epochs = EpochStream(stream, baseline, params)
        self._cue: Cue | None = None
        self._epoch: Epoch | None = None
        self._hops_to_learn = 0
        self._not_as_cued = False

    @property
    def bad_channels(self) -> tuple[str, ...]:
        """The sensors that have failed."""
        in_use = self._epochs.bad_channels.in_use.tolist()
        return tuple(
            site for site, used in zip(self._decoder.channels, in_use, strict=True) if not used
        )

    def begin(self, cue: Cue | None, *, playing: bool) -> None:
        """Keep the trial that has ended, and start afresh."""
        self.end_trial()
        self._epochs.begin(cue, playing=playing)
        self._cue, self._epoch, self._not_as_cued = cue, None, False
        self._hops_to_learn = SKIPPED_HOPS + EPOCH_HOPS + 1 if cue and cue.phase else 0

    def push(self, hop: Hop, second: JudgedSecond | None, *, in_step: bool) -> None:
        """Add the hop to the epoch."""
        if self._hops_to_learn == 1:
            self.end_trial()
        self._hops_to_learn = max(self._hops_to_learn - 1, 0)
        self._epoch = self._epochs.push(hop, second, counts=in_step)

    def _cued_hands(self) -> Sequence[Hand]:
        """In a rest trial that is any hand that could be cued, so that it tests the same rule."""
        if self._cue is None or self._cue.phase is None:
            return ()
        if (kind := TRIAL_CLASSES[self._cue.name]) != "rest":
            return (kind,)
        return [hand for hand in self.last_fit.admission.hands if hand in self._practised]

    def _estimator(self) -> Estimator | None:
        """A sensor that has just failed holds zeros, which would pass for a drop."""
        estimator = self.last_fit.estimator
        return (
            estimator if estimator and set(self.bad_channels).isdisjoint(estimator.sites) else None
        )

    def decide(self, false_rate: float) -> Decision:
        """Score the cue so far."""
        if reason := self.last_fit.admission.reason or self._epochs.fault:
            return Decision(reason=reason)
        if (estimator := self._estimator()) is None or self._epoch is None:
            return Decision(reason=NO_BASELINE if estimator else POOR_SIGNAL)
        cued = self._cued_hands()
        duration_s = self._cue.duration_s if cued and self._cue else 0.0
        decision = estimator.decide(self._epoch, false_rate, cued, duration_s)
        scores = decision.probabilities
        seen = None if scores is None else CLASSES[int(scores.argmax())]
        other_hand = seen in self.last_fit.admission.hands and seen not in cued
        self._not_as_cued = decision.reason == DOZING or other_hand
        if scores is None or not cued or self._cue is None or self._cue.name != "rest":
            return decision
        # Or one plain attempt would pass for rest, and hide the next from the rest check.
        if scores[CLASSES.index("rest")] < self._params.not_rest:
            self._not_as_cued = True
            self._epochs.disown()
        return Decision(reason=UNPERMITTED_HAND) if other_hand else decision

    def end_trial(self, *, triggered: bool = False) -> None:
        """Keep the trial as it stands. After a trigger, a device's own effects would be learned."""
        cue, epoch = self._cue, self._epoch
        learning, self._hops_to_learn = self._hops_to_learn > 0, 0
        if not learning or cue is None or epoch is None or epoch.borrowed or self._not_as_cued:
            return
        if epoch.clean_fraction >= (0.01 if triggered else self._params.least_clean_fraction):
            place = (TRIAL_CLASSES[cue.name], self._today, max((cue.trial or 0) - 1, 0))
            trial = Trial(*place, epoch.clean_fraction, self.bad_channels, pack(epoch))
            self._decoder = with_trial(self._decoder, trial, self._params)

    def snapshot(self, *, may_look: bool) -> Callable[[], Fit]:
        """The decoder is frozen, so later trials do not reach the work."""
        decoder, before = self._decoder, self.last_fit.admission
        return partial(
            fit, decoder, before, self.bad_channels, self._today, self._params, may_look=may_look
        )

    def take(self, fitted: Fit) -> Decoder | None:
        """A hand that has passed stays passed, even while too few sensors work."""
        self.last_fit, self._decoder = fitted, after(self._decoder, fitted)
        return self._decoder if self._decoder.trials else None

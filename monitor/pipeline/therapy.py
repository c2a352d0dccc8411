"""When the decoder learns, when it is asked, and what is said of it."""

from dataclasses import dataclass

from msgspec.structs import replace

from dsp.hops import Hop
from dsp.stream import JudgedSecond
from dsp.units import HOP_S
from models.classifier import POOR_SIGNAL
from models.intent.admission import Fit
from models.intent.estimator import Decision
from models.intent.params import FALSE_RATES
from models.intent.reasons import FIRES_AT_REST
from monitor.messages.blocks import Block
from monitor.messages.internal import DecoderFitted, RunEvent, TherapySoFar
from monitor.messages.public import (
    Calibration,
    HemisphereErd,
    Message,
    TherapyResults,
    TrialResult,
    Trigger,
)
from monitor.pipeline.decoding import Decoding
from monitor.pipeline.deliveries import Deliveries
from monitor.pipeline.fitting import Fitting
from monitor.pipeline.gate import Gate
from monitor.pipeline.reason_codes import CODES
from monitor.pipeline.rest_check import fires_too_often
from monitor.pipeline.trials import DEVICE_ACTIVE
from protocol.conductor import Conductor
from protocol.cues import Cue, Hand, Sensitivity
from protocol.origin import Origin

# Under these the signal is not that of this patient following this cue.
_OUT_OF_STEP = (
    Block.STALE,
    Block.RUSHED,
    Block.CUE_UNSEEN,
    Block.HEADSET_IN_USE,
    Block.NOT_EEG,
    Block.ABNORMAL_SIGNAL,
)


@dataclass(frozen=True, kw_only=True)
class Terms:
    """``origin`` is that of a decoder that is ``reused``, and so needs no calibration."""

    hands: tuple[Hand, ...]
    sensitivity: Sensitivity
    reused: bool
    origin: Origin | None
    checks_rest: bool


class Therapy:
    """Decodes from the end of the calibration, or from the start with a reused decoder."""

    def __init__(
        self, decoding: Decoding, fitting: Fitting, conductor: Conductor, gate: Gate, terms: Terms
    ) -> None:
        self._decoding, self._fitting, self._conductor, self._gate = (
            decoding,
            fitting,
            conductor,
            gate,
        )
        self._terms = terms
        self._level = self.wanted_level = terms.sensitivity
        self._fit_at_s: float | None = 0.0
        self.note_protocol()
        self._calibration: Calibration | None = None
        self._in_force: dict[Cue, Calibration] = {}  # at each trial's last hop
        self._showing: tuple[Cue | None, bool] | None = None
        self._fired_at_rest: dict[Cue, tuple[bool, float]] = {}  # and at what false rate
        self._fitted_without: tuple[str, ...] = ()
        self._stopped = self._swelling = self._has_new_rest = False
        if terms.reused:  # before any signal, so there is time
            decoding.take(decoding.snapshot(may_look=False)())

    def note_protocol(self) -> None:
        """Find the calibration's end, which moves when the protocol is changed."""
        if self._fit_at_s is not None and not self._terms.reused:
            cues = self._conductor.protocol.cues
            self._fit_at_s = max((c.end_s for c in cues if c.phase == "calibration"), default=0.0)

    @property
    def movement_possible(self) -> bool:
        """With assists and one hand, the therapist's key may come in the calibration too."""
        proven = self._calibration.hands if self._calibration else ()
        calibrates = self._conductor.position_s < (self._fit_at_s or 0.0)
        assists = self._gate.assists != "off" and (len(self._terms.hands) == 1 or not calibrates)
        return assists or not set(self._terms.hands).isdisjoint(proven)

    def push(self, hop: Hop, second: JudgedSecond | None) -> list[Message | RunEvent]:
        """Take a hop, after the gate and before the conductor has counted it."""
        cue, playing = self._conductor.cue, self._conductor.playing
        trial_has_ended = False
        if (cue, playing) != self._showing:
            trial_has_ended = self._end_cue()
            self._showing = cue, playing
            self._decoding.begin(cue, playing=playing)
        self._swelling = second.swelling if second else self._swelling
        is_off = self._swelling or self._gate.device_is_active
        in_step = not (is_off or any(map(self._gate.holds, _OUT_OF_STEP)))
        self._decoding.push(hop, second, in_step=in_step)
        was_calibrated = self._calibration is not None
        news = self._take(self._fitting.next_hop()) + self._fit_if_due(playing=playing)
        news += self._change_level()
        decided = self._judge(cue) if was_calibrated else []
        if assist := self._gate.assist():
            decided.insert(0, assist)
        has_changed = news or assist or (trial_has_ended and was_calibrated)
        return [*news, *decided, self._so_far()] if has_changed else decided

    def _judge(self, cue: Cue | None) -> list[Message | RunEvent]:
        assert self._calibration is not None
        decided = self._gate.judge(self._decide(), self._calibration.hands)
        if isinstance(decided[0], Trigger):
            self._decoding.end_trial(triggered=True)
        if cue is not None:
            self._in_force[cue] = self._calibration
        if cue in self._gate.trials and self._calibration.sensitivity:
            self._gate.trials[cue].sensitivity = self._level
        return [*decided]

    def _change_level(self) -> list[Message | RunEvent]:
        """A block of feedback is judged at one level throughout."""
        if self.wanted_level == self._level:
            return []
        block = self._conductor.protocol.block_at(self._conductor.position_s)
        if not {cue.trial for cue in block}.isdisjoint(cue.trial for cue in self._gate.trials):
            return []
        self._level = self.wanted_level
        return self._announce() if self._calibration else []

    def _decide(self) -> Decision:
        if self._stopped:
            return Decision(reason=FIRES_AT_REST)
        decision = self._decoding.decide(FALSE_RATES[self._level])
        if self._gate.device_is_active and not self._decoding.last_fit.admission.reason:
            return Decision(reason=DEVICE_ACTIVE)
        return Decision(reason=POOR_SIGNAL) if self._swelling and not decision.reason else decision

    def _end_cue(self) -> bool:
        """Tell whether it was a trial of the feedback, and note what came of one of rest."""
        ended = self._showing[0] if self._showing else None
        if ended is None or (record := self._gate.trials.get(ended)) is None:
            return False
        if record.cued == "rest":
            self._has_new_rest = True
            outcome = record.result(self._in_force.get(ended), ()).outcome
            if outcome != "not_judged" and self._terms.checks_rest:
                self._fired_at_rest[ended] = outcome == "miss", FALSE_RATES[self._level]
                self._stopped |= fires_too_often(*zip(*self._fired_at_rest.values(), strict=True))
        return True

    def _fit_if_due(self, *, playing: bool) -> list[Message | RunEvent]:
        """Later fits follow rest trials: hand trials alone could teach that idling is trying."""
        decoding = self._decoding
        if self._fit_at_s is not None:
            if self._conductor.position_s + HOP_S * (playing + 0.5) <= self._fit_at_s:
                return []
            self._fit_at_s = None
            if self._terms.reused or not decoding.learns:
                return self._announce()
            decoding.end_trial()
            self._has_new_rest = True
        if self._stopped or not decoding.learns:
            return self._announce()
        is_due = self._has_new_rest or decoding.bad_channels != self._fitted_without
        if is_due and not self._fitting.is_busy:
            self._fitting.ask(decoding.snapshot(may_look=self._has_new_rest))
            self._has_new_rest, self._fitted_without = False, decoding.bad_channels
        return []

    def _take(self, fitted: Fit | None) -> list[Message | RunEvent]:
        if fitted is None or self._stopped:
            return []
        decoder = self._decoding.take(fitted)
        return self._announce() + ([DecoderFitted(decoder)] if decoder else [])

    def _announce(self) -> list[Message | RunEvent]:
        """A calibration message goes out first of all, and whenever what it decides has changed."""
        terms, decoding, before = self._terms, self._decoding, self._calibration
        admission = decoding.last_fit.admission
        reason = FIRES_AT_REST if self._stopped else admission.reason
        untried = not set(terms.hands) <= set(admission.hands)
        self._calibration = now = Calibration(
            hands=[] if self._stopped else list(admission.hands),
            reason=reason,
            reason_code=CODES.get(reason or ""),
            reused=terms.reused,
            n_trials=admission.scores.n_trials,
            accuracy=admission.scores.accuracy,
            p_value=admission.scores.p_value,
            decoder_date=terms.origin.day if terms.origin else None,
            chance=decoding.chance,
            left_out=self._fitted_without,
            may_yet_pass=decoding.learns and untried and not self._stopped,
            sensitivity=self._level if decoding.learns else None,
        )
        return [now] if before is None or _decided(before) != _decided(now) else []

    def _results(self, trials: list[TrialResult]) -> TherapyResults:
        fitted = self._decoding.last_fit
        erd = {
            hand: HemisphereErd(round(left, 1), round(right, 1))
            for hand, (left, right) in fitted.erd.items()
        }
        coded = [replace(each, reason_code=CODES.get(each.reason or "")) for each in trials]
        return TherapyResults(
            self._calibration, coded, fitted.evidence, erd, self._gate.assists, self._gate.n_by_key
        )

    def _so_far(self) -> TherapySoFar:
        trials = [
            record.result(self._in_force.get(cue, self._calibration), ())
            for cue, record in self._gate.trials.items()
            if cue is not self._conductor.cue or record.assisted
        ]
        unsent = [replace(each, published=None, assist_published=None) for each in trials]
        return TherapySoFar(self._results(unsent))

    def finish(self) -> list[Message | RunEvent]:
        """Judge the last rest trial, and keep the trials for the next visit."""
        self._end_cue()
        news = self._take(self._fitting.finish())
        if self._stopped:
            return news + self._announce()
        if self._calibration is None and not self._terms.reused:  # ended while calibrating
            kept = self._decoding.take(self._decoding.last_fit)
            return [*news, DecoderFitted(kept)] if kept and not kept.hands else news
        is_refused = self._calibration is not None and not self._calibration.hands
        if self._decoding.learns and (is_refused or self._has_new_rest):
            news += self._take(self._decoding.snapshot(may_look=False)())
        return news

    def results(self, deliveries: Deliveries) -> TherapyResults:
        """Judge each trial by the decoder that it had."""
        trials = (
            record.result(self._in_force.get(cue, self._calibration), deliveries.published)
            for cue, record in self._gate.trials.items()
        )
        return self._results([*map(deliveries.with_answer, trials)])


def _decided(calibration: Calibration) -> tuple[object, ...]:
    fields = ("hands", "reason", "left_out", "may_yet_pass", "sensitivity")
    return tuple(getattr(calibration, name) for name in fields)

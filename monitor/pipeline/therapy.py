"""When the decoder learns, when it is asked, and what is said of it."""

from collections.abc import Collection

from msgspec.structs import replace

from dsp.hops import Hop
from dsp.stream import JudgedSecond
from dsp.units import HOP_S
from models.classifier import POOR_SIGNAL
from models.intent.owned import STOPPED
from models.intent.reasons import FIRES_AT_REST
from monitor.messages.blocks import Block
from monitor.messages.internal import DecoderFitted, RunEvent, TherapySoFar
from monitor.messages.public import Calibration, Message, TherapyResults, Trigger
from monitor.pipeline.decoding import Decoding
from monitor.pipeline.gate import Gate
from monitor.pipeline.rest_check import fires_too_often
from protocol.conductor import Conductor
from protocol.cues import Cue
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


class Therapy:
    """Decodes from the end of the calibration, or from the start if a decoder is ``reused``."""

    def __init__(
        self,
        decoding: Decoding,
        conductor: Conductor,
        gate: Gate,
        *,
        reused: bool,
        origin: Origin | None,
        checks_rest: bool,
    ) -> None:
        self._decoding, self._conductor, self._gate = decoding, conductor, gate
        self._reused, self._origin, self._checks_rest = reused, origin, checks_rest
        ends = [cue.end_s for cue in conductor.protocol.cues if cue.phase == "calibration"]
        self._fit_at_s = 0.0 if reused else max(ends, default=0.0)
        self._calibration: Calibration | None = None
        self._in_force: dict[Cue, Calibration] = {}  # at each trial's last hop
        self._showing: tuple[Cue | None, bool] | None = None
        self._fired_at_rest: dict[Cue, bool] = {}
        self._stopped = self._swelling = False
        self._found = TherapyResults(None, [])  # kept from the last refit, since it costs a fit

    def push(self, hop: Hop, second: JudgedSecond | None) -> list[Message | RunEvent]:
        """Take a hop, before the conductor has counted it."""
        cue, playing = self._conductor.cue, self._conductor.playing
        self._gate.follow(after_gap=hop.gap_s > 0)
        rest_has_ended = trial_has_ended = False
        if (cue, playing) != self._showing:
            trial_has_ended = self._showing is not None and self._showing[0] in self._gate.trials
            rest_has_ended = self._check_rest(self._showing[0] if self._showing else None)
            self._showing = cue, playing
            self._decoding.begin(cue, playing=playing)
        self._swelling = second.swelling if second else self._swelling
        in_step = not (self._swelling or any(map(self._gate.holds, _OUT_OF_STEP)))
        self._decoding.push(hop, second, in_step=in_step)
        if self._calibration is None:
            end_s = self._conductor.position_s + (HOP_S if playing else 0)
            return self._calibrate() if end_s + HOP_S / 2 > self._fit_at_s else []
        news: list[Message | RunEvent] = []
        # Only after a rest trial: hand trials alone could teach it that doing nothing is trying.
        if rest_has_ended or self._decoding.left_out != self._calibration.left_out:
            news = self._refit(may_look=rest_has_ended)
        reading = FIRES_AT_REST if self._stopped else self._decoding.read()
        if self._swelling and not isinstance(reading, str):
            reading = POOR_SIGNAL
        decided = self._gate.judge(reading, self._calibration.hands)
        if isinstance(decided[0], Trigger):
            self._decoding.end_trial(triggered=True)
        if cue is not None:
            self._in_force[cue] = self._calibration
        return [*news, *decided, self._so_far()] if trial_has_ended else [*news, *decided]

    def _check_rest(self, ended: Cue | None) -> bool:
        """Tell whether this was a rest trial of the feedback, and note what came of it."""
        record = self._gate.trials.get(ended) if ended else None
        if ended is None or record is None or record.cued != "rest":
            return False
        outcome = record.result(self._in_force.get(ended), ()).outcome
        if outcome != "not_judged" and self._checks_rest:
            self._fired_at_rest[ended] = outcome == "miss"
            self._stopped |= fires_too_often(list(self._fired_at_rest.values()))
        return True

    def _calibrate(self) -> list[Message | RunEvent]:
        if not self._reused:
            self._decoding.end_trial()
        return [*self._refit(may_look=not self._reused, saves=not self._reused), self._so_far()]

    def _refit(self, *, may_look: bool, saves: bool = True) -> list[Message | RunEvent]:
        """A calibration message goes out first of all, and whenever its verdict has changed."""
        decoder = None if self._stopped else self._decoding.refit(may_look=may_look)
        verdict, before = self._decoding.verdict, self._calibration
        now = Calibration(
            hands=list(verdict.hands),
            reason=verdict.reason,
            reused=self._reused,
            n_trials=verdict.validation.n_trials,
            accuracy=verdict.validation.accuracy,
            p_value=verdict.validation.p_value,
            decoder_date=self._origin.day if self._origin else None,
            chance=self._decoding.chance,
            left_out=self._decoding.left_out,
            may_yet_pass=self._decoding.may_yet_pass and not self._stopped,
        )
        self._calibration = now = (
            replace(now, hands=[], reason=FIRES_AT_REST, reason_code=STOPPED)
            if self._stopped
            else now
        )
        self._found = TherapyResults(now, [], *self._decoding.findings())
        news: list[Message | RunEvent] = []
        if before is None or _gist(before) != _gist(now):
            news.append(now)
        return [*news, DecoderFitted(decoder)] if decoder and saves else news

    def _so_far(self) -> TherapySoFar:
        trials = [
            replace(record.result(self._in_force.get(cue, self._calibration), ()), published=None)
            for cue, record in self._gate.trials.items()
            if cue is not self._conductor.cue
        ]
        return TherapySoFar(replace(self._found, trials=trials))

    def results(self, published: Collection[int]) -> TherapyResults:
        """Judge each trial by the decoder that it had."""
        trials = [
            record.result(self._in_force.get(cue, self._calibration), published)
            for cue, record in self._gate.trials.items()
        ]
        return TherapyResults(self._calibration, trials, *self._decoding.findings())


def _gist(calibration: Calibration) -> tuple[object, ...]:
    return calibration.hands, calibration.reason, calibration.left_out, calibration.may_yet_pass

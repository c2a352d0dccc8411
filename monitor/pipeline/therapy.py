"""Trials: gathering the calibration, then intent each hop and at most one trigger a trial."""

from collections import Counter

from dsp.hops import Hop
from dsp.quality import SENSOR_IN_PLACE
from dsp.stream import FeatureStream, JudgedSecond
from dsp.units import HOP_S, Array
from models.classifier import POOR_SIGNAL
from models.intent.calibration import Trial, calibrate
from models.intent.decoder import CLASSES, HANDS, Decoder
from models.intent.windows import WINDOW_HOPS, Window, WindowStream
from monitor.messages.internal import DecoderFitted, RunEvent
from monitor.messages.public import (
    VALID_FOR_MS,
    Calibration,
    Intent,
    IntentProbabilities,
    Message,
    TherapyResults,
    TrialResult,
    Trigger,
)
from protocol.cues import TRIAL_CLASSES, Cue, Protocol

STOPPED = "stopped by the therapist"
UNSURE = "no class is likely enough"
UNPROVEN_HAND = "this hand did not beat chance in the calibration"
_THRESHOLD = 0.6
_DWELL_HOPS = 3
# The first half second of a cue holds the eyes' and the brain's response to the screen.
_SKIPPED_HOPS = 2
# By then most of the window lies within the cue.
_FIRST_COUNTED_HOP = 4
_MAX_WINDOWS_PER_TRIAL = 16
_MAX_FAULTY_SHARE = 0.2


class Therapy:
    """Fits the decoder when the last calibration trial ends, unless it was given one."""

    def __init__(self, stream: FeatureStream, protocol: Protocol, decoder: Decoder | None) -> None:
        self._montage = stream.montage
        self._windows = WindowStream(stream)
        ends = [cue.end_s for cue in protocol.cues if cue.phase == "calibration"]
        self._fit_at_s = 0.0 if decoder else max(ends, default=0.0)
        self._decoder = decoder
        self._calibration: Calibration | None = None
        self._rows: list[int] = []
        self._trials: dict[Cue, Trial] = {}
        self._outcomes: dict[Cue, TrialResult] = {}
        self._faulty_seconds: Counter[int] = Counter()
        self._n_seconds = 0
        self._faulty: set[int] = set()
        self._cue: Cue | None = None
        self._hops_in_cue = self._dwell = 0
        self._leading: str | None = None
        self._broken: set[Cue] = set()

    def push(
        self,
        hop: Hop,
        second: JudgedSecond | None,
        cue: Cue | None,
        position_s: float,
        *,
        allowed: bool,
    ) -> list[Message | RunEvent]:
        """Take a hop, its cue, and the protocol's position at its end."""
        window = self._windows.push(hop)
        self._follow(hop, second, cue)
        if self._calibration is None:
            if cue and cue.phase == "calibration":
                self._collect(cue, window)
            return self._calibrate() if position_s + HOP_S / 2 > self._fit_at_s else []
        intent = self._intent(self._decode(window) if allowed else STOPPED)
        if cue is None or cue.phase != "feedback":
            return [intent]
        return [*self._judge_trial(cue, intent.intent, cue.end_s - position_s), intent]

    def _follow(self, hop: Hop, second: JudgedSecond | None, cue: Cue | None) -> None:
        if cue is not self._cue:
            if self._cue is not None:
                self._broken.add(self._cue)  # should it come again, it was paused
            self._cue, self._hops_in_cue, self._dwell = cue, 0, 0
        self._hops_in_cue += 1
        if cue is not None and hop.gap_s > 0:
            self._broken.add(cue)
        if second is not None:
            self._faulty = {
                row for row, verdict in enumerate(second.verdicts) if verdict not in SENSOR_IN_PLACE
            }
            if cue and cue.phase == "calibration":
                self._n_seconds += 1
                self._faulty_seconds.update(self._faulty)

    def _collect(self, cue: Cue, window: Window) -> None:
        trial = self._trials.setdefault(cue, Trial(TRIAL_CLASSES[cue.name]))
        within = self._hops_in_cue >= _SKIPPED_HOPS + WINDOW_HOPS
        if within and len(trial.windows) < _MAX_WINDOWS_PER_TRIAL:
            window.whole[list(self._faulty)] = False
            trial.windows.append(window)

    def _sound_rows(self) -> list[int]:
        """Leave out pairs that were often faulty; with too many, let the trials fail."""
        limit = _MAX_FAULTY_SHARE * self._n_seconds
        pairs = (self._montage.rows_of_pair(pair) for pair in range(len(self._montage.pairs)))
        sound = [rows for rows in pairs if all(self._faulty_seconds[row] <= limit for row in rows)]
        if len(sound) < self._montage.min_good_pairs:
            return [int(row) for row in self._montage.paired]
        return sorted(row for rows in sound for row in rows)

    def _calibrate(self) -> list[Message | RunEvent]:
        reused, reason = self._decoder is not None, None
        if self._decoder is not None:
            self._rows = [self._montage.channels.index(site) for site in self._decoder.channels]
            scores = self._decoder.validation
        else:
            self._rows = rows = self._sound_rows()
            trials = [Trial(t.kind, [w.on(rows) for w in t.windows]) for t in self._trials.values()]
            fitted = calibrate(trials, [self._montage.channels[row] for row in rows])
            self._decoder, reason, scores = fitted.decoder, fitted.reason, fitted.validation
        self._trials.clear()
        self._calibration = Calibration(
            hands=self._decoder.hands if self._decoder else [],
            reason=reason,
            reused=reused,
            n_trials=scores.n_trials,
            accuracy=scores.accuracy,
            p_value=scores.p_value,
        )
        if self._decoder is None:
            return [self._calibration]
        return [self._calibration, DecoderFitted(self._decoder)]

    def _decode(self, window: Window) -> Array | str:
        assert self._calibration is not None
        if self._decoder is None:
            return str(self._calibration.reason)
        own = window.on(self._rows)
        if not own.whole.all() or not self._faulty.isdisjoint(self._rows):
            return POOR_SIGNAL
        return self._decoder.probabilities(own)

    def _intent(self, decoded: Array | str) -> Intent:
        if isinstance(decoded, str):
            return Intent(None, None, VALID_FOR_MS, decoded)
        assert self._decoder is not None
        probabilities = IntentProbabilities(*decoded.round(4).tolist())
        best = CLASSES[int(decoded.argmax())]
        if best in HANDS and best not in self._decoder.hands:
            return Intent(None, probabilities, VALID_FOR_MS, UNPROVEN_HAND)
        if best in HANDS and decoded.max() < _THRESHOLD:
            return Intent(None, probabilities, VALID_FOR_MS, UNSURE)
        return Intent(best, probabilities, VALID_FOR_MS, None)

    def _judge_trial(self, cue: Cue, intent: str | None, left_s: float) -> list[Trigger]:
        """Note the first hand that is held for the dwell time; trigger if it is the cued one."""
        cued, trial = TRIAL_CLASSES[cue.name], cue.trial or 0
        outcome = self._outcomes.setdefault(cue, TrialResult(trial, cued, None, other_hand=False))
        if intent not in HANDS or self._hops_in_cue < _FIRST_COUNTED_HOP:
            self._dwell = 0
        elif intent == self._leading:
            self._dwell += 1
        else:
            self._dwell = 1
        self._leading = intent
        if self._dwell < _DWELL_HOPS or cue in self._broken or outcome.triggered_s is not None:
            return []
        if intent != cued or cued == "rest":
            outcome.other_hand = True
            return []
        # On the cue's last hop the trigger would reach its device after the cue has ended.
        if left_s < HOP_S:
            return []
        outcome.triggered_s = self._hops_in_cue * HOP_S
        return [Trigger(cued, trial, min(VALID_FOR_MS, round(1000 * left_s)))]

    def summary(self) -> TherapyResults:
        """Return the calibration, and the outcome of each feedback trial."""
        return TherapyResults(self._calibration, list(self._outcomes.values()))

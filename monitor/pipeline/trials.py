"""What came of each feedback trial: a hit, a miss, or no fair chance of either."""

from collections import Counter
from collections.abc import Collection

from dsp.units import HOP_S
from models.intent.reasons import ARTEFACTS
from monitor.messages.public import Calibration, Intent, TrialResult
from protocol.cues import TRIAL_CLASSES, Cue

GAP = "a gap in the signal"
UNPROVEN_HAND = "this hand did not beat chance in the calibration"
UNPERMITTED_HAND = "this hand is not being practised"
UNFINISHED = "the run was ended"
TOO_SOON = "too soon after the last movement"
TOO_SHORT = "the cue was too short"
# By then most of the decoder's window lies within the cue.
FIRST_COUNTED_HOP = 4
# A trigger needs three hops in a row, and one more before the cue ends.
_FEWEST_HOPS = 4


class TrialRecord:
    """The gate fills this in, hop by hop."""

    def __init__(self, cue: Cue) -> None:
        self.number, self.cued = cue.trial or 0, TRIAL_CLASSES[cue.name]
        self.left_s = cue.duration_s
        self.triggered_s: float | None = None
        self.other_hand = False
        self.interrupted: str | None = None
        self._n_hops = 0
        self._withheld: Counter[str] = Counter()

    def interrupt(self, reason: str) -> None:
        """Note a pause or a gap. Only the first counts, and none once the cue is over."""
        if self.interrupted is None and not self._is_over():
            self.interrupted = reason

    def count_hop(self, intent: Intent) -> None:
        """Note a hop that could have counted towards a trigger."""
        self._n_hops += 1
        if intent.probabilities is None:
            self._withheld[str(intent.reason)] += 1

    def hold_back(self, reason: str) -> None:
        """Note a trigger that was earned, and not given."""
        self._withheld[reason] += 1

    def end(self) -> None:
        """Note that the protocol has moved on."""
        self.left_s = 0.0

    def _is_over(self) -> bool:
        return self.left_s <= HOP_S / 2

    def _why_not_judged(self, calibration: Calibration | None) -> str | None:
        if calibration is not None and calibration.reason:
            return calibration.reason
        if self.cued != "rest" and (calibration is None or self.cued not in calibration.hands):
            return UNPROVEN_HAND
        if self.interrupted:
            return self.interrupted
        if faults := [reason for reason in self._withheld if reason not in ARTEFACTS]:
            return faults[0]
        if not self._is_over():
            return UNFINISHED
        if self._n_hops < _FEWEST_HOPS:
            return TOO_SHORT
        if 2 * self._withheld.total() >= self._n_hops:
            return self._withheld.most_common(1)[0][0]
        return None

    def result(self, calibration: Calibration | None, published: Collection[int]) -> TrialResult:
        """A trial without a trigger is a miss only if the patient had every chance."""
        facts = (self.number, self.cued, self.triggered_s, self.other_hand)
        if self.triggered_s is not None:
            return TrialResult(*facts, "hit", published=self.number in published)
        if self.cued == "rest" and self.other_hand:
            return TrialResult(*facts, "miss")
        if reason := self._why_not_judged(calibration):
            return TrialResult(*facts, "not_judged", reason)
        return TrialResult(*facts, "hit" if self.cued == "rest" else "miss")

"""What came of each feedback trial: a hit, a miss, or no fair chance of either."""

from collections import Counter
from collections.abc import Collection

from msgspec.structs import replace

from dsp.units import HOP_S
from models.intent.reasons import ARTEFACTS
from monitor.messages.public import Calibration, Intent, TrialResult
from protocol.cues import TRIAL_CLASSES, Cue, Sensitivity

GAP = "a gap in the signal"
UNPROVEN_HAND = "this hand did not beat chance in the calibration"
UNPERMITTED_HAND = "this hand is not being practised"
UNFINISHED = "the run was ended"
BLOCK_ENDED = "the block was ended"
TOO_SOON = "too soon after the last movement"
TOO_SHORT = "the cue was too short"
ALWAYS_ASSISTED = "every hand trial is assisted"
DEVICE_ACTIVE = "the device may still be moving"
# By then most of the decoder's window lies within the cue.
FIRST_COUNTED_HOP = 4
# A trigger needs three hops in a row, and one more before the cue ends.
_FEWEST_HOPS = 4
_PASSING = (*ARTEFACTS, DEVICE_ACTIVE)


class TrialRecord:
    """The gate fills this in, hop by hop."""

    def __init__(self, cue: Cue) -> None:
        self.number, self.cued = cue.trial or 0, TRIAL_CLASSES[cue.name]
        self.left_s = cue.duration_s
        self.triggered_s: float | None = None
        self.other_hand = self.assisted = False
        self.sensitivity: Sensitivity | None = None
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
        """Note that a trigger is not given, even if it was earned."""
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
        if faults := [reason for reason in self._withheld if reason not in _PASSING]:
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
        facts = TrialResult(
            self.number,
            self.cued,
            self.triggered_s,
            self.other_hand,
            assisted=self.assisted,
            assist_published=self.number in published if self.assisted else None,
            sensitivity=self.sensitivity,
        )
        if self.triggered_s is not None:
            return replace(facts, outcome="hit", published=self.number in published)
        if self.cued == "rest" and self.other_hand:
            return replace(facts, outcome="miss")
        if reason := self._why_not_judged(calibration):
            return replace(facts, outcome="not_judged", reason=reason)
        return replace(facts, outcome="hit" if self.cued == "rest" else "miss")

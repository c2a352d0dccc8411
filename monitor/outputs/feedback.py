"""How far the patient's feedback has come: the terminal's bar, and the page's hand."""

from monitor.messages.public import Calibration, Indices, Intent
from protocol.cues import HAND_OF_CUE, TRIAL_CLASSES, Cue

# A drop of this many percent in mu power is full feedback.
_FULL_ERD = 60
# Until then, what is measured still belongs to the time before the cue.
_EMPTY_S = 1.0


def feedback_share(
    cue: Cue,
    position_s: float,
    calibration: Calibration | None,
    intent: Intent | None,
    indices: Indices | None,
) -> float:
    """Follow the decoder; without one, the drop in mu power opposite the imagined hand.

    It runs from 0 to 1. Every trial starts at 0, and a rest trial stays there.
    """
    if cue.phase != "feedback" or cue.name not in HAND_OF_CUE:
        return 0.0
    if position_s - cue.onset_s < _EMPTY_S:
        return 0.0
    if calibration and calibration.hands:
        probabilities = intent.probabilities if intent else None
        return getattr(probabilities, TRIAL_CLASSES[cue.name]) if probabilities else 0.0
    if not (indices and indices.erd):
        return 0.0
    left, right = indices.erd.values()
    drop = -(left if HAND_OF_CUE[cue.name] == "right" else right)
    return min(max(drop / _FULL_ERD, 0.0), 1.0)

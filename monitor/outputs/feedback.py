"""What the patient is shown of their effort, on the terminal and on the page alike."""

from itertools import pairwise
from typing import NamedTuple

from msgspec import Struct

from dsp.units import HOP_S
from monitor.messages.public import Calibration, Indices, Intent, Movement
from protocol.cues import HAND_OF_CUE, TRIAL_CLASSES, Cue, Protocol

# A drop of this many percent in mu power is full feedback.
_FULL_ERD = 60
# Until then, what is measured still belongs to the time before the cue.
_EMPTY_S = 1.0
# After these refusals, what lowers the mu rhythm is likely to be the eyes.
_NOT_THE_HAND = ("not_motor", "too_few_sites", "fires_at_rest")
_REWARD_S = 1.75


class Moved(NamedTuple):
    """The latest movement, and the protocol's position before the hop that gave it."""

    message: Movement
    position_s: float

    def shown(self, cue: Cue | None, position_s: float) -> Movement | None:
        """Return it throughout its trial, and after that until it can have been taken in."""
        if cue is not None and cue.trial is not None:
            return self.message if cue.trial == self.message.trial else None
        return self.message if position_s - self.position_s < _REWARD_S else None


class BlockProgress(Struct, frozen=True):
    """One block's trials."""

    n_trials: int
    n_done: int
    calibrates: bool
    break_follows: bool


def progress(protocol: Protocol, position_s: float) -> tuple[BlockProgress, ...]:
    """Tell how far each block has come."""
    kinds = [cue for cue in protocol.cues if cue.phase or cue.name == "break"]
    before_break = {cue.trial for cue, after in pairwise(kinds) if after.name == "break"}
    return tuple(
        BlockProgress(
            n_trials=len(block),
            n_done=sum(cue.end_s <= position_s + HOP_S / 2 for cue in block),
            calibrates=block[0].phase == "calibration",
            break_follows=block[-1].trial in before_break,
        )
        for block in protocol.blocks()
    )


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
    if not (indices and indices.erd) or (calibration and calibration.reason_code in _NOT_THE_HAND):
        return 0.0
    left, right = indices.erd.values()
    drop = -(left if HAND_OF_CUE[cue.name] == "right" else right)
    return min(max(drop / _FULL_ERD, 0.0), 1.0)

"""The stored names of why there was no trigger. A sentence may be reworded, and a code never."""

from models.classifier import POOR_SIGNAL
from models.intent import reasons
from models.intent.store import STOPPED
from monitor.messages.blocks import BLOCK_REASONS
from monitor.pipeline import trials

_REFUSALS = {reasons.AT_CHANCE: "at_chance", reasons.NOT_MOTOR: "not_motor"}
CODES = {
    **{reason: str(block) for block, reason in BLOCK_REASONS.items()},
    **_REFUSALS,
    **{reasons.TRY_A_CAP[reason]: code for reason, code in _REFUSALS.items()},
    reasons.TOO_FEW_TRIALS: "too_few_trials",
    reasons.SENSORS_LOST: "sensors_lost",
    reasons.FIRES_AT_REST: STOPPED,
    reasons.CUES_TOO_SHORT: "cues_too_short",
    reasons.TOO_FEW_SITES: "too_few_sites",
    reasons.NOT_KEPT: "no_decoder",
    reasons.EYE_MOVEMENT: "eye_movement",
    reasons.MUSCLE_ACTIVITY: "muscle",
    reasons.UNFAMILIAR: "unfamiliar",
    reasons.DOZING: "eyes_closed",
    reasons.NO_BASELINE: "no_baseline",
    POOR_SIGNAL: "poor_signal",
    trials.GAP: "gap",
    trials.UNPROVEN_HAND: "unproven_hand",
    trials.BLOCK_ENDED: "block_ended",
    trials.TOO_SOON: "too_soon",
    trials.ALWAYS_ASSISTED: "always_assisted",
    trials.DEVICE_ACTIVE: "device_active",
    trials.TOO_SHORT: "cue_too_short",
}

"""Why the decoder gives no answer. Each is shown to the therapist, and so has a translation."""

from collections.abc import Sequence

from dsp.head import covers_hand_areas

EYE_MOVEMENT = "blink or eye movement"
MUSCLE_ACTIVITY = "muscle activity"
UNFAMILIAR = "the signal is unlike that of the calibration"
DOZING = "strong alpha: the eyes may be closed"
NO_BASELINE = "waiting for a few quiet seconds"
# These come and go with the patient. Any other hop without an answer is the equipment's.
ARTEFACTS = (EYE_MOVEMENT, MUSCLE_ACTIVITY, UNFAMILIAR, DOZING)

TOO_FEW_TRIALS = "too few clean calibration trials: check the contacts, and keep eyes and jaw still"
AT_CHANCE = (
    "the calibration did not beat chance: explain the task again, and let the patient attempt the "
    "movement"
)
NOT_MOTOR = (
    "the trials differ, but not by a drop of the motor rhythms: keep the eyes open and the jaw "
    "loose, and let the patient attempt the movement"
)
SENSORS_LOST = "too little is left without the failed sensors: wet and reseat them"
FIRES_AT_REST = "the decoder fired in too many rest trials: explain rest again, and calibrate anew"
CUES_TOO_SHORT = "the cues are too short to learn from: let each trial last 3 s or more"
TOO_FEW_SITES = (
    "these sensors cannot tell the eyes from the hands: use a cap with C3, C4, O1 and O2"
)
NOT_KEPT = "this run has no decoder"
TRY_A_CAP = {
    reason: f"{reason}; if that fails, use a cap with C3 and C4"
    for reason in (AT_CHANCE, NOT_MOTOR)
}


def with_advice(reason: str, sites: Sequence[str]) -> str:
    """Add the advice to use a cap, where the sensors miss the hand areas."""
    return reason if covers_hand_areas(sites) else TRY_A_CAP.get(reason, reason)

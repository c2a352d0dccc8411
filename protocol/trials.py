"""Finding trials and a baseline among cues that come from a recording or a file."""

import math
from itertools import pairwise

from msgspec.structs import replace

from protocol.builtin import TherapyPlan
from protocol.cues import BASELINE_CUES, HAND_OF_CUE, TRIAL_CLASSES, Protocol

_WINDOW_S, _ENOUGH_BASELINE_S = 2.0, 15.0


def uncued_baseline(protocol: Protocol) -> tuple[float, float] | None:
    """Return the seconds within which time without a cue stands in for rest, if there is no rest.

    The pauses between the hands' cues are best: before and after them, anything may have gone on.
    """
    hands = [cue for cue in protocol.cues if cue.name in HAND_OF_CUE]
    if not hands or any(cue.name in BASELINE_CUES for cue in protocol.cues):
        return None
    first_s, last_s = hands[0].onset_s, hands[-1].onset_s
    pauses = (
        b.onset_s - a.end_s for a, b in pairwise(protocol.cues) if first_s < b.onset_s <= last_s
    )
    enough = sum(max(pause - _WINDOW_S, 0) for pause in pauses) >= _ENOUGH_BASELINE_S
    return (first_s, last_s + 1) if enough else (0, math.inf)


def least_pause_s(protocol: Protocol) -> float:
    """Return the shortest time from the end of a hand trial with feedback to the next trial."""
    trials = pairwise(cue for cue in protocol.cues if cue.phase)
    hands = ((a, b) for a, b in trials if a.phase == "feedback" and a.name in HAND_OF_CUE)
    return min((after.onset_s - trial.end_s for trial, after in hands), default=math.inf)


def as_therapy(recorded: Protocol, plan: TherapyPlan) -> Protocol | None:
    """Make trials of a recording's own imagery cues, the first to calibrate; None without any."""
    if not any(cue.name in TRIAL_CLASSES and cue.name in HAND_OF_CUE for cue in recorded.cues):
        return None
    cues, trial = [], 0
    for cue in recorded.cues:
        if cue.name in TRIAL_CLASSES and (trial < plan.n_calibration or plan.practises(cue.name)):
            trial += 1
            phase = "calibration" if trial <= plan.n_calibration else "feedback"
            cues.append(replace(cue, phase=phase, trial=trial))
        else:
            cues.append(cue)
    return Protocol("therapy", tuple(cues))


def narrowed(protocol: Protocol, plan: TherapyPlan, n_feedback: int | None) -> Protocol:
    """Keep the feedback trials of the plan's hands, and end where one too many would begin.

    The other hand's cues are still shown, so that the timing stays, but they are no trials.
    """
    cues, count = [], 0
    for cue in protocol.cues:
        if cue.phase != "feedback":
            cues.append(cue)
        elif count == n_feedback:
            return Protocol(protocol.name, tuple(cues), cue.onset_s)
        elif plan.practises(cue.name):
            cues.append(cue)
            count += 1
        else:
            cues.append(replace(cue, phase=None, trial=None))
    return replace(protocol, cues=tuple(cues))

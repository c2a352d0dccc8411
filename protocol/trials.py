"""Applying the options of therapy to cues that come from a recording or a file."""

from msgspec.structs import replace

from protocol.builtin import TherapyPlan
from protocol.cues import TRIAL_CLASSES, Protocol


def as_therapy(recorded: Protocol, plan: TherapyPlan) -> Protocol | None:
    """Make trials of a recording's own imagery cues, the first to calibrate; None without any."""
    if not {cue.name for cue in recorded.cues} >= set(TRIAL_CLASSES):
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

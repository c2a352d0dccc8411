"""What the patient looks at: the cue, its countdown, and the feedback bar."""

import math

from monitor.messages.blocks import BLOCK_REASONS, Block
from monitor.outputs.dashboard.letters import large
from monitor.outputs.dashboard.rows import (
    ALERT,
    CAUTION,
    GOOD,
    TITLE,
    Row,
    bar,
    centred,
    text,
    wrapped,
)
from monitor.outputs.dashboard.state import State
from monitor.text import clock
from protocol.cues import HAND_OF_CUE, TRIAL_CLASSES, Cue
from protocol.language import Language

# A drop of this many percent in mu power fills the bar.
_FULL_ERD = 60


def _headline(state: State, translate: Language) -> tuple[str, str, str]:
    status, cue = state.status, state.cue
    if status is None:
        return translate("WAITING"), "", CAUTION
    if status.state == "waiting":
        return translate("WAITING"), translate(status.reason or ""), CAUTION
    if status.state == "stalled":
        return translate("NO SIGNAL"), translate(status.reason or ""), CAUTION
    if status.state == "finished":
        return translate("FINISHED"), "", TITLE
    if Block.SCREEN in status.blocked_by:
        return translate("PAUSED"), translate(BLOCK_REASONS[Block.SCREEN]), CAUTION
    if status.paused and (state.view is None or state.view.checking_contact):
        return (
            translate("CONTACT CHECK"),
            translate("It starts when every sensor shows ✓. Press Enter to start anyway."),
            CAUTION,
        )
    if status.paused:
        return translate("PAUSED"), translate("Press Space to go on."), CAUTION
    return (*translate.cue(cue), TITLE) if cue else (translate("MONITORING"), "", TITLE)


def _feedback(state: State, cue: Cue) -> float | None:
    """Follow the decoder; without one, the drop in mu power opposite the imagined hand."""
    if state.calibration and state.calibration.hands:
        probabilities = state.intent.probabilities if state.intent else None
        return getattr(probabilities, TRIAL_CLASSES[cue.name]) if probabilities else None
    erd = state.indices.erd if state.indices else None
    if not erd or cue.name not in HAND_OF_CUE:
        return None
    left, right = erd.values()
    return float(-(left if HAND_OF_CUE[cue.name] == "right" else right) / _FULL_ERD)


def _progress(state: State, translate: Language, width: int) -> Row:
    view, status, cue = state.view, state.status, state.cue
    if view is None or cue is None or status is None or status.state != "running":
        return []
    left_s = cue.end_s - view.position_s
    countdown = text(f" {clock(math.ceil(left_s))} ", ALERT) if left_s < 86_400 else []
    if cue.phase == "feedback":
        hit = state.trigger is not None and state.trigger.trial == cue.trial
        praise = f" ✓ {translate('Well done')}" if hit else ""
        return (
            countdown
            + text(f" {translate('Feedback')} ")
            + bar(_feedback(state, cue) or 0, width // 2, GOOD)
            + text(f"{praise:16}", GOOD)
        )
    total_s = state.began.protocol.duration_s if state.began else None
    if total_s is None:
        return countdown
    times = f" {clock(view.position_s)} / {clock(total_s)}"
    return countdown + text(" ") + bar(view.position_s / total_s, width // 2) + text(times)


def cue_panel(state: State, translate: Language, width: int, letter_rows: int) -> list[Row]:
    """Return the headline in large letters, its sentence, and the progress or feedback."""
    headline, sentence, style = _headline(state, translate)
    rows = [text(line, style) for line in large(headline, width, letter_rows)]
    below = [*(wrapped(sentence, width, "bold")[:5] or [[]]), _progress(state, translate, width)]
    return [
        centred(row, width)
        for row in (*rows, *(below if below[-1] or len(below) == 2 else below[:-1]))
    ]

"""What the patient looks at: the cue, its countdown, and the feedback bar."""

import math
from functools import lru_cache

from rich.segment import Segment

from monitor.messages.blocks import BLOCK_REASONS, Block
from monitor.messages.public import COMPLETED, STOPPED, Assist
from monitor.messages.warnings import WarningCode
from monitor.outputs.dashboard.letters import large
from monitor.outputs.dashboard.rows import (
    ALERT,
    CAUTION,
    GOOD,
    QUIET,
    TITLE,
    Row,
    bar,
    centred,
    text,
    wrapped,
)
from monitor.outputs.dashboard.state import State
from monitor.outputs.feedback import feedback_share, progress
from monitor.text import clock
from protocol.cues import TRIAL_CLASSES, Cue, Protocol
from protocol.language import Language

_MOST_SENTENCE_ROWS = 5


def _headline(state: State, translate: Language) -> tuple[str, str, str]:
    status, cue = state.status, state.cue
    if status is None:
        return translate("WAITING"), "", CAUTION
    if status.state == "waiting":
        return translate("WAITING"), translate(status.reason or ""), CAUTION
    if status.state == "stalled":
        return translate("NO SIGNAL"), translate(status.reason or ""), CAUTION
    if status.state == "finished":
        if status.reason == COMPLETED:
            return translate("FINISHED"), "", TITLE
        words = translate("STOPPED") if status.reason == STOPPED else translate("INTERRUPTED")
        return words, "", CAUTION
    checking = state.view is None or state.view.checking_contact
    if Block.SCREEN in status.blocked_by and Block.PAUSED in status.blocked_by and not checking:
        return translate("PAUSED"), translate("Paused by you too: press Space to go on."), CAUTION
    if Block.SCREEN in status.blocked_by and WarningCode.PATIENT_PAGE in status.warning_codes:
        return translate("PAUSED"), "", CAUTION  # the warning says why
    if Block.SCREEN in status.blocked_by:
        return translate("PAUSED"), translate(BLOCK_REASONS[Block.SCREEN]), CAUTION
    if status.paused and checking:
        return (
            translate("CONTACT CHECK"),
            translate("It starts when every sensor shows ✓. Press Enter to start anyway."),
            CAUTION,
        )
    if status.paused:
        return translate("PAUSED"), translate("Press Space to go on."), CAUTION
    return (*translate.cue(cue), TITLE) if cue else (translate("MONITORING"), "", TITLE)


def _both_ways(middle: Row, share: float, width: int) -> Row:
    """Draw a bar that grows outwards from the middle, so that it draws the gaze to no side."""
    wing = bar(share, max(min(width // 4, (width - Segment.get_line_length(middle)) // 2), 0), GOOD)
    return wing[::-1] + middle + wing


def _blocks(protocol: Protocol, position_s: float, width: int) -> Row:
    """Draw a bar for each block, and a sign after the calibration and before each break."""
    blocks = progress(protocol, position_s)
    if 4 * len(blocks) > width:
        return bar(position_s / (protocol.duration_s or math.inf), width)
    per_trial = (width - 3 * len(blocks)) / sum(block.n_trials for block in blocks)
    row: Row = []
    for block in blocks:
        sign = "*" if block.calibrates else "~" if block.break_follows else " "
        row += bar(block.n_done / block.n_trials, max(round(block.n_trials * per_trial), 1))
        row += text(f" {sign} ", "bold" if block.n_done == block.n_trials else QUIET)
    return row


def _progress(state: State, translate: Language, width: int) -> Row:
    view, status, cue = state.view, state.status, state.cue
    if view is None or cue is None or status is None or status.state != "running":
        return []
    left_s = cue.end_s - view.position_s
    countdown = f" {clock(math.ceil(left_s))} " if left_s < 86_400 else ""
    if isinstance(moved := state.movement_shown, Assist):
        return text(f"> {translate('With help')} <", "bold")
    if cue.phase == "feedback" or moved:
        label, praise = f" {translate('Feedback')}{countdown}", f" ✓ {translate('Well done')} "
        hit = moved is not None
        middle = (praise if hit else label).center(max(len(label), len(praise)))
        share = feedback_share(cue, view.position_s, state.calibration, state.intent, state.indices)
        return _both_ways(text(middle, GOOD if hit else ""), share, width)
    row = text(countdown, ALERT)
    protocol = state.began.protocol if state.began else None
    if not protocol or not protocol.duration_s:
        return row
    if state.patient_view and protocol.has_trials:  # in a trial a bar could pass for feedback
        is_between = cue.name in ("relax", "break")
        return row + _blocks(protocol, view.position_s, width // 2) if is_between else row
    times = f" {clock(view.position_s)} / {clock(protocol.duration_s)}"
    return row + text(" ") + bar(view.position_s / protocol.duration_s, width // 2) + text(times)


def _trial_texts(state: State, translate: Language) -> set[tuple[str, str]]:
    """Return the headline and sentence of every kind of trial, the protocol's own included."""
    cues = state.began.protocol.cues if state.began else ()
    kinds = {(cue.name, cue.text) for cue in cues if cue.name in TRIAL_CLASSES}
    kinds |= {(name, None) for name in TRIAL_CLASSES}
    return {translate.cue(Cue(name, 0, 0, own_text)) for name, own_text in kinds}


@lru_cache(maxsize=64)
def _in_rows(sentence: str, width: int, n_rows: int) -> list[Row]:
    """Spread a sentence evenly over this many rows, so that a short one looks like a long one."""
    longest_word = max(map(len, sentence.split()), default=1)
    attempts = (wrapped(sentence, narrow, "bold") for narrow in range(longest_word, width))
    rows = next((rows for rows in attempts if len(rows) <= n_rows), None)
    return [*(rows or wrapped(sentence, width, "bold")), *[text("")] * n_rows][:n_rows]


def cue_panel(state: State, translate: Language, width: int, letter_rows: int) -> list[Row]:
    """Return the headline in large letters, its sentence, and the progress or feedback.

    All trials look alike but for their words: the eyes' answer to a picture can be decoded too.
    """
    headline, sentence, style = _headline(state, translate)
    trial_texts = _trial_texts(state, translate)
    if (headline, sentence) in trial_texts:
        headlines, sentences = zip(*trial_texts, strict=True)
        letters = large(headline, width, letter_rows, tuple(sorted(set(headlines))))
        n_rows = max(len(wrapped(each, width)) for each in set(sentences))
        below = _in_rows(sentence, width, min(max(n_rows, 1), _MOST_SENTENCE_ROWS))
    else:
        letters = large(headline, width, letter_rows)
        below = wrapped(sentence, width, "bold")[:_MOST_SENTENCE_ROWS] or [[]]
    progress = _progress(state, translate, width)
    rows = [*(text(line, style) for line in letters), *below]
    return [
        centred(row, width) for row in ([*rows, progress] if progress or len(below) == 1 else rows)
    ]

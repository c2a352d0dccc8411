"""The therapy as it stands: the decoder, hits beside false alarms, and what they rest on."""

from dsp.head import covers_hand_areas
from monitor.findings import sentences
from monitor.findings.score import Score, score
from monitor.messages.blocks import BLOCK_REASONS, Block
from monitor.messages.public import Calibration
from monitor.outputs.dashboard.dose_panel import dose_rows
from monitor.outputs.dashboard.rows import CAUTION, GOOD, Row, text, wrapped
from monitor.outputs.dashboard.state import State
from monitor.words import STANDINGS, WANTS_A_CAP
from protocol.language import Language

# The other blocks have a headline or a warning of their own.
_TIMING_BLOCKS = (Block.STALE, Block.RUSHED, Block.CUE_UNSEEN)


def _trial(state: State, translate: Language) -> str:
    return f"{translate('Trial')} {state.cue.trial}  " if state.cue and state.cue.trial else ""


def _refusal_rows(
    calibration: Calibration, counted: Score, translate: Language, width: int
) -> list[Row]:
    rows = wrapped(
        sentences.no_triggers(str(calibration.reason), counted, translate), width, CAUTION
    )
    if calibration.may_yet_pass:
        hope = translate("Go on: it may yet pass as trials add up, today or at the next visit.")
        rows += wrapped(hope, width)
    return rows


def _decoder_rows(
    state: State, calibration: Calibration, translate: Language, width: int
) -> list[Row]:
    blocks, intent = state.status.blocked_by if state.status else (), state.intent
    late = next((block for block in _TIMING_BLOCKS if block in blocks), None)
    seen = intent.intent or intent.reason if intent and not late else None
    words = translate(
        "Decoder {accuracy} (chance {chance})  Intent: {intent}",
        accuracy="–" if calibration.accuracy is None else f"{calibration.accuracy:.0%}",
        chance=f"{calibration.chance:.0%}",
        intent=translate(seen or "none"),
    )
    rows = wrapped(_trial(state, translate) + words, width)
    if late:
        rows += wrapped(
            f"{translate('No triggers')}: {translate(BLOCK_REASONS[late])}", width, CAUTION
        )
    return rows


def _score_rows(counted: Score, translate: Language, width: int, *, stopped: bool) -> list[Row]:
    if stopped and not counted.hand_trials and not counted.rest_trials:
        return []
    words = translate(
        "Hits {hits}  False alarms at rest {false}  Time to trigger {time}",
        hits=sentences.out_of(counted.hits, counted.hand_trials, translate),
        false=sentences.out_of(counted.false_alarms, counted.rest_trials, translate),
        time=sentences.seconds(counted.median_trigger_s),
    )
    rows = wrapped(words, width, "bold")
    if counted.standing is not None:
        style = GOOD if counted.standing == "above_rest" and not stopped else CAUTION
        rows += wrapped(translate(STANDINGS[counted.standing]), width, style)
    return rows


def therapy_rows(state: State, translate: Language, width: int, height: int) -> list[Row]:
    """Return what the therapist must know, the most urgent first. No part is shown in half."""
    if state.began is None or not state.began.protocol.has_trials or height < 1:
        return []
    has_cap = covers_hand_areas(state.began.channels)
    cap = [] if has_cap else wrapped(translate(WANTS_A_CAP), width, CAUTION)
    if (calibration := state.calibration) is None:
        first = [text(_trial(state, translate) + translate("Calibrating: no triggers yet"))]
        return _that_fit([first, dose_rows(state, translate, width), cap], height)
    counted = score(state.therapy.trials if state.therapy else [])
    parts = [
        _refusal_rows(calibration, counted, translate, width)[:height]
        if calibration.reason
        else _decoder_rows(state, calibration, translate, width),
        dose_rows(state, translate, width),
        _score_rows(counted, translate, width, stopped=bool(calibration.reason)),
        *(wrapped(each, width, CAUTION) for each in sentences.shortcomings(calibration, translate)),
    ]
    if calibration.sensitivity and not calibration.reason:
        parts.append(wrapped(sentences.level_words(calibration.sensitivity, translate), width))
    if calibration.reused:
        day = calibration.decoder_date or translate("an earlier visit")
        parts.append([text(translate("Decoder from {date}", date=day))])
        parts.append([] if counted.hand_trials else cap)  # there was no calibration to say it in
    return _that_fit(parts, height)


def _that_fit(parts: list[list[Row]], height: int) -> list[Row]:
    rows: list[Row] = []
    for part in parts:
        rows += part if len(rows) + len(part) <= height else []
    return rows


def finding_rows(state: State, translate: Language, width: int, height: int) -> list[Row]:
    """Return the evidence and the ERD, if there is room for all of it."""
    if state.therapy is None:
        return []
    paragraphs = (
        sentences.evidence_words(state.therapy, translate),
        sentences.erd_words(state.therapy, state.sides, translate),
    )
    rows = [row for each in paragraphs for row in wrapped(" ".join(each), width)]
    return rows if len(rows) <= height else []

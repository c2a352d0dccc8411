"""A visit's notes, and a patient's plan, in words."""

from acquisition.store.notes import Correction, Notes
from acquisition.store.patient import Plan
from monitor.words import ASSIST_MODES, BODY_SIDES, HAND_NAMES, SCORE_NAMES, SENSITIVITIES
from protocol.language import Language


def side_noted(side: str, translate: Language) -> str:
    """Name the affected side."""
    return f"{translate('Affected')}: {translate(BODY_SIDES.get(side, side))}"


def _correction(each: Correction, translate: Language) -> str | None:
    """A page tells of corrected scores. The file has every correction."""
    if each.field not in SCORE_NAMES:
        return None
    name = translate(SCORE_NAMES[each.field])
    return translate("{score} was {old} until {time}", score=name, old=each.old, time=when(each))


def when(correction: Correction) -> str:
    """Write its time to the minute."""
    return correction.time[:16].replace("T", " ")


def note_parts(notes: Notes, translate: Language) -> list[str]:
    """Return the side, the scores, what they were before, and the remarks."""
    parts = (
        notes.side and side_noted(notes.side, translate),
        *(f"{translate(SCORE_NAMES[name])} {score}" for name, score in notes.scores.items()),
        *(_correction(each, translate) for each in notes.corrections),
        *notes.remarks,
    )
    return [part for part in parts if part]


def plan_words(plan: Plan, translate: Language) -> str:
    """Name what a plan sets."""
    hands = {**HAND_NAMES, "both": translate("Both hands")}
    parts = (
        plan.side and side_noted(plan.side, translate),
        plan.board,
        plan.protocol and f"{translate('Protocol')}: {protocol_name(plan.protocol, translate)}",
        plan.hand and translate(hands[plan.hand]),
        plan.trials and translate("{count} trials", count=plan.trials),
        plan.calibration_trials
        and translate("{count} calibration trials", count=plan.calibration_trials),
        plan.sensitivity
        and f"{translate('Sensitivity')}: {translate(SENSITIVITIES[plan.sensitivity])}",
        plan.assist and translate(ASSIST_MODES[plan.assist]),
        plan.trial_seconds and translate("trials of {count} s", count=plan.trial_seconds),
        plan.pause_seconds and translate("pauses of {count} s", count=plan.pause_seconds),
        plan.block_trials and translate("blocks of {count}", count=plan.block_trials),
        plan.break_seconds and translate("breaks of {count} s", count=plan.break_seconds),
        plan.decoder == "last" and translate("the last decoder"),
        plan.decoder == "new" and translate("a new calibration"),
        plan.device and f"{translate('Device')}: {plan.device}",
        plan.language and f"{translate('Language')}: {plan.language}",
        plan.screen == "browser" and translate("cues in a browser"),
        plan.toward and translate("cues toward the {side}", side=translate(plan.toward)),
    )
    return "; ".join(part for part in parts if part) or "–"


def protocol_name(name: str, translate: Language) -> str:
    """Translate those that are built in."""
    built_in = {
        "standard": translate("standard"),
        "therapy": translate("therapy"),
        "free": translate("free"),
    }
    return built_in.get(name, name)

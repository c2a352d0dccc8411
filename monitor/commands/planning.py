"""From a patient's plan and today's flags to what this visit is."""

from pathlib import Path
from typing import Any

from msgspec.structs import replace

from acquisition.store.description import Source
from acquisition.store.patient import Plan
from monitor.analysis.choices import Pace, heeds
from monitor.analysis.decoders import LAST, NEW, ReusedDecoder, check_source, find_decoder
from monitor.commands.asking import question
from monitor.text import tell
from protocol.builtin import TherapyPlan
from protocol.cues import HANDS
from protocol.files import load_protocol

_OF_THERAPY = ("hand", "trials", "calibration_trials", "sensitivity", "assist", "decoder")
_OF_PACE = ("trial_seconds", "pause_seconds", "block_trials", "break_seconds")


def has_trials(protocol: str) -> bool:
    """Tell whether a hand could be moved under it."""
    return load_protocol(protocol, TherapyPlan()).has_trials


def for_today(plan: Plan | None, usual_protocol: str, flags: dict[str, Any]) -> Plan:
    """Let each flag overrule the plan. What is planned for therapy waits for a therapy."""
    given = {name: flags[name] for name in Plan.__struct_fields__ if flags.get(name) is not None}
    today = replace(Plan() if plan is None else plan, **given)
    today = replace(today, protocol=usual_protocol if today.protocol is None else today.protocol)
    if plan is None:
        return today
    if today.protocol != "therapy":  # any other sets its own pace
        today = replace(today, **{name: given.get(name) for name in _OF_PACE})
    if not has_trials(str(today.protocol)):
        return replace(today, **{name: given.get(name) for name in _OF_THERAPY})
    return replace(today, hand=today.hand or (plan.side if plan.side in HANDS else None))


def pace_of(today: Plan) -> Pace:
    """Return the lengths that it sets."""
    return Pace(*(getattr(today, name) for name in _OF_PACE))


def planned_decoder(today: Plan, out: Path, patient: str, source: Source) -> ReusedDecoder | None:
    """A plan's ``last`` gives way to a calibration whenever no decoder can serve."""
    if today.decoder != LAST:
        return None
    try:
        check_source(found := find_decoder(LAST, out, patient, source), source)
    except ValueError as error:
        tell(f"This visit calibrates. {str(error).partition(' Leave --decoder')[0]}")
        return None
    serves = set(found.decoder.hands) >= ({today.hand} & set(HANDS))
    if found.failed_on or not serves or not heeds(found.decoder, today.sensitivity):
        tell("This visit calibrates, since the last decoder is outdated, or not for this hand.")
        return None
    return found


def asked_decoder(
    option: str, out: Path, patient: str | None, source: Source
) -> ReusedDecoder | None:
    """Return what the flag names."""
    return None if option == NEW else find_decoder(option, out, patient, source)


def moves_other_hand(today: Plan, side: str | None, *, flagged: bool, attended: bool) -> bool:
    """Tell whether it could, having asked the therapist unless a plan or the default says both."""
    hand = today.hand or "both"
    if side not in HANDS or hand == side or not has_trials(str(today.protocol)):
        return False
    moved = "both hands" if hand == "both" else f"the {hand} hand"
    question(
        f"The affected side is the {side}, and this visit would move {moved}.",
        "Go on?",
        f"Give --hand {side}.",
        attended=attended and (flagged or hand != "both"),
    )
    return True

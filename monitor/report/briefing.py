"""What a therapist reads before a visit: the plan, and what came of the last one."""

from contextlib import suppress
from pathlib import Path

from msgspec.structs import replace

from acquisition.store.patient import Plan, read_patient
from monitor.analysis.endings import stored_summary
from monitor.findings import sentences
from monitor.findings.score import score
from monitor.report.note_words import plan_words, protocol_name
from monitor.visits.filing import Filed, filed_visits, latest
from monitor.visits.side import side_of_patient
from monitor.words import BODY_SIDES
from protocol.language import Language


def _outcome(visit: Filed, translate: Language) -> list[str]:
    if (ending := stored_summary(visit.folder)) is None:
        return [translate("cut short")]
    parts = [] if ending[1].complete else [translate("cut short")]
    if (therapy := ending[1].therapy) is None:
        return parts
    if (counted := score(therapy.trials)).hand_trials:
        hits = sentences.out_of(counted.hits, counted.hand_trials, translate)
        false = sentences.out_of(counted.false_alarms, counted.rest_trials, translate)
        parts.append(f"{translate('Hits')} {hits}; {translate('False alarms')} {false}")
    if count := sum(trial.assisted for trial in therapy.trials):
        parts.append(sentences.n_assisted(count, translate))
    if therapy.calibration and therapy.calibration.reason:
        parts.append(sentences.without_advice(therapy.calibration.reason, translate))
    return parts


def briefing(out: Path, patient: str, plan: Plan, translate: Language) -> tuple[str, ...]:
    """Return a line for each. The remarks are those of the latest day that has any."""
    if plan.side is None and (side := side_of_patient(out, patient)) in BODY_SIDES:
        plan = replace(plan, side=side)
    lines, visits = (
        [f"{translate('Plan')}: {plan_words(plan, translate)}"],
        filed_visits(out, patient)[0],
    )
    if visits:
        last = latest(visits)
        parts = [
            protocol_name(last.description.protocol.name, translate),
            *_outcome(last, translate),
        ]
        day = last.description.start_time.date()
        lines.append(f"{translate('Last visit')} ({day}): {'; '.join(parts)}")
    noted = [(each.description.start_time.date(), each.notes) for each in visits]
    with suppress(ValueError):
        noted += read_patient(out, patient).days.items()
    for day, notes in sorted((n for n in noted if n[1].remarks), key=lambda n: n[0])[-1:]:
        lines.append(f"{translate('Latest remark')} ({day}): {'; '.join(notes.remarks[::-1])}")
    return tuple(lines)

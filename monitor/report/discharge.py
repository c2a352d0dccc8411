"""The tables of the history's first sheet. None grows with the number of visits."""

from collections.abc import Sequence
from functools import partial

from acquisition.store.notes import SCORES
from monitor.findings import sentences
from monitor.findings.score import score
from monitor.messages.public import TrialResult
from monitor.report.sections import Section
from monitor.report.therapy_history import LEVELS_DIFFER
from monitor.report.trend_figures import course_trends
from monitor.visits.history import History, TherapyVisit
from monitor.words import SCORE_NAMES, SENSITIVITIES, SHORT_STANDINGS
from protocol.cues import Sensitivity
from protocol.language import Language

_MOST_BETWEEN = 8


def _scores(history: History, translate: Language) -> Section:
    rows = []
    for name in SCORES:
        if noted := history.scores(name):
            (first_day, first), (last_day, last) = noted[0], noted[-1]
            between = [str(value) for _, value in noted[1:-1]]
            if len(between) > _MOST_BETWEEN:
                between = ["…", *between[-_MOST_BETWEEN:]]
            has_two = len(noted) > 1
            change = f"{first} → {last}"  # Ashworth's grades are no numbers
            if isinstance(first, int) and isinstance(last, int):
                change = f"{last - first:+d}"
            rows.append(
                [
                    translate(SCORE_NAMES[name]),
                    f"{first} ({first_day})",
                    ", ".join(between) or "–",
                    f"{last} ({last_day})" if has_two else "–",
                    change if has_two else "–",
                ]
            )
    header = [
        "",
        translate("First"),
        translate("Between"),
        translate("Latest"),
        translate("Change"),
    ]
    note = (
        translate("Higher is better for Fugl-Meyer and ARAT, and lower for Ashworth and NIHSS.")
        if rows
        else translate("None was noted. Add them with `monitor note`.")
    )
    return Section(translate("Clinical scores"), header, rows, (note,))


def _dose(history: History, translate: Language) -> Section:
    dose = history.dose
    header = [
        translate("Visits"),
        translate("With therapy"),
        translate("Minutes"),
        translate("Attempts"),
        translate("Movements earned"),
        translate("Assisted"),
        translate("Sent to a device"),
        translate("Confirmed"),
    ]
    counts = (dose.visits, dose.therapy_visits, dose.minutes, dose.attempts, dose.movements)
    n_sent = dose.movements - dose.not_sent + dose.assisted - dose.assists_not_sent
    row = [str(count) for count in (*counts, dose.assisted, n_sent)]
    row.append("–" if dose.confirmed is None else str(dose.confirmed))
    note = translate(
        "An attempt is a hand trial with feedback. The brain earns a movement by a trigger; an "
        "assisted one came without."
    )
    if (delay_ms := dose.median_delay_ms) is not None:
        note += " " + translate(
            "The device confirmed after a median of {usual} ms.", usual=delay_ms
        )
    return Section(translate("Dose"), header, [row], (note,) * bool(dose.attempts))


def _rates(
    title: str, level: Sensitivity, trials: Sequence[TrialResult], translate: Language
) -> list[str]:
    counted = score(trials)
    return [
        title,
        translate(SENSITIVITIES[level]),
        sentences.out_of(counted.hits, counted.hand_trials, translate),
        sentences.out_of(counted.false_alarms, counted.rest_trials, translate),
        translate(SHORT_STANDINGS[counted.standing]) if counted.standing else "–",
    ]


def _title(therapy: TherapyVisit, translate: Language) -> str:
    title = f"{translate('Visit')} {therapy.visit.number}"
    return f"{title}, {translate('in part')}" if len(therapy.by_level) > 1 else title


def _hits(history: History, translate: Language) -> Section:
    """Rates are pooled within one sensitivity, never across two."""
    judged = [each for each in history.therapies if each.score.hand_trials]
    parts = [
        (_title(each, translate), level, trials)
        for each in judged
        for level, trials in each.by_level.items()
        if score(trials).hand_trials
    ]
    by_level = {
        level: own for level in SENSITIVITIES if (own := [p for p in parts if p[1] == level])
    }
    ends = parts[:1] + parts[1:][-1:]
    rows = [_rates(*each, translate) for each in ends]
    for level, own in by_level.items():
        trials = [trial for _, _, trials in own for trial in trials]
        if len(own) > 1:
            title = translate("All {count} at this level", count=len(own))
            rows.append(_rates(title, level, trials, translate))
        elif own[0] not in ends:
            rows.append(_rates(*own[0], translate))
    header = [
        "",
        translate("Sensitivity"),
        translate("Hits"),
        translate("False alarms"),
        translate("Meaning"),
    ]
    notes = [translate("The decoder learns too, so more hits need not mean recovery.")] * bool(rows)
    notes += [translate(LEVELS_DIFFER)] * (len(by_level) > 1)
    if unjudged := len(history.therapies) - len(judged):
        notes.append(translate("Therapy visits without a judged trial: {count}.", count=unjudged))
    has_trend = len(history.visits) > 1 and (judged or history.series)
    figure = partial(course_trends, history, translate) if has_trend else None
    caption = translate(
        "In the EEG, 0 is no difference between the hemispheres, and repeats vary within the shade."
    )
    title, caption = (
        translate("Hits beside false alarms"),
        caption * bool(figure and history.series),
    )
    return Section(title, header, rows, (" ".join(notes),), figure, caption)


def discharge_sections(history: History, translate: Language) -> list[Section]:
    """Return the scores, the dose, and the hits if there was any therapy."""
    sections = [_scores(history, translate), _dose(history, translate)]
    return sections + ([_hits(history, translate)] if history.therapies else [])

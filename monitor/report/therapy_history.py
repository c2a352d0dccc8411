"""The therapy over visits, as sections of the history."""

from collections.abc import Sequence
from functools import partial

from monitor.findings import sentences
from monitor.findings.evidence import by_region, may_be_eyes_or_muscles
from monitor.findings.hemispheres import Sides
from monitor.report.sections import Section
from monitor.report.therapy_figures import therapy_trends
from monitor.visits.history import TherapyVisit
from monitor.words import HAND_NAMES, HEMISPHERES, REGIONS, SENSITIVITIES, SHORT_STANDINGS
from protocol.language import Language

LEVELS_DIFFER = "An easier sensitivity gives more and earlier hits by itself. That is no progress."


def _meaning(each: TherapyVisit, translate: Language) -> str:
    calibration, standing = each.results.calibration, each.score.standing
    parts = [translate(SHORT_STANDINGS[standing])] if standing else []
    if calibration is None:
        parts.append(translate("the calibration was not finished"))
    elif calibration.reason:
        parts.append(sentences.without_advice(calibration.reason, translate))
    elif reason := sentences.mostly_withheld(each.results):
        parts.append(translate("mostly not judged: {reason}", reason=translate(reason)))
    return "; ".join(parts) or "–"


def _rates(therapies: Sequence[TherapyVisit], sides: Sides, translate: Language) -> Section:
    has_assists = any(each.results.assist != "off" for each in therapies)
    rows = [
        [
            str(each.visit.number),
            ", ".join(translate(SENSITIVITIES[level]) for level in each.by_level),
            sentences.out_of(each.score.hits, each.score.hand_trials, translate),
            sentences.out_of(each.score.false_alarms, each.score.rest_trials, translate),
            sentences.seconds(each.score.median_trigger_s),
            *[str(sum(trial.assisted for trial in each.results.trials))] * has_assists,
            _meaning(each, translate),
        ]
        for each in therapies
    ]
    header = [
        translate("Visit"),
        translate("Sensitivity"),
        translate("Hits"),
        translate("False alarms"),
        translate("Time to trigger"),
        *[translate("Assisted")] * has_assists,
        translate("Meaning"),
    ]
    latest, levels = therapies[-1], {level for each in therapies for level in each.by_level}
    opening = translate("Therapy at visit {number}:", number=latest.visit.number)
    notes = (
        " ".join([opening, *sentences.outcome(latest.results, translate)]),
        translate(
            "A false alarm is a rest trial that would have triggered under a hand cue. Hits count "
            "only as far as they exceed false alarms."
        ),
        translate("The decoder learns too, so more hits need not mean recovery."),
        *([translate(LEVELS_DIFFER)] if len(levels) > 1 else []),
    )
    caption = translate(
        "An open circle: the hits were not clearly above the false alarms. Lines join only visits "
        "with the same source, sensors and sensitivity."
    )
    if not any(each.score.hand_trials or each.results.erd for each in therapies):
        return Section(translate("Therapy"), header, rows, notes)
    figure = partial(therapy_trends, therapies, sides, translate)
    return Section(translate("Therapy"), header, rows, notes, figure, caption)


def _erd(therapies: Sequence[TherapyVisit], sides: Sides, translate: Language) -> Section:
    doubt = translate("may be partly eyes or muscles")
    rows = [
        [
            str(each.visit.number),
            translate(HAND_NAMES[hand]),
            *(sentences.change(erd.of(side)) for side in HEMISPHERES),
            doubt if sentences.erd_is_doubtful(each.results) else "",
        ]
        for each in therapies
        for hand, erd in each.results.erd.items()
    ]
    names = [sides.name(side, translate).capitalize() for side in HEMISPHERES]
    note = translate(
        "The change from rest trials in each hemisphere's hand area, estimated from all the "
        "decoder's sensors and that visit's trials. Minus is a drop, the expected response; a "
        "small one may be chance."
    )
    header = [translate("Visit"), translate("Cue"), *names, translate("Notes")]
    return Section(translate("Motor rhythms (ERD, 8–30 Hz)"), header, rows, (note,))


def _evidence(therapies: Sequence[TherapyVisit], translate: Language) -> Section:
    rows = [
        [
            str(each.visit.number),
            *(f"{share:.0%}" for share in by_region(evidence).values()),
            translate("may be partly eyes or muscles") if may_be_eyes_or_muscles(evidence) else "",
        ]
        for each in therapies
        if (evidence := each.results.evidence)
    ]
    header = [translate("Visit"), *map(translate, REGIONS.values()), translate("Notes")]
    note = translate("With a reused decoder this includes the trials of earlier visits.")
    is_old = any(each.visit.description.params_version == 1 for each in therapies)
    return Section(translate("Where the evidence comes from"), header, rows, (note,) * is_old)


def therapy_sections(
    therapies: Sequence[TherapyVisit], sides: Sides, translate: Language
) -> list[Section]:
    """Return those that have a row; older runs have neither evidence nor ERD."""
    if not therapies:
        return []
    sections = (
        _rates(therapies, sides, translate),
        _erd(therapies, sides, translate),
        _evidence(therapies, translate),
    )
    return [section for section in sections if section.rows]

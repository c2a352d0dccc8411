"""A patient's visits as a table in the terminal, and as a page of trends."""

from datetime import datetime
from functools import partial
from pathlib import Path
from typing import get_args

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from dsp.indices import BAND_OF_ASYMMETRY, SIDE_INDEX, SPECTRAL_INDICES
from models.intent.reasons import FIRES_AT_REST, SENSORS_LOST
from monitor.findings import sentences
from monitor.findings.hemispheres import OPPOSITE, Sides, in_doubt, place
from monitor.report.discharge import discharge_sections
from monitor.report.note_words import note_parts, plan_words, protocol_name, side_noted
from monitor.report.page import write_page
from monitor.report.progress_words import progress_words
from monitor.report.sections import Section
from monitor.report.therapy_history import therapy_sections
from monitor.report.trend_figures import index_trends, side_trends
from monitor.text import printable
from monitor.visits.filing import Trouble
from monitor.visits.history import History, Measurement, Visit
from monitor.visits.moving import HISTORY_PAGE
from monitor.words import CUE_GROUPS, INDEX_NAMES, SOURCES, index_text
from protocol.language import Language

LEGEND = (
    '▲ ▼: changed since the visit under "Since", on the sensors that both have, by more than '
    "repeat recordings differ. =: by less. ?: in doubt. No mark: not comparable."
)
_LONGEST_REMARK = 200
_MARKS = {"up": " ▲", "down": " ▼", "same": " =", None: ""}


def _therapy_notes(visit: Visit, translate: Language) -> list[str]:
    therapy, trials = visit.summary.therapy, visit.trials
    reason = therapy.calibration.reason if therapy and therapy.calibration else None
    notes = [sentences.n_assisted(trials.assisted, translate)] if trials and trials.assisted else []
    if trials and trials.confirmed is not None:
        notes.append(translate("confirmed by the device: {count}", count=trials.confirmed))
    if reason not in (None, FIRES_AT_REST, SENSORS_LOST) and not (trials and trials.n_judged):
        return [translate("the calibration failed, so no trial was judged"), *notes]
    if trials is None:
        return []
    if trials.not_judged and therapy and therapy.assist != "always":
        notes.append(
            translate("hand trials not judged: {count}", count=sum(trials.not_judged.values()))
        )
    if trials.hits_not_published:
        notes.append(
            translate("triggers not sent to a device: {count}", count=trials.hits_not_published)
        )
    return notes


def _visit_row(visit: Visit, translate: Language) -> list[str]:
    quality = visit.summary.quality
    notes = (
        visit.notes.baseline and translate("baseline"),
        not visit.is_whole and translate("cut short"),
        *_therapy_notes(visit, translate),
        *note_parts(visit.notes, translate),
        *(
            f"{translate('Mark')} {number}: {line}"
            for number, text in visit.notes.marks.items()
            for line in text.splitlines()
        ),
    )
    return [
        str(visit.number),
        f"{visit.description.start_time:%Y-%m-%d %H:%M}",
        protocol_name(visit.description.protocol.name, translate),
        translate(SOURCES.get(visit.source, visit.source)),
        f"{quality.clean_s / max(quality.total_s, 1):.0%}",
        "; ".join(part for part in notes if part),
    ]


def _visit_section(history: History, translate: Language) -> Section:
    rows = [_visit_row(visit, translate) for visit in history.visits]
    for day, notes in history.days.items():
        parts = "; ".join(note_parts(notes, translate))
        rows.append(["–", str(day), translate("no recording"), "–", "–", parts])
    header = [
        translate("Visit"),
        translate("Date"),
        translate("Protocol"),
        translate("Source"),
        translate("Usable"),
        translate("Notes"),
    ]
    return Section(translate("Visits"), header, sorted(rows, key=lambda row: row[1][:10]))


def _cell(each: Measurement, name: str, sides: Sides) -> str:
    if (value := sides.value(each.indices, name)) is None:
        return "–"
    doubted = in_doubt(each.indices, name)
    return index_text(name, value) + (
        " ?" if doubted else _MARKS[sides.mark(name, each.mark(name))]
    )


def _since(each: Measurement) -> str:
    return ", ".join(str(old.visit.number) for old in each.baselines) or "–"


def _slower(each: Measurement, sides: Sides, translate: Language) -> str:
    if side := each.indices.slower_side:
        return sides.name(side, translate)
    found = place(each.indices, SIDE_INDEX)
    return translate(found) if found else "–"


def _threshold_words(history: History, translate: Language) -> str:
    repeats = history.reference.repeats
    if any(len(each.baselines) > 1 for series in history.series.values() for each in series):
        return translate(
            "With several baseline visits, the patient's own spread goes into the limit."
        )
    if repeats is None:
        return translate("The healthy reference has no repeat recordings, so nothing is marked.")
    return translate(
        "The limit comes from repeat recordings of {count} healthy people, widened to the most "
        "restless lab; from day to day a patient may vary more. To go by the patient's own spread, "
        "note several early visits with --baseline.",
        count=repeats.n_people,
    )


def _in_order(sides: Sides, translate: Language) -> dict[str, str]:
    second = OPPOSITE[sides.first]
    return {"first": sides.name(sides.first, translate), "second": sides.name(second, translate)}


def _side_section(history: History, translate: Language) -> Section:
    rows = [
        [
            str(each.visit.number),
            translate(CUE_GROUPS[cue]),
            _slower(each, history.sides, translate),
            _cell(each, SIDE_INDEX, history.sides),
            _cell(each, "slowing", history.sides),
            _since(each),
            str(len(each.shared) or "–"),
        ]
        for cue, measurements in history.series.items()
        for each in measurements
    ]
    header = [translate("Visit"), translate("Cue"), translate("Slower")]
    header += [
        translate("One-sided slowing"),
        translate("Whole head"),
        translate("Since"),
        translate("Sensors"),
    ]
    used = f"{translate('Healthy reference')}: {history.reference.name}."
    way = translate(
        "Above 0, the {first} has the slower waves; below 0, the {second}.",
        **_in_order(history.sides, translate),
    )
    notes = (f"{way} {translate(LEGEND)}", f"{used} {_threshold_words(history, translate)}")
    caption = translate("Within the shaded band lies what repeats vary by. A cross is in doubt.")
    figure = partial(side_trends, history, translate)
    return Section(translate("The hemispheres"), header, rows, notes, figure, caption, marks=True)


def _band_section(history: History, translate: Language) -> Section:
    rows = [
        [
            str(each.visit.number),
            translate(CUE_GROUPS[cue]),
            *(_cell(each, name, history.sides) for name in BAND_OF_ASYMMETRY),
            _since(each),
        ]
        for cue, measurements in history.series.items()
        for each in measurements
    ]
    header = [
        translate("Visit"),
        translate("Cue"),
        *map(translate, BAND_OF_ASYMMETRY.values()),
        translate("Since"),
    ]
    notes = [
        translate(
            "Plus is more. After a stroke, the lesioned hemisphere often has a little more delta "
            "and theta."
        )
    ]
    if history.reference.format_version == 2:
        notes.append(
            translate(
                "The healthy reference has no repeats of these, so none is marked. Build it again "
                "with `monitor reference`."
            )
        )
    title = translate(
        "Power in the {first}, against the {second}", **_in_order(history.sides, translate)
    )
    return Section(title, header, rows, tuple(notes), marks=True)


def _index_section(history: History, cue: str, translate: Language) -> Section:
    measurements = history.series[cue]
    rows = [
        [
            str(each.visit.number),
            _since(each),
            f"{each.indices.clean_s} s",
            *(_cell(each, name, history.sides) for name in SPECTRAL_INDICES),
        ]
        for each in measurements
    ]
    names = [translate(INDEX_NAMES[name]) for name in SPECTRAL_INDICES]
    return Section(
        f"{translate('For researchers')}: {translate(CUE_GROUPS[cue])}",
        [translate("Visit"), translate("Since"), translate("Usable"), *names],
        rows,
        figure=partial(index_trends, measurements, history, translate),
        marks=True,
    )


def _sections(history: History, translate: Language) -> list[Section]:
    return [
        _visit_section(history, translate),
        *(make(history, translate) for make in (_side_section, _band_section) if history.series),
        *therapy_sections(history.therapies, history.sides, translate),
        *(_index_section(history, cue, translate) for cue in history.series),
    ]


def _opening(history: History, translate: Language) -> str:
    first, last = history.notes[0][0], history.notes[-1][0]
    parts = (
        str(first) if first == last else f"{first} – {last}",
        history.side and side_noted(history.side, translate),
        translate("Written {time}", time=f"{datetime.now():%Y-%m-%d %H:%M}"),
    )
    return " · ".join(part for part in parts if part)


def _closing(history: History, translate: Language) -> list[str]:
    """What else the reader of the first sheet must know, in little room."""
    lines, cautions = [], []
    if history.plan is not None:
        lines.append(f"{translate('Plan')}: {plan_words(history.plan, translate)}")
    if remarked := [(day, notes.remarks[-1]) for day, notes in history.notes if notes.remarks]:
        day, remark = remarked[-1]
        remark = remark if len(remark) <= _LONGEST_REMARK else f"{remark[:_LONGEST_REMARK]}…"
        lines.append(f"{translate('Latest remark')} ({day}): {remark}")
    if count := sum(not visit.is_whole for visit in history.visits):
        cautions.append(translate("Visits cut short: {count}.", count=count))
    if count := sum(each.kind in get_args(Trouble) for each in history.notices):
        cautions.append(translate("Runs left out: {count}.", count=count))
    if history.notices:
        cautions.append(translate("See the warnings under Details."))
    return [*lines, " ".join(cautions)] if cautions else lines


def _print_section(console: Console, section: Section) -> None:
    title = Text(printable(section.title))
    table = Table(title=title, title_justify="left", box=box.SIMPLE_HEAD)
    for name in section.header:
        table.add_column(Text(printable(name)), overflow="fold")
    for row in section.rows:
        table.add_row(*(Text(printable(cell)) for cell in row))
    console.print(table if section.rows else title)
    for note in section.notes:
        console.print(Text(printable(note)), end="\n\n")


def print_history(history: History, translate: Language) -> None:
    """Print the summary, and then the details."""
    console = Console(highlight=False)
    console.print(Text(printable(f"{translate('Patient')} {history.patient}"), "bold"))
    console.print(Text(printable(_opening(history, translate))), end="\n\n")
    for section in discharge_sections(history, translate):
        _print_section(console, section)
    console.print(Text(printable(translate("What the EEG shows")), "italic"))
    for paragraph in (*progress_words(history, translate), *_closing(history, translate)):
        console.print(Text(printable(paragraph)), end="\n\n")
    for section in _sections(history, translate):
        _print_section(console, section)


def write_history(history: History, translate: Language, path: Path | None) -> Path:
    """Write the page, by default beside the patient's runs."""
    return write_page(
        path or history.home / HISTORY_PAGE,
        "history.html",
        translate,
        heading=f"{history.patient} · {datetime.now():%Y-%m-%d %H:%M}",
        history=history,
        opening=_opening(history, translate),
        summary=discharge_sections(history, translate),
        paragraphs=progress_words(history, translate),
        closing=_closing(history, translate),
        sections=_sections(history, translate),
    )

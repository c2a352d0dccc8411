"""A patient's visits as a table in the terminal, and as a page of trends."""

from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from dsp.indices import SCALAR_INDICES
from models import reference
from models.intent.reasons import FIRES_AT_REST, SENSORS_LOST
from monitor.report.figures import BLUE, GREY, ORANGE, PALE_GREEN, as_svg, panels
from monitor.report.page import write_page
from monitor.report.sections import Section
from monitor.report.therapy_history import therapy_sections
from monitor.text import printable
from monitor.visits.history import History, Measurement, Visit
from monitor.words import CUE_GROUPS, INDEX_NAMES, SOURCES, index_text
from protocol.language import Language

LEGEND = (
    "▲ ▼: changed by more than the repeatability of the measurement since the visit named under "
    '"Since". =: within it. No mark: not comparable. Repeatability comes from within one visit, '
    "so it understates day-to-day variation."
)
_MARKS = {"up": " ▲", "down": " ▼", "same": " =", None: ""}
_MARKERS = {"up": "^", "down": "v", "same": "o", None: "o"}


def _therapy_notes(visit: Visit, translate: Language) -> list[str]:
    therapy, trials = visit.summary.therapy, visit.trials
    reason = therapy.calibration.reason if therapy and therapy.calibration else None
    if reason not in (None, FIRES_AT_REST, SENSORS_LOST) and not (trials and trials.n_judged):
        return [translate("the calibration failed, so no trial was judged")]
    if trials is None:
        return []
    notes = []
    if trials.not_judged:
        notes.append(
            translate("hand trials not judged: {count}", count=sum(trials.not_judged.values()))
        )
    if trials.hits_not_published:
        notes.append(
            translate("triggers not sent to a device: {count}", count=trials.hits_not_published)
        )
    return notes


def _visit_row(visit: Visit, translate: Language) -> list[str]:
    notes, quality = visit.notes, visit.summary.quality
    scores = [
        f"{name} {score}"
        for name, score in (("NIHSS", notes.nihss), ("Fugl-Meyer", notes.fugl_meyer))
        if score is not None
    ]
    side = notes.side and f"{translate('Affected side')}: {translate(str(notes.side))}"
    return [
        str(visit.number),
        f"{visit.description.start_time:%Y-%m-%d %H:%M}",
        translate(SOURCES.get(visit.source, visit.source)),
        f"{quality.clean_s / max(quality.total_s, 1):.0%}",
        "; ".join(
            str(part)
            for part in (side, *scores, *_therapy_notes(visit, translate), notes.remark)
            if part
        ),
    ]


def _index_section(history: History, cue: str, translate: Language) -> Section:
    measurements = history.series[cue]
    rows = [
        [
            str(each.visit.number),
            str(each.baseline.visit.number) if each.baseline else "–",
            f"{each.indices.clean_s} s",
            *(
                index_text(name, each.value(name)) + _MARKS[each.changes.get(name)]
                for name in SCALAR_INDICES
            ),
        ]
        for each in measurements
    ]
    return Section(
        translate(CUE_GROUPS[cue]).capitalize(),
        [translate("Visit"), translate("Since"), translate("Usable"), *INDEX_NAMES.values()],
        rows,
        notes=(translate(LEGEND),) if cue == list(history.series)[-1] else (),
        figure=partial(_trends, measurements, history.visits, translate),
    )


def _sections(history: History, translate: Language) -> list[Section]:
    header = [translate(name) for name in ("Visit", "Date", "Source", "Usable", "Notes")]
    rows = [_visit_row(visit, translate) for visit in history.visits]
    return [
        Section(translate("Visits"), header, rows),
        *therapy_sections(history.therapies, translate),
        *(_index_section(history, cue, translate) for cue in history.series),
    ]


def print_history(history: History, translate: Language) -> None:
    """Print the tables."""
    console = Console(highlight=False)
    console.print(Text(printable(f"{translate('Patient')} {history.patient}"), "bold"))
    for section in _sections(history, translate):
        title = Text(printable(section.title))
        table = Table(title=title, title_justify="left", box=box.SIMPLE_HEAD)
        for name in section.header:
            table.add_column(Text(printable(name)), overflow="fold")
        for row in section.rows:
            table.add_row(*(Text(printable(cell)) for cell in row))
        console.print(table)
        for note in section.notes:
            console.print(Text(printable(note)), end="\n\n")


def _trend(axes: Any, name: str, measurements: list[Measurement]) -> None:
    for first in (each for each in measurements if each.baseline is None):
        alike = [
            first,
            *(each for each in measurements if each.baseline is first and name in each.changes),
        ]
        numbers, value = [each.visit.number for each in alike], first.value(name)
        axes.plot(numbers, [each.value(name) for each in alike], color=GREY, lw=0.8)
        if len(alike) > 1:
            limit = np.array([-1, 1]) * reference.repeatability(
                name, first.indices.eyes, first.indices.clean_s
            )
            band = value * np.exp(limit) if name in reference.RATIO_INDICES else value + limit
            axes.fill_between([numbers[0], numbers[-1]], *band, color=PALE_GREEN, lw=0)
    for each in measurements:
        change = each.changes.get(name)
        colour = ORANGE if change in ("up", "down") else BLUE
        axes.plot(
            each.visit.number,
            each.value(name),
            _MARKERS[change],
            color=colour,
            mfc=colour if change else "white",
        )
    axes.set_title(INDEX_NAMES[name])


@as_svg
def _trends(measurements: list[Measurement], visits: list[Visit], translate: Language) -> Figure:
    figure, axes = panels(2, 3, 3.3, sharex=True)
    for each, name in zip(axes, SCALAR_INDICES, strict=False):
        _trend(each, name, measurements)
    scores = axes[-1]
    for label, field, line in (("NIHSS", "nihss", "s-"), ("Fugl-Meyer", "fugl_meyer", "D--")):
        if noted := [
            (v.number, getattr(v.notes, field))
            for v in visits
            if getattr(v.notes, field) is not None
        ]:
            scores.plot(*zip(*noted, strict=True), line, label=label, ms=4, lw=0.8)
            scores.legend()
    scores.set(title=translate("Clinical scores"), xlim=(0.5, len(visits) + 0.5))
    scores.xaxis.set_major_locator(MaxNLocator(8, integer=True, min_n_ticks=1))
    if not scores.lines:
        scores.set_yticks([])
        scores.text(
            0.5, 0.5, translate("none noted"), ha="center", color=GREY, transform=scores.transAxes
        )
    for each in axes[3:]:
        each.set_xlabel(translate("Visit"))
    return figure


def write_history(history: History, translate: Language, path: Path | None) -> Path:
    """Write the page, by default beside the patient's runs."""
    path = path or history.visits[0].folder.path.parent / "history.html"
    sections = _sections(history, translate)
    return write_page(path, "history.html", translate, history=history, sections=sections)

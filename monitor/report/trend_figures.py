"""The indices over visits, as figures."""

from collections.abc import Sequence
from typing import Any

from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, NullFormatter, StrMethodFormatter

from dsp.indices import SIDE_INDEX, SPECTRAL_INDICES
from models.reference import RATIO_INDICES
from monitor.findings.hemispheres import OPPOSITE, Sides, in_doubt
from monitor.report.figures import BLUE, GREY, ORANGE, PALE, as_svg, panels
from monitor.visits.history import History, Measurement, Visit
from monitor.words import CUE_GROUPS, INDEX_NAMES
from protocol.language import Language

_MARKERS = {"up": "^", "down": "v", "same": "o", None: "o"}


def _trend(axes: Any, name: str, measurements: Sequence[Measurement], sides: Sides) -> None:
    """A visit that was compared is drawn as it was compared: on the shared sensors."""
    line_ends: dict[int, tuple[int, float]] = {}
    for each in measurements:
        number, mark = each.visit.number, sides.mark(name, each.mark(name))
        if (value := sides.value(each.indices, name)) is None:
            continue
        if change := each.changes.get(name):
            value, *band = (sides.turned(name, v) for v in (change.now, change.low, change.high))
            start = line_ends[each.baselines[0].visit.number]
            axes.fill_between([number - 0.3, number + 0.3], *band, color=PALE)
            axes.plot([start[0], number], [start[1], value], color=GREY, lw=0.8)
            line_ends[each.baselines[0].visit.number] = number, value
        line_ends[number] = number, value
        if in_doubt(each.indices, name):
            axes.plot(number, value, "x", color=GREY)
        else:
            colour = ORANGE if mark in ("up", "down") else BLUE
            axes.plot(number, value, _MARKERS[mark], color=colour, mfc=colour if mark else "white")


def _by_visit(axes: Any, visits: Sequence[Visit], translate: Language) -> None:
    axes.set(xlabel=translate("Visit"), xlim=(0.5, len(visits) + 0.5))
    axes.xaxis.set_major_locator(MaxNLocator(8, integer=True, min_n_ticks=1))


@as_svg
def side_trends(history: History, translate: Language) -> Figure:
    """The slowing asymmetry under each cue, on a scale that is even about zero."""
    figure, axes = panels(1, len(history.series), 2.3, sharey=True)
    for each, (cue, measurements) in zip(axes, history.series.items(), strict=True):
        each.axhline(0, color=GREY, lw=0.5)
        _trend(each, SIDE_INDEX, measurements, history.sides)
        each.set_title(translate(CUE_GROUPS[cue]))
        _by_visit(each, history.visits, translate)
    reach = 1.2 * max(0.5, *map(abs, axes[0].get_ylim()))
    axes[0].set(ylim=(-reach, reach), ylabel=translate("One-sided slowing"))
    sides = history.sides
    for height, side in ((0.94, sides.first), (0.03, OPPOSITE[sides.first])):
        words = translate("The {hemisphere} is slower", hemisphere=sides.name(side, translate))
        axes[0].text(0.02, height, words, color=GREY, size=7, transform=axes[0].transAxes)
    return figure


@as_svg
def index_trends(
    measurements: list[Measurement], visits: list[Visit], translate: Language
) -> Figure:
    """The spectral indices, beside the clinical scores."""
    figure, axes = panels(2, 3, 3.3, sharex=True)
    for each, name in zip(axes, SPECTRAL_INDICES, strict=False):
        _trend(each, name, measurements, Sides())
        each.set_title(INDEX_NAMES[name])
        if name in RATIO_INDICES:
            each.set_yscale("log")
            each.yaxis.set(
                major_formatter=StrMethodFormatter("{x:g}"), minor_formatter=NullFormatter()
            )
    scores = axes[-1]
    for label, field, line in (("NIHSS", "nihss", "s-"), ("Fugl-Meyer", "fugl_meyer", "D--")):
        values = ((visit.number, getattr(visit.notes, field)) for visit in visits)
        if noted := [(number, value) for number, value in values if value is not None]:
            scores.plot(*zip(*noted, strict=True), line, label=label, ms=4, lw=0.8)
            scores.legend()
    scores.set_title(translate("Clinical scores"))
    scores.yaxis.set_major_locator(MaxNLocator(5, integer=True, min_n_ticks=1))
    if not scores.lines:
        scores.set_yticks([])
        scores.text(
            0.5, 0.5, translate("none noted"), ha="center", color=GREY, transform=scores.transAxes
        )
    for each in axes[3:]:
        _by_visit(each, visits, translate)
    return figure

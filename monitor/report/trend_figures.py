"""The indices over visits, as figures."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, NullFormatter, StrMethodFormatter

from dsp.indices import SIDE_INDEX, SPECTRAL_INDICES
from models.reference import RATIO_INDICES
from monitor.findings.hemispheres import OPPOSITE, Sides, in_doubt
from monitor.report.figures import BLUE, GREY, ORANGE, PALE, as_svg, panels
from monitor.report.therapy_figures import hit_rates
from monitor.visits.history import History, Measurement, Visit
from monitor.words import CUE_GROUPS, INDEX_NAMES
from protocol.language import Language

_MARKERS = {
    "up": ("^", ORANGE),
    "down": ("v", ORANGE),
    "same": ("o", BLUE),
    None: ("o", BLUE),
    "doubt": ("x", GREY),
}


def _trend(axes: Any, name: str, measurements: Sequence[Measurement], sides: Sides) -> None:
    """A visit that was compared is drawn as it was compared: on the shared sensors."""
    line_ends: dict[int, tuple[int, float]] = {}
    lines, bands = [], []
    points: dict[str | None, list[tuple[int, float]]] = defaultdict(list)
    for each in measurements:
        number, mark = each.visit.number, sides.mark(name, each.mark(name))
        if (value := sides.value(each.indices, name)) is None:
            continue
        if change := each.changes.get(name):
            value, low, high = (
                sides.turned(name, v) for v in (change.now, change.low, change.high)
            )
            before, after, baseline = number - 0.3, number + 0.3, each.baselines[0].visit.number
            bands.append([(before, low), (after, low), (after, high), (before, high)])
            lines.append([line_ends.get(baseline, (number, value)), (number, value)])
            line_ends[baseline] = number, value
        line_ends[number] = number, value
        points["doubt" if in_doubt(each.indices, name) else mark].append((number, value))
    axes.add_collection(PolyCollection(bands, color=PALE))
    axes.add_collection(LineCollection(lines, color=GREY, lw=0.8))
    for mark, own in points.items():
        marker, colour = _MARKERS[mark]
        fill, size = colour if mark else "white", 6 if len(measurements) < 20 else 3.5
        axes.plot(*zip(*own, strict=True), marker, color=colour, mfc=fill, ms=size)


def _by_visit(axes: Any, visits: Sequence[Visit], translate: Language) -> None:
    axes.set(xlabel=translate("Visit"), xlim=(0.5, visits[-1].number + 0.5))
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
def index_trends(measurements: list[Measurement], history: History, translate: Language) -> Figure:
    """The spectral indices."""
    figure, axes = panels(2, 3, 3.3)
    for each, name in zip(axes, SPECTRAL_INDICES, strict=False):
        _trend(each, name, measurements, Sides())
        each.set_title(INDEX_NAMES[name])
        _by_visit(each, history.visits, translate)
        if name in RATIO_INDICES:
            each.set_yscale("log")
            each.yaxis.set(
                major_formatter=StrMethodFormatter("{x:g}"), minor_formatter=NullFormatter()
            )
    axes[-1].remove()
    return figure


@as_svg
def course_trends(history: History, translate: Language) -> Figure:
    """Hits beside false alarms, and the slowing asymmetry under the cue with the most visits."""
    figure, (hits, eeg) = panels(1, 2, 1.9)
    hit_rates(hits, history.therapies, translate)
    hits.legend(loc="lower center", bbox_to_anchor=(0.5, 0.97), ncols=2, fontsize=7)
    hits.set(title="", ylabel="%")
    for cue, own in sorted(history.series.items(), key=lambda item: len(item[1]))[-1:]:
        eeg.axhline(0, color=GREY, lw=0.5)
        _trend(eeg, SIDE_INDEX, own, history.sides)
        eeg.set_title(f"{translate('One-sided slowing')}, {translate(CUE_GROUPS[cue])}", size=8)
    for each in (hits, eeg):
        _by_visit(each, history.visits, translate)
    hits.set_visible(any(each.score.hand_trials for each in history.therapies))
    eeg.set_visible(bool(history.series))
    return figure

"""Where on the head a run's evidence comes from, and the therapy's trend over visits."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

from matplotlib import colormaps
from matplotlib.figure import Figure
from matplotlib.patches import Circle
from matplotlib.ticker import MaxNLocator

from dsp.head import position, region_of
from monitor.findings.evidence import by_region
from monitor.findings.hemispheres import Sides
from monitor.report.figures import BLUE, GREY, ORANGE, WIDTH_IN, as_svg, panels
from monitor.visits.history import TherapyVisit
from monitor.words import HAND_NAMES, HEMISPHERES, REGIONS
from protocol.cues import HANDS
from protocol.language import Language

_REGION_COLOURS = {"motor": "Blues", "back": "Oranges", "front": "Oranges"}
_DARKEST_SHARE = 0.25
_PURPLE, _TEAL = "#6a3d9a", "#1b8a7a"


def _seen_from_above(site: str) -> tuple[float, float]:
    """Keep distances from the crown, so that the sites near the ears do not crowd."""
    x, y, z = position(site)
    scale = math.acos(min(z, 1)) / (math.pi / 2) / (math.hypot(x, y) + 1e-9)
    return x * scale, y * scale


@as_svg
def evidence_map(evidence: Mapping[str, float], translate: Language) -> Figure:
    """Each sensor's share on the head, and beside it each region's."""
    figure = Figure((WIDTH_IN, 2.9))
    head = figure.add_axes((0, 0, 0.44, 1), xlim=(-1.4, 1.4), ylim=(-1.3, 1.35), aspect="equal")
    head.axis("off")
    head.add_patch(Circle((0, 0), 1.18, fill=False, color=GREY))
    head.plot([-0.12, 0, 0.12], [1.17, 1.31, 1.17], color=GREY, lw=1)
    for side, name in ((-1, "left"), (1, "right")):
        head.text(side * 1.05, -1.15, translate(name), ha="center", color=GREY)
    for site, share in evidence.items():
        depth = min(share / _DARKEST_SHARE, 1.0)
        at, colour = _seen_from_above(site), colormaps[_REGION_COLOURS[region_of(site)]](depth)
        head.add_patch(Circle(at, 0.122, facecolor=colour, edgecolor=GREY, lw=0.3))
        ink = "white" if depth > 0.6 else "black"
        head.text(*at, f"{site}\n{share:.0%}", ha="center", va="center", size=5.5, color=ink)
    bars = figure.add_axes((0.5, 0.12, 0.47, 0.76), xlim=(0, 1), ylim=(2.4, -0.6))
    bars.axis("off")
    for row, (region, share) in enumerate(by_region(evidence).items()):
        bars.barh(row, 1, 0.3, color="#eeeeee")
        bars.barh(row, share, 0.3, color=BLUE if region == "motor" else ORANGE)
        bars.text(0, row - 0.24, f"{translate(REGIONS[region])}: {share:.0%}", size=9.5)
    return figure


def _line(
    axes: Any,
    therapies: Sequence[TherapyVisit],
    values: Sequence[float | None],
    style: str,
    **look: str,
) -> None:
    """Join only visits with the same source, sensors and sensitivity. None breaks the line."""
    alike: dict[object, list[tuple[int, float]]] = defaultdict(list)
    for each, value in zip(therapies, values, strict=True):
        visit = each.visit
        kind = visit.source, frozenset(visit.description.channels), frozenset(each.by_level)
        alike[kind].append((visit.number, math.nan if value is None else value))
    for points in alike.values():
        axes.plot(*zip(*points, strict=True), style, ms=4.5, lw=1, clip_on=False, **look)
        look.pop("label", None)


def _percent(share: float | None) -> float | None:
    return None if share is None else 100 * share


def hit_rates(axes: Any, therapies: Sequence[TherapyVisit], translate: Language) -> None:
    """Draw hits and false alarms, in percent. An open circle is not clearly above the other."""
    hits = [_percent(each.score.hit_rate) for each in therapies]
    false = [_percent(each.score.false_rate) for each in therapies]
    _line(axes, therapies, false, "s--", color=ORANGE, label=translate("False alarms"))
    _line(axes, therapies, hits, "o-", color=BLUE, label=translate("Hits"))
    unsure = [
        rate if each.score.standing != "above_rest" else None
        for each, rate in zip(therapies, hits, strict=True)
    ]
    _line(axes, therapies, unsure, "o", color=BLUE, mfc="white")
    axes.set(title=translate("Share of judged trials, %"), ylim=(0, 100))


@as_svg
def therapy_trends(therapies: Sequence[TherapyVisit], sides: Sides, translate: Language) -> Figure:
    """Hits beside false alarms, the time to trigger, and each hand's ERD."""
    figure, axes = panels(2, 2, 4.6, sharex=True)
    visits = [each.visit for each in therapies]
    hit_rates(axes[0], therapies, translate)
    times = [each.score.median_trigger_s for each in therapies]
    _line(axes[1], therapies, times, "o-", color=GREY)
    longest_s = max(filter(None, times), default=1)
    axes[1].set(title=f"{translate('Time to trigger')}, s", ylim=(0, 1.2 * longest_s))
    axes[3].sharey(axes[2])
    for own, hand in zip(axes[2:], HANDS, strict=True):
        own.axhline(0, color=GREY, lw=0.5)
        erds = [each.results.erd.get(hand) for each in therapies]
        for side, style, colour in zip(HEMISPHERES, ("<-", ">--"), (_PURPLE, _TEAL), strict=True):
            values = [erd.of(side) if erd else None for erd in erds]
            _line(own, therapies, values, style, color=colour, label=sides.name(side, translate))
        own.set(title=f"{translate(HAND_NAMES[hand])}: ERD, %", xlabel=translate("Visit"))
    for each in (axes[0], *axes[2:]):
        each.legend(
            loc="lower center", bbox_to_anchor=(0.5, 0.99), ncols=2, fontsize=7, columnspacing=1
        )
        each.set_title(each.get_title(), pad=20)
    axes[0].set_xlim(visits[0].number - 0.5, visits[-1].number + 0.5)
    axes[0].xaxis.set_major_locator(MaxNLocator(8, integer=True, min_n_ticks=1))
    return figure

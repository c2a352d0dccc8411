"""Heads seen from above, with a number at each sensor."""

from collections.abc import Mapping
from typing import Any

from matplotlib import colormaps
from matplotlib.figure import Figure
from matplotlib.patches import Circle

from dsp.indices import BANDS, SIDE_INDEX
from dsp.montage import POSITIONS
from dsp.site_measures import site_measures
from models.reference import Reference
from monitor.messages.public import CueIndices, Spectra
from monitor.report.figures import GREY, WIDTH_IN, as_svg
from protocol.language import Language

_HEAD_SPACING = 2.55
_FULL_COLOUR_SD = 4


def _head(
    axes: Any, x: float, y: float, values: Mapping[str, tuple[str, Any]], size: float
) -> None:
    """Draw each sensor as a coloured number. Fourteen are too few to interpolate between."""
    axes.add_patch(Circle((x, y), 1.15, fill=False, color=GREY))
    axes.plot([x - 0.12, x, x + 0.12], [y + 1.14, y + 1.28, y + 1.14], color=GREY, lw=1)
    for site, (number, colour) in values.items():
        if site in POSITIONS:
            at = (x + POSITIONS[site][0], y + POSITIONS[site][1])
            axes.add_patch(Circle(at, 0.15, facecolor=colour, edgecolor=GREY, lw=0.3))
            ink = "white" if sum(colour[:3]) < 1.6 else "black"
            axes.text(*at, number, ha="center", va="center_baseline", size=size, color=ink)


def _in_colour(distances: Mapping[str, float], digits: int) -> dict[str, tuple[str, Any]]:
    colours = colormaps["RdBu_r"]
    return {
        site: (
            f"{value:+.{digits}f}" if round(value, digits) else "0",
            colours(0.5 + value / 2 / _FULL_COLOUR_SD),
        )
        for site, value in distances.items()
    }


def _name_sides(axes: Any, x: float, y: float, translate: Language) -> None:
    for side, name in ((-1, "left"), (1, "right")):
        axes.text(x + side * 0.98, y - 1.17, translate(name), ha="center", size=7, color=GREY)


def distances_of(
    spectra: Spectra, indices: CueIndices, reference: Reference
) -> dict[str, dict[str, float]]:
    """Return by measure and site the standard deviations from the healthy, where those are known.

    Under doubt, mirror sites are not set against each other.
    """
    if not indices.percentiles or not spectra.slowing:
        return {}
    return {
        measure: found
        for measure, values in site_measures(spectra.band_power, spectra.slowing).items()
        if not (indices.doubts and measure == SIDE_INDEX)
        and (found := reference.distances(measure, values, indices.eyes))
    }


@as_svg
def slowing_maps(distances: Mapping[str, Mapping[str, float]], translate: Language) -> Figure:
    """Where the head is slower than in healthy people, and than its own mirror image."""
    titles = {
        "slowing": translate("Slower than in healthy people"),
        SIDE_INDEX: translate("Slower than its mirror sensor"),
    }
    shown = [measure for measure in titles if measure in distances]
    figure = Figure((WIDTH_IN, 2.75))
    axes = figure.add_axes((0, 0, 1, 1), xlim=(-3.9, 3.9), ylim=(-1.3, 1.65), aspect="equal")
    axes.axis("off")
    for column, measure in enumerate(shown):
        x = 3.4 * (column - (len(shown) - 1) / 2)
        _head(axes, x, 0, _in_colour(distances[measure], 1), size=6.5)
        axes.text(x, 1.42, titles[measure], ha="center", weight="bold")
        _name_sides(axes, x, 0, translate)
    return figure


@as_svg
def band_maps(
    band_power: Mapping[str, Mapping[str, float]],
    distances: Mapping[str, Mapping[str, float]],
    translate: Language,
) -> Figure:
    """Above: each band's share of a sensor's power. Below: how far that is from the healthy."""
    rows = {0.0: translate("Share of power, %")}
    if distances:
        rows[-2.6] = translate("From healthy, SD")
    figure = Figure((WIDTH_IN, 0.2 + 1.78 * len(rows)))
    axes = figure.add_axes(
        (0, 0, 1, 1), xlim=(-1.7, 9.0), ylim=(min(rows) - 1.3, 1.65), aspect="equal"
    )
    axes.axis("off")
    for column, (band, (low, high)) in enumerate(BANDS.items()):
        x = column * _HEAD_SPACING
        shares = {site: powers[band] / sum(powers.values()) for site, powers in band_power.items()}
        blues = {
            site: (f"{100 * s:.0f}", colormaps["Blues"](s / 0.8)) for site, s in shares.items()
        }
        _head(axes, x, 0, blues, size=6)
        if distances:
            _head(axes, x, -2.6, _in_colour(distances.get(band, {}), 0), size=6)
        axes.text(x, 1.42, f"{band} {low}–{high} Hz", ha="center", weight="bold")
        _name_sides(axes, x, 0, translate)
    for y, title in rows.items():
        axes.text(-1.5, y, title, rotation=90, ha="center", va="center")
    return figure

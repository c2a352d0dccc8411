"""The figures of a run's report."""

from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure
from matplotlib.patches import Circle
from matplotlib.ticker import NullFormatter, StrMethodFormatter

from dsp.indices import BANDS
from dsp.montage import POSITIONS, mirror_pairs
from dsp.spectra import FREQS, bins
from dsp.units import Array
from dsp.wavelets import LEAF_BANDS
from monitor.messages.public import Spectra
from monitor.pipeline.measures import SPECTRUM_HZ
from monitor.report.figures import BLUE, GREY, ORANGE, WIDTH_IN, as_svg, panels
from monitor.words import CUE_GROUPS, LABELS
from protocol.language import Language

_MAX_POINTS, _LEAST_STEP_S = 300, 3
_LINES = ("-", "--", ":", "-.")
_HEAD_SPACING = 2.55


def _head(axes: Any, x: float, y: float, values: dict[str, tuple[str, Any]]) -> None:
    """Draw each sensor as a coloured number. Fourteen are too few to interpolate between."""
    axes.add_patch(Circle((x, y), 1.15, fill=False, color=GREY))
    axes.plot([x - 0.12, x, x + 0.12], [y + 1.14, y + 1.28, y + 1.14], color=GREY, lw=1)
    for site, (number, colour) in values.items():
        if site in POSITIONS:
            at = (x + POSITIONS[site][0], y + POSITIONS[site][1])
            axes.add_patch(Circle(at, 0.15, facecolor=colour, edgecolor=GREY, lw=0.3))
            axes.text(
                *at,
                number,
                ha="center",
                va="center_baseline",
                size=6,
                color="white" if sum(colour[:3]) < 1.6 else "black",
            )


@as_svg
def head_maps(band_power: dict[str, dict[str, float]], translate: Language) -> Figure:
    """Above: each band's share of a sensor's power. Below: its excess over the mirror sensor."""
    figure = Figure((WIDTH_IN, 3.75))
    axes = figure.add_axes((0, 0, 1, 1), xlim=(-1.7, 9.0), ylim=(-3.9, 1.65), aspect="equal")
    axes.axis("off")
    for column, band in enumerate(BANDS):
        x = column * _HEAD_SPACING
        shares = {site: powers[band] / sum(powers.values()) for site, powers in band_power.items()}
        _head(
            axes,
            x,
            0,
            {
                site: (f"{100 * share:.0f}", colormaps["Blues"](share / 0.8))
                for site, share in shares.items()
            },
        )
        excess = {}
        for left, right in mirror_pairs(list(band_power)):
            excess[right] = (band_power[right][band] - band_power[left][band]) / (
                band_power[right][band] + band_power[left][band]
            )
            excess[left] = -excess[right]
        _head(
            axes,
            x,
            -2.6,
            {
                site: (f"{round(100 * value):+d}", colormaps["RdBu_r"](0.5 + value / 1.6))
                for site, value in excess.items()
            },
        )
        axes.text(
            x, 1.42, f"{band} {BANDS[band][0]}–{BANDS[band][1]} Hz", ha="center", weight="bold"
        )
        for side, name in ((-1, "left"), (1, "right")):
            axes.text(x + side * 0.98, -1.17, translate(name), ha="center", size=7, color=GREY)
    for y, title in ((0, translate("Share of power, %")), (-2.6, translate("Asymmetry, %"))):
        axes.text(-1.5, y, title, rotation=90, ha="center", va="center")
    return figure


@as_svg
def spectra(by_cue: dict[str, Spectra], translate: Language) -> Figure:
    """Each hemisphere's mean spectrum."""
    figure, axes = panels(1, len(by_cue), 2.1, sharey=True)
    for each, (cue, sides) in zip(axes, by_cue.items(), strict=True):
        each.axvspan(*BANDS["alpha"], color="#f0f0f0")
        for side, density, colour, line in (
            ("left", sides.left, BLUE, "-"),
            ("right", sides.right, ORANGE, "--"),
        ):
            each.semilogy(
                FREQS[bins(*SPECTRUM_HZ)], density, line, color=colour, label=translate(side)
            )
        each.set(title=translate(CUE_GROUPS[cue]), xlabel="Hz", xlim=(1, 30))
        each.yaxis.set(major_formatter=StrMethodFormatter("{x:g}"), minor_formatter=NullFormatter())
        each.legend()
    axes[0].set_ylabel("µV²/Hz")
    return figure


def _thinned(rows: list[list[float]]) -> tuple[Array, Array]:
    """Average one row a second into a few hundred; return the minutes and the means."""
    step = max(len(rows) // _MAX_POINTS, _LEAST_STEP_S)
    values, starts = np.array(rows), np.arange(0, len(rows), step)
    counts = np.add.reduceat(~np.isnan(values), starts, dtype=float)
    means = np.add.reduceat(np.nan_to_num(values), starts) / np.where(counts > 0, counts, np.nan)
    return (starts + step / 2) / 60, means


@as_svg
def over_time(
    wavelets: list[list[float]],
    models: dict[str, tuple[list[str], list[list[float]]]],
    translate: Language,
) -> Figure:
    """Wavelet bands, and each model's probabilities. NaN rows were withheld, and leave a gap."""
    figure, axes = panels(1 + len(models), 1, 0.3 + 1.4 * (1 + len(models)), sharex=True)
    series = [(translate("Wavelet bands, share of power"), list(LEAF_BANDS), wavelets)]
    series += [
        (
            f"{name}: {translate('probability')}",
            [translate(LABELS.get(label, label)) for label in labels],
            rows,
        )
        for name, (labels, rows) in models.items()
    ]
    for each, (title, names, rows) in zip(axes, series, strict=True):
        minutes, means = _thinned(rows)
        lines = [
            each.plot(minutes, means[:, at], _LINES[at % len(_LINES)], lw=1.2, marker=".", ms=1.5)[
                0
            ]
            for at in range(len(names))
        ]
        each.set(ylim=(-0.03, 1.03), xlim=(0, len(wavelets) / 60))
        each.set_title(title[:60], loc="left")
        each.legend(
            lines, [name[:30] for name in names], loc="center left", bbox_to_anchor=(1, 0.5)
        )
    axes[-1].set_xlabel(translate("minutes"))
    return figure

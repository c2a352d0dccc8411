"""The figures of a run's report."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter, StrMethodFormatter

from dsp.indices import BANDS
from dsp.spectra import FREQS, bins
from dsp.units import Array
from dsp.wavelets import LEAF_BANDS
from monitor.findings.hemispheres import Sides
from monitor.messages.public import Spectra
from monitor.pipeline.index_values import SPECTRUM_HZ
from monitor.report.figures import BLUE, ORANGE, as_svg, panels
from monitor.words import CUE_GROUPS
from protocol.language import Language

_MAX_POINTS, _LEAST_STEP_S = 300, 3
_LINES = ("-", "--", ":", "-.")


@as_svg
def spectra(by_cue: dict[str, Spectra], sides: Sides, translate: Language) -> Figure:
    """Each hemisphere's mean spectrum."""
    figure, axes = panels(1, len(by_cue), 2.1, sharey=True)
    for each, (cue, own) in zip(axes, by_cue.items(), strict=True):
        each.axvspan(*BANDS["alpha"], color="#f0f0f0")
        for side, density, colour, line in (
            ("left", own.left, BLUE, "-"),
            ("right", own.right, ORANGE, "--"),
        ):
            each.semilogy(
                FREQS[bins(*SPECTRUM_HZ)],
                density,
                line,
                color=colour,
                label=sides.name(side, translate),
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
    """Wavelet bands, and each model's curves. NaN rows were withheld, and leave a gap."""
    figure, axes = panels(1 + len(models), 1, 0.3 + 1.4 * (1 + len(models)), sharex=True)
    series = [(translate("Wavelet bands, share of power"), list(LEAF_BANDS), wavelets)]
    series += [(title, names, rows) for title, (names, rows) in models.items()]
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
            lines, [name[:40] for name in names], loc="center left", bbox_to_anchor=(1, 0.5)
        )
    axes[-1].set_xlabel(translate("minutes"))
    return figure

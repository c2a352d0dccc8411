"""What was measured: indices and band powers."""

from dsp.indices import BANDS, SCALAR_INDICES
from monitor.findings.hemispheres import headline, place
from monitor.outputs.dashboard.rows import (
    CAUTION,
    GOOD,
    QUIET,
    Row,
    bar,
    heading,
    sparkline,
    text,
)
from monitor.outputs.dashboard.state import State
from monitor.words import INDEX_NAMES, index_text
from protocol.language import Language

_TREND_FROM_COLUMN = 42


def _index_row(state: State, translate: Language, name: str, width: int) -> Row:
    indices = state.indices
    if indices is None or (value := indices.value(name)) is None:
        return text(f"{INDEX_NAMES[name]:9}{'–':>6}", QUIET)
    row = text(f"{INDEX_NAMES[name]:9}") + text(f"{index_text(name, value):>6} ", "bold")
    history = [each.value(name) for each in list(state.trends)]
    step = max(len(history) // max(width - _TREND_FROM_COLUMN, 1), 1)
    trend = history[::-step][: max(width - _TREND_FROM_COLUMN, 0)][::-1]
    limits = [value, *(each for each in trend if each is not None)]
    if state.began and (found := place(indices, name)):
        low, high = state.began.reference.healthy_range(name, indices.eyes, indices.clean_s)
        limits += [low, high]
        row += text(f"{translate(found):9}", GOOD if found == "within" else CAUTION)
        row += text(f"{index_text(name, low):>6} … {index_text(name, high):8}", QUIET)
    return row + text(sparkline(trend, min(limits), max(limits)), "cyan")


def _side_row(state: State, translate: Language) -> Row:
    indices = state.indices
    if indices is None or (words := headline(indices, translate)) is None:
        return text(f"{translate('Slower hemisphere')}: –", QUIET)
    return text(words, f"bold {CAUTION if indices.doubts or indices.slower_side else GOOD}")


def index_panel(state: State, translate: Language, width: int, *, tall: bool) -> list[Row]:
    """Return the slower hemisphere, then each index with its place, its range and its trend."""
    indices = state.indices
    if indices is None or indices.reason:
        reason = indices.reason if indices else None
        title = f"{translate('Indices')}: {translate(reason or 'none')}"
    elif indices.percentiles:
        title = translate("Indices of {seconds} s, healthy range, trend", seconds=indices.clean_s)
    else:
        title = translate(
            "Indices of {seconds} s (no range for these sites)", seconds=indices.clean_s
        )
    return [
        heading(title, width),
        _side_row(state, translate),
        *(
            _index_row(state, translate, name, width)
            for name in SCALAR_INDICES
            if tall or name != "slowing"
        ),
    ]


def band_panel(state: State, translate: Language, width: int, *, tall: bool) -> list[Row]:
    """Return the relative band powers, as bars or in one row, and mu ERD where there is room."""
    indices = state.indices
    shares = (indices.relative_power if indices else None) or {}
    percents = {band: f"{shares[band]:4.0%}" if shares else "   –" for band in BANDS}
    if not tall:
        cells = [
            text(f"{band} ")
            + text(sparkline([shares.get(band)], 0, 0.6), "cyan")
            + text(f"{percents[band]}  ", "bold")
            for band in BANDS
        ]
        return [[segment for cell in cells for segment in cell]]
    rows = [
        text(f"{band:6}{percents[band]} ") + bar(shares.get(band, 0), width - 11, "cyan")
        for band in BANDS
    ]
    changes = (indices.erd if indices else None) or {}
    erd = "  ".join(f"{site} {change:+.0f}%" for site, change in changes.items())
    return [heading(translate("Band power"), width), *rows, text(f"mu ERD {erd or '–'}")]

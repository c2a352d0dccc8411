"""What was measured: indices and band powers."""

from dsp.indices import BAND_OF_ASYMMETRY, BANDS, SIDE_INDEX, SPECTRAL_INDICES
from monitor.findings.hemispheres import IN_DOUBT, UNCLEAR, headline
from monitor.outputs.dashboard.rows import (
    CAUTION,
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
# A narrow window keeps these of the researcher's indices.
_FEW = ("pdbsi", "dar")
_MARKS = {"low": "↓", "high": "↑", IN_DOUBT: "?"}


def _index_row(state: State, translate: Language, name: str, width: int) -> Row:
    indices, sides = state.indices, state.sides
    title = (
        translate("Slow {difference}", difference=sides.difference)
        if name == SIDE_INDEX
        else translate(INDEX_NAMES[name])
    )
    if indices is None or (value := sides.value(indices, name)) is None:
        return text(f"{title:9}{'–':>6}", QUIET)
    row = text(f"{title:9}") + text(f"{index_text(name, value):>6} ", "bold")
    history = [sides.value(each, name) for each in list(state.trends)]
    step = max(len(history) // max(width - _TREND_FROM_COLUMN, 1), 1)
    trend = history[::-step][: max(width - _TREND_FROM_COLUMN, 0)][::-1]
    limits = [value, *(each for each in trend if each is not None)]
    if state.began and (found := sides.place(indices, name)):
        low, high = sides.healthy_range(state.began.reference, indices, name)
        limits += [low, high]
        # After a stroke, a value like healthy people's is no good news.
        row += text(f"{translate(found):9}", "" if found in ("within", UNCLEAR) else CAUTION)
        row += text(f"{index_text(name, low):>6} … {index_text(name, high):8}", QUIET)
    return row + text(sparkline(trend, min(limits), max(limits)), "cyan")


def _side_row(state: State, translate: Language) -> Row:
    indices = state.indices
    if indices is None or (words := headline(indices, state.sides, translate)) is None:
        return text(f"{translate('Slower hemisphere')}: –", QUIET)
    return text(words, CAUTION if indices.doubts or indices.slower_side else "bold")


def _band_rows(state: State, translate: Language, *, with_shares: bool) -> list[Row]:
    """Return a small table: by how much one hemisphere has more of each band than the other."""
    indices, sides = state.indices, state.sides
    more = text(f"{translate('Power')} {sides.difference}".ljust(10))
    for name in BAND_OF_ASYMMETRY:
        value = sides.value(indices, name) if indices else None
        mark = _MARKS.get(sides.place(indices, name) or "", " ") if indices else " "
        more += text(f"{'–' if value is None else index_text(name, value):>7}", "bold")
        more += text(f" {mark}", CAUTION)
    rows = [text(" " * 10 + "".join(f"{band:>7}  " for band in BANDS), QUIET), more]
    if with_shares:
        cells = "".join(f"{share:>7}  " for share in _shares(state).values())
        rows.append(text(f"{translate('Share'):10}{cells}"))
    return rows


def _shares(state: State) -> dict[str, str]:
    shares = state.indices.relative_power if state.indices else None
    return {band: f"{shares[band]:.0%}" if shares else "–" for band in BANDS}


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
        *(_index_row(state, translate, name, width) for name in (SIDE_INDEX, "slowing")),
        *_band_rows(state, translate, with_shares=not tall),
        *(
            _index_row(state, translate, name, width)
            for name in (SPECTRAL_INDICES if tall else _FEW)
        ),
    ]


def band_panel(state: State, translate: Language, width: int) -> list[Row]:
    """Return the relative band powers as bars, and mu ERD."""
    indices = state.indices
    shares = (indices.relative_power if indices else None) or {}
    rows = [
        text(f"{band:6}{percent:>4} ") + bar(shares.get(band, 0), width - 11, "cyan")
        for band, percent in _shares(state).items()
    ]
    changes = (indices.erd if indices else None) or {}
    erd = "  ".join(f"{site} {change:+.0f}%" for site, change in changes.items())
    return [heading(translate("Band power"), width), *rows, text(f"mu ERD {erd or '–'}")]

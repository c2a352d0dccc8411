"""The signal itself: the head map of contact quality, and the traces."""

import re

import numpy as np

from dsp.montage import EPOC
from dsp.quality import GOOD as GOOD_VERDICT
from dsp.quality import SENSOR_IN_PLACE, fast_median
from monitor.outputs.dashboard.rows import BAD, CAUTION, GOOD, QUIET, Row, braille, heading, text
from monitor.outputs.dashboard.state import TRACE_HOPS, State
from monitor.words import DOUBTS, FAULT_ADVICE
from protocol.language import Language

HEAD_WIDTH, HEAD_HEIGHT = 26, 10
_HEAD = (
    "     ╭──────/\\──────╮     ",
    "   ╭─╯ AF3_    AF4_ ╰─╮   ",
    "  ╭╯F7_  F3_  F4_  F8_╰╮  ",
    "  │  FC5_        FC6_  │  ",
    "  │ T7_            T8_ │  ",
    "  ╰╮  P7_        P8_  ╭╯  ",
    "   ╰───╮ O1_  O2_ ╭───╯   ",
)
_TRACE_UV = 30
_FIRST_TRACES = ("FC5", "FC6", "O1", "O2")


def _sensor(site: str, verdict: str | None) -> Row:
    if verdict in (None, "settling"):
        return text(f"{site}?", QUIET)
    if verdict in DOUBTS:
        return text(f"{site}!", f"{CAUTION} reverse")
    if verdict in SENSOR_IN_PLACE:
        return text(f"{site}✓", GOOD) if verdict == GOOD_VERDICT else text(f"{site}~", CAUTION)
    return text(f"{site}✗", f"{BAD} reverse")


def _drawn_head(channels: tuple[str, ...], verdicts: dict[str, str]) -> list[Row]:
    rows = []
    for line in _HEAD:
        row: Row = []
        for part in re.split(r"(\w+_)", line):
            if not part.endswith("_"):
                row += text(part, QUIET)
            else:
                row += (
                    _sensor(part[:-1], verdicts.get(part[:-1]))
                    if part[:-1] in channels
                    else text(" " * len(part))
                )
        rows.append(row)
    return rows


def _listed_sensors(channels: tuple[str, ...], verdicts: dict[str, str]) -> list[Row]:
    """Other montages have no drawing. If they do not all fit, the faulty ones come first."""
    order = (
        channels
        if len(channels) <= 4 * len(_HEAD)
        else sorted(channels, key=lambda s: verdicts.get(s) in SENSOR_IN_PLACE)
    )
    cells = [_sensor(site, verdicts.get(site)) + text(" " * (5 - len(site))) for site in order]
    return [
        [segment for cell in cells[4 * at : 4 * at + 4] for segment in cell]
        for at in range(len(_HEAD))
    ]


def head_panel(state: State, translate: Language) -> list[Row]:
    """Return the head seen from above, with the patient's left on the left, and what to do."""
    channels = state.began.channels if state.began else EPOC
    verdicts = dict(state.quality.channels) if state.quality else {}
    for site, kind in state.quality.suspects.items() if state.quality else ():
        if verdicts.get(site) in SENSOR_IN_PLACE:
            verdicts[site] = kind
    sensors = (_drawn_head if set(channels) <= set(EPOC) else _listed_sensors)(channels, verdicts)
    left, right = translate("left"), translate("right")
    sides = text(f"{left:<7}╰──────────╯{right:>7}", QUIET) if set(channels) <= set(EPOC) else []
    faults = sorted(
        (verdict in SENSOR_IN_PLACE, verdict in DOUBTS, verdict != "drying", site)
        for site, verdict in verdicts.items()
        if verdict != GOOD_VERDICT
    )
    advice = text(translate("all sensors good"), GOOD) if verdicts else []
    if faults:
        in_place, mild, _, site = faults[0]
        everywhere = len(set(verdicts.values())) == 1
        words = translate(FAULT_ADVICE[verdicts[site]])
        advice = text(
            words if everywhere else f"{site} {words}", CAUTION if in_place or mild else BAD
        )
    return [heading(translate("Contact"), HEAD_WIDTH), *sensors, sides, advice]


def trace_panel(state: State, translate: Language, width: int, height: int) -> list[Row]:
    """Return as many channels as fit, the motor and visual ones first."""
    rows = [heading(translate("Signal, 4 s, ±{size} µV", size=_TRACE_UV), width)]
    hops, channels = list(state.traces), state.began.channels if state.began else ()
    if not hops or height < 2 or width < 8:
        return rows
    lines_each = 2 if height > 12 else 1
    wanted = sorted(channels, key=lambda site: (*_FIRST_TRACES, site).index(site))[
        : (height - 1) // lines_each
    ]
    shown = [site for site in channels if site in wanted]
    signal = np.hstack(hops)
    # As recorded, the side away from the headset's reference would always look larger.
    signal = (signal - fast_median(signal, 0))[[channels.index(site) for site in shown]]
    filled = max((width - 5) * len(hops) // TRACE_HOPS, 1)
    for site, lines in zip(shown, braille(signal / _TRACE_UV, filled, lines_each), strict=True):
        for at, line in enumerate(lines):
            rows.append(text(f"{site * (at == 0):5}") + text(line.rjust(width - 5), "cyan"))
    return rows

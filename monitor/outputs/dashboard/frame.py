"""Laying the panels out on a screen of any size."""

import textwrap

from monitor.messages.blocks import Block
from monitor.messages.warnings import BROKER_FAULTS, WarningCode
from monitor.outputs.dashboard.cue_panel import cue_panel
from monitor.outputs.dashboard.dose_panel import key_news, key_row
from monitor.outputs.dashboard.label_panel import label_line, label_panel
from monitor.outputs.dashboard.result_panels import band_panel, index_panel
from monitor.outputs.dashboard.rows import (
    ALERT,
    BAD,
    CAUTION,
    GOOD,
    QUIET,
    Row,
    beside,
    fit,
    spread,
    text,
    wrapped,
)
from monitor.outputs.dashboard.signal_panels import HEAD_HEIGHT, HEAD_WIDTH, head_panel, trace_panel
from monitor.outputs.dashboard.state import State
from monitor.outputs.dashboard.therapy_panel import finding_rows, therapy_rows
from monitor.text import clock, printable
from monitor.words import SOURCES
from protocol.language import Language

_ROOMY_WIDTH, _ROOMY_HEIGHT = 110, 32
_BAND_WIDTH = 28
_LABEL_HEIGHT = 3
# In less, warnings could push the cue off the screen.
SMALLEST_WINDOW = (20, 12)


def _header(state: State, translate: Language, width: int) -> Row:
    status = state.status
    source = []
    if state.source is not None:
        style = GOOD if state.source == "live" else ALERT
        source = text(f" {translate(SOURCES[state.source])} ", style)
    # The id first, since a narrow window cuts the end off.
    parts = (state.began.headset if state.began else "", status.route if status else None)
    route = "  ".join(filter(None, parts))
    names = f"{translate('Patient')} {state.patient[:24]}  {translate('Bed')} {state.bed}  {route}"
    return spread(
        text(names, "bold"),
        source + text(f" {translate(status.state if status else 'waiting')} {clock(state.t)}"),
        width,
    )


def _warnings(state: State, translate: Language, width: int) -> list[Row]:
    if (status := state.status) is None:
        return []
    warnings = [translate.filled(warning) for warning in status.warnings]
    if Block.STOP_KEY in status.blocked_by:
        warnings.insert(0, translate("TRIGGERS STOPPED. Press a to allow them again."))
    rows = [row for each in warnings for row in wrapped(f"! {each}", width, f"{BAD} reverse")]
    return rows[:5] + _page_advice(state, translate, width)


def _briefing(state: State, width: int, room: int) -> list[Row]:
    """Take rows from the longest line until all fit. A line that is cut says so."""
    if room < len(state.briefing) or (state.view is not None and not state.view.checking_contact):
        return []
    lines = [textwrap.wrap(printable(line), max(width - 2, 1)) for line in state.briefing]
    while sum(map(len, lines)) > room:
        longest = max(lines, key=len)
        longest[-2:] = [f"{longest[-2]} …"]
    return [text(row, "bold") for line in lines for row in line]


def _page_advice(state: State, translate: Language, width: int) -> list[Row]:
    address, drawing, sound, checking_sound = state.page
    if checking_sound:
        return wrapped(translate("Enter skips the sound check."), width, CAUTION)
    if address is not None and not drawing:
        return wrapped(f"{translate('Press b to open it, or go to')} {address}", width, CAUTION)
    if drawing and not sound and state.status and not state.status.paused:
        silent = translate("The page is silent until it is clicked, so this terminal rings.")
        return wrapped(silent, width, CAUTION)
    return []


def _footer(state: State, translate: Language, width: int) -> list[Row]:
    status = state.status
    codes = status.warning_codes if status else ()
    if state.mqtt is None:
        mqtt = text(f"MQTT {translate('off')}", QUIET)
    elif BROKER_FAULTS.isdisjoint(codes):
        mqtt = text(f"MQTT ✓ {state.mqtt}", GOOD)
    else:
        mqtt = text(f"MQTT ✗ {state.mqtt}", BAD)
    if status and status.device:
        style, sign = (GOOD, "✓") if status.device == "ready" else (BAD, "✗")
        mqtt = text(f"{translate('Device')} {sign}", style) + text("   ") + mqtt
    elif state.mqtt is not None and state.began and state.began.protocol.has_trials:
        mqtt = text(f"{translate('Device')} ?", CAUTION) + text("   ") + mqtt
    if state.began is None or not state.began.recording:
        saving = text(translate("Not recording"), QUIET)
    elif WarningCode.NOT_SAVING in codes:
        saving = text(f"{translate('Recording')} ✗", BAD)
    else:
        saving = text(f"{translate('Recording')} ✓", GOOD)
    if state.n_marks:
        saving += text(f"   {translate('Mark')} {state.n_marks}", "bold")
    gaps, overruns = (status.gaps, status.overruns) if status else (0, 0)
    losses = text(
        translate("Gaps {gaps}  Overruns {overruns}", gaps=gaps, overruns=overruns),
        CAUTION if gaps or overruns else "",
    )
    keys = translate("Space pause   s stop triggers   v patient view   q quit")
    other_screen = translate("t cues here") if state.page.address else translate("b browser")
    return [
        spread(saving + text("   ") + mqtt, losses, width),
        text(f"{keys}   {translate('m mark')}   {other_screen}", QUIET),
        *(key_row(state, translate) if state.began and state.began.protocol.has_trials else ()),
    ]


def _measurements(state: State, translate: Language, width: int, height: int) -> list[Row]:
    head = (head_panel(state, translate), HEAD_WIDTH)
    rest = width - HEAD_WIDTH - 2
    if width >= _ROOMY_WIDTH:
        middle = rest - _BAND_WIDTH - 2
        right = beside(
            (index_panel(state, translate, middle, tall=True), middle),
            (band_panel(state, translate, _BAND_WIDTH), _BAND_WIDTH),
        )
    else:
        right = index_panel(state, translate, rest, tall=False)
    return beside(
        head, ([*right, *trace_panel(state, translate, rest, height - len(right))], rest)
    )[:height]


def _body(
    state: State, translate: Language, width: int, height: int
) -> tuple[list[Row], list[Row]]:
    """Return the measurements and the therapy, which share what the cue and the warnings leave."""
    if therapy := therapy_rows(state, translate, width, height):
        therapy += finding_rows(state, translate, width, height - len(therapy) - HEAD_HEIGHT - 1)
        room = height - len(therapy)
        # The advice on contact, in the head's last row, matters more than a label.
        labels = [label_line(state, translate, width)] if room > HEAD_HEIGHT else []
        return _measurements(state, translate, width, room - len(labels)) + labels, therapy
    kept = max(min(_LABEL_HEIGHT, height), 0)
    labels = label_panel(state, translate, width, max(height - HEAD_HEIGHT, kept)) if kept else []
    return _measurements(
        state, translate, width, max(height - max(len(labels), kept), 0)
    ) + labels, []


def draw(state: State, translate: Language, width: int, height: int) -> list[Row]:
    """Return exactly ``height`` rows of ``width`` cells. Warnings come before measurements."""
    warnings = _warnings(state, translate, width)
    if state.patient_view:
        bottom = [
            *warnings,
            text(translate("v therapist's view   s stop triggers   q quit"), QUIET),
        ]
        top = cue_panel(state, translate, width, max(min(height // 2, 10), 1))
        top = [text("")] * ((height - len(top) - len(bottom)) // 2) + top
    else:
        top = [
            _header(state, translate, width),
            *cue_panel(state, translate, width, 5 if height >= _ROOMY_HEIGHT else 3),
        ]
        bottom = [*key_news(state, translate, width), *warnings, *_footer(state, translate, width)]
        room = height - len(top) - len(bottom)
        if therapy := _briefing(state, width, room - HEAD_HEIGHT):  # the sensors come first
            measurements = _measurements(state, translate, width, room - len(therapy))
        else:
            measurements, therapy = _body(state, translate, width, room)
        top, bottom = top + measurements, therapy + bottom
    rows = (top + [text("")] * height)[: max(height - len(bottom), 0)] + bottom
    return [fit(row, width) for row in rows[:height]]

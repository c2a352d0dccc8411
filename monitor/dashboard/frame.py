"""Laying the panels out on a screen of any size."""

from monitor.dashboard.cue_panel import cue_panel
from monitor.dashboard.result_panels import band_panel, index_panel, label_panel, therapy_rows
from monitor.dashboard.rows import (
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
from monitor.dashboard.signal_panels import HEAD_HEIGHT, HEAD_WIDTH, head_panel, trace_panel
from monitor.dashboard.state import State
from monitor.run.archive import NOT_SAVING
from monitor.text import clock
from monitor.words import SOURCES
from protocol.language import Language

_ROOMY_WIDTH, _ROOMY_HEIGHT = 110, 32
_BAND_WIDTH = 28


def _header(state: State, say: Language, width: int) -> Row:
    status = state.get("status")
    source = text(f" {say(SOURCES[state.source])} ", GOOD if state.source == "live" else ALERT)
    route = f"{status.get('route') or ''} {state.get('about').get('stream', '')}"
    names = f"{say('Patient')} {state.patient[:24]}  {say('Bed')} {state.bed}  {route}"
    return spread(
        text(names, "bold"),
        source + text(f" {say(status.get('state', 'waiting'))} {clock(status.get('t', 0))}"),
        width,
    )


def _warnings(state: State, say: Language, width: int) -> list[Row]:
    status = state.get("status")
    warnings = [say(warning) for warning in status.get("warnings", [])]
    if not status.get("triggers_allowed", True):
        warnings.insert(0, say("TRIGGERS STOPPED. Press a to allow them again."))
    return [
        row for warning in warnings for row in wrapped(f"! {warning}", width, f"{BAD} reverse")
    ][:5]


def _footer(state: State, say: Language, width: int) -> list[Row]:
    status, about = state.get("status"), state.get("about")
    warnings = " ".join(status.get("warnings", []))
    if state.mqtt is None:
        mqtt = text(f"MQTT {say('off')}", QUIET)
    else:
        mqtt = (
            text(f"MQTT ✗ {state.mqtt}", BAD)
            if "MQTT" in warnings
            else text(f"MQTT ✓ {state.mqtt}", GOOD)
        )
    if not about.get("recording"):
        saving = text(say("Not recording"), QUIET)
    else:
        saving = (
            text(f"{say('Recording')} ✗", BAD)
            if NOT_SAVING in warnings
            else text(f"{say('Recording')} ✓", GOOD)
        )
    gaps, overruns = status.get("gaps", 0), status.get("overruns", 0)
    losses = text(
        say("Gaps {gaps}  Overruns {overruns}", gaps=gaps, overruns=overruns),
        CAUTION if gaps or overruns else "",
    )
    keys = say("Space pause   s stop triggers   v patient view   q quit")
    return [spread(saving + text("   ") + mqtt, losses, width), text(keys, QUIET)]


def _measurements(state: State, say: Language, width: int, height: int) -> list[Row]:
    head = (head_panel(state, say), HEAD_WIDTH)
    rest = width - HEAD_WIDTH - 2
    if width >= _ROOMY_WIDTH:
        middle = rest - _BAND_WIDTH - 2
        right = beside(
            (index_panel(state, say, middle), middle),
            (band_panel(state, say, _BAND_WIDTH, tall=True), _BAND_WIDTH),
        )
    else:
        right = [*index_panel(state, say, rest), *band_panel(state, say, rest, tall=False)]
    return beside(head, ([*right, *trace_panel(state, say, rest, height - len(right))], rest))[
        :height
    ]


def draw(state: State, say: Language, width: int, height: int) -> list[Row]:
    """Return exactly ``height`` rows of ``width`` cells. Warnings come before measurements."""
    warnings = _warnings(state, say, width)
    if state.patient_view:
        bottom = [*warnings, text(say("v therapist's view   s stop triggers   q quit"), QUIET)]
        top = cue_panel(state, say, width, max(min(height // 2, 10), 1))
        top = [text("")] * ((height - len(top) - len(bottom)) // 2) + top
    else:
        top = [
            _header(state, say, width),
            *cue_panel(state, say, width, 5 if height >= _ROOMY_HEIGHT else 3),
        ]
        bottom = [*therapy_rows(state, say, width), *warnings, *_footer(state, say, width)]
        room = height - len(top) - len(bottom)
        labels = label_panel(state, say, width, max(room - HEAD_HEIGHT, min(room, 3)))
        top += _measurements(state, say, width, max(room - max(len(labels), 3), 0)) + labels
    rows = (top + [text("")] * height)[: max(height - len(bottom), 0)] + bottom
    return [fit(row, width) for row in rows[:height]]

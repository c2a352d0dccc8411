"""Watching a ward: every bed of one broker on a screen, or as lines."""

import math
import sys
from contextlib import ExitStack

from rich.console import Console

from acquisition.system import monotonic
from monitor.errors import UsageError
from monitor.log import keeping_log
from monitor.outputs.background import Background
from monitor.outputs.dashboard.keyboard import Keyboard
from monitor.outputs.dashboard.terminal import full_screen
from monitor.outputs.dashboard.ward_frame import draw_ward
from monitor.outputs.mqtt.client import log_loop_error, tls_refusal
from monitor.outputs.mqtt.settings import MqttSettings
from monitor.outputs.mqtt.ward import Ward, WardState
from monitor.signals import stopping_on_signals
from protocol.records import to_json

_FIRST_ATTEMPT_S = 2.0


def _as_text(state: WardState, address: str) -> str:
    rows = draw_ward(state, address, 100, len(state.beds) + 3)
    return "\n".join("".join(segment.text for segment in row).rstrip() for row in rows)


def watch_ward(broker: MqttSettings | None, duration_s: float | None, *, json: bool) -> None:
    """Show the beds until the time is up, or the user ends it."""
    if broker is None:
        raise UsageError("There is nothing to watch with MQTT off. Give --mqtt mqtt://HOST:PORT.")
    ward, console = Ward(), Console()
    with keeping_log(broker.password), stopping_on_signals() as stop, ExitStack() as stack:
        stack.callback(Background(ward.listen(broker), "mqtt", log_loop_error).stop, 0)
        ward.tried.wait(_FIRST_ATTEMPT_S)
        if not ward.connected and (refused := ward.refusal or tls_refusal(broker)):
            raise UsageError(refused)
        show = None
        if sys.stdout.isatty() and not json:
            stack.callback(Keyboard(lambda key: stop.set() if key == "q" else None).close)
            show = stack.enter_context(full_screen(console))
        end, last = monotonic() + (duration_s or math.inf), False
        while not last:
            last = stop.is_set() or monotonic() >= end
            state = ward.state()
            if show:
                show(draw_ward(state, broker.address, *console.size))
            else:
                print(to_json(state) if json else _as_text(state, broker.address), flush=True)
            stop.wait(min(0.5 if show else 1.0, end - monotonic()))

"""``monitor watch``."""

import math
import sys
import time
from contextlib import ExitStack
from json import dumps

from monitor.commands import options as opt
from monitor.errors import UsageError

_FIRST_ATTEMPT_S = 2.0


def watch(
    mqtt: opt.Mqtt = None,
    duration: opt.Duration = None,
    json: opt.Json = False,
    mqtt_user: opt.MqttUser = None,
    mqtt_password_file: opt.MqttPasswordFile = None,
    mqtt_ca: opt.MqttCa = None,
    mqtt_cert: opt.MqttCert = None,
    mqtt_key: opt.MqttKey = None,
) -> None:
    """Show every bed of a ward on one screen.

    Without --mqtt it listens to the site's broker, or to a monitor on this computer.
    """
    from rich.console import Console

    from monitor.config import Config
    from monitor.outputs.dashboard.keyboard import Keyboard
    from monitor.outputs.dashboard.terminal import full_screen
    from monitor.outputs.dashboard.ward_frame import draw_ward
    from monitor.outputs.mqtt.client import Background, tls_refusal
    from monitor.outputs.mqtt.settings import Security, parse_mqtt
    from monitor.outputs.mqtt.ward import Ward
    from monitor.run.wiring import stopping_on_signals

    config, ward, console = Config(), Ward(), Console()
    where = config.pick("mqtt", mqtt, "embedded")
    security = config.security(
        Security(mqtt_user, mqtt_password_file, mqtt_ca, mqtt_cert, mqtt_key),
        own_broker=where == config.pick("mqtt", None, where),
    )
    if (settings := parse_mqtt(where, config.pick("listen", None), security)) is None:
        raise UsageError("There is nothing to watch with MQTT off. Give --mqtt mqtt://HOST:PORT.")
    with stopping_on_signals() as stop, ExitStack() as stack:
        stack.callback(Background(ward.listen(settings)).stop, 0)
        ward.tried.wait(_FIRST_ATTEMPT_S)
        if not ward.connected and (refused := ward.refusal or tls_refusal(settings)):
            raise UsageError(refused)
        show = None
        if sys.stdout.isatty() and not json:
            stack.callback(Keyboard(lambda key: stop.set() if key == "q" else None).close)
            show = stack.enter_context(full_screen(console))
        end, last = time.monotonic() + (duration or math.inf), False
        while not last:
            last = stop.is_set() or time.monotonic() >= end
            if show:
                show(draw_ward(ward, settings.address, *console.size))
            elif json:
                counts = {
                    name: getattr(ward, name)
                    for name in ("connected", "n_received", "n_lost", "n_malformed")
                }
                print(dumps(counts | {"beds": ward.beds()}), flush=True)
            else:
                rows = draw_ward(ward, settings.address, 100, len(ward.beds()) + 3)
                print(
                    "\n".join("".join(segment.text for segment in row).rstrip() for row in rows),
                    flush=True,
                )
            stop.wait(min(0.5 if show else 1.0, end - time.monotonic()))

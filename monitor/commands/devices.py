"""``monitor device``."""

from typing import Annotated, Literal

from typer import Argument, Option

from monitor.commands import options as opt
from monitor.commands.asking import confirm
from monitor.commands.run_flags import Login
from monitor.errors import RunError, UsageError
from monitor.text import show


def try_device(
    device: Annotated[
        str | None,
        Argument(metavar="serial:PORT|mqtt", help="Which device. [default: that of the settings]"),
    ] = None,
    *,
    hand: Annotated[Literal["left", "right"], Option(help="The hand to move.")] = "left",
    bed: Annotated[str, Option(metavar="NAME", help="With mqtt: the device's bed.")] = "test",
    mqtt: opt.Mqtt = None,
    listen: opt.Listen = None,
    yes: opt.Yes = False,
    json: opt.Json = False,
    login: Login,
) -> None:
    """Ask a device for one movement, and time its answer. It needs no headset."""
    from monitor.destination import find_broker
    from monitor.device_test import ask_to_move
    from monitor.log import keeping_log
    from monitor.messages.envelope import check_bed
    from monitor.outputs.device_choice import parse_device
    from monitor.settings import load_settings
    from protocol.records import to_json

    settings = load_settings()
    if (choice := parse_device(device or settings.device, asked=True)) is None:
        raise UsageError("Say which device to test: serial:PORT, or mqtt.")
    broker = None if choice.port else find_broker(settings, login.at(mqtt, listen))
    if not (choice.port or broker):
        raise UsageError("MQTT is off, so no device can be reached. Give --mqtt.")
    where = f"on {choice.port}" if choice.port else f"of the bed {check_bed(bed)}"
    confirm(f"Move the {hand} hand once, with the device {where}?", yes=yes)
    with keeping_log(broker.password if broker else None):
        outcome = ask_to_move(choice, broker, bed, hand)
    if json:
        print(to_json(outcome))
    elif outcome.moved:
        show(f"The device reports that it moved the {hand} hand, after {outcome.delay_ms} ms.")
    if outcome.moved and not outcome.warnings:
        return
    if outcome.moved:
        raise RunError(" ".join(outcome.warnings))
    said = "The movement was sent, but not confirmed." if outcome.sent else "Nothing was sent."
    raise RunError(f"{said} {' '.join(outcome.warnings) or 'Check the device and its settings.'}")

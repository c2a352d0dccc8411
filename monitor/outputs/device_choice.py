"""Which device a run expects."""

from typing import NamedTuple

from monitor.errors import UsageError

_SERIAL = "serial:"


class DeviceChoice(NamedTuple):
    """Without a ``port`` it reports over MQTT. ``asked``: by the flag, and so for any source."""

    port: str | None
    asked: bool


def parse_device(text: str | None, *, asked: bool) -> DeviceChoice | None:
    """Read ``serial:PORT``, ``mqtt`` or ``off``."""
    if text is None or text == "off":
        return None
    port = text.removeprefix(_SERIAL).strip()
    if text != "mqtt" and not (text.startswith(_SERIAL) and port and port.isprintable()):
        raise UsageError(
            f"There is no device '{text}'. Give serial:PORT, such as serial:COM3, or mqtt, or "
            "off. `monitor doctor` lists the ports."
            + " The name is in the settings file, or in the plan."
            * (not asked)
        )
    return DeviceChoice(None if text == "mqtt" else port, asked)

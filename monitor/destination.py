"""Which bed and which broker a command uses, and which credentials may go there."""

import os
from dataclasses import dataclass
from pathlib import Path

from acquisition.store.description import Source
from monitor.errors import UsageError
from monitor.messages.envelope import check_bed
from monitor.outputs.device_choice import DeviceChoice, parse_device
from monitor.outputs.mqtt.settings import Credentials, MqttSettings, parse_mqtt
from monitor.settings import Settings

_LONGEST_PASSWORD = 65_535  # in MQTT


@dataclass(frozen=True)
class BrokerChoice:
    """What the command line said about the broker."""

    mqtt: str | None = None
    listen: str | None = None
    user: str | None = None
    password_file: Path | None = None
    ca: Path | None = None
    cert: Path | None = None
    key: Path | None = None


@dataclass(frozen=True)
class Bed:
    """The real bed's name. ``asked``: it came from ``--bed``, and so serves for any source."""

    name: str
    asked: bool

    def for_source(self, source: Source) -> str:
        """Return the name to publish under."""
        return self.name if self.asked or source == "live" else source


def find_bed(settings: Settings, given: str | None, source: Source) -> Bed:
    """Check the name, if a source of this kind could ever use it."""
    bed = Bed(settings.bed if given is None else given, asked=given is not None)
    check_bed(bed.for_source(source))
    return bed


def find_device(given: str | None, usual: str | None) -> DeviceChoice | None:
    """``usual`` is the plan's or the site's, which only a live source may move."""
    return parse_device(usual if given is None else given, asked=given is not None)


def find_broker(
    settings: Settings,
    choice: BrokerChoice,
    source: Source = "live",
    default: str = "embedded",
    *,
    spare_listen: bool = False,
) -> MqttSettings | None:
    """Return the broker with its credentials. Only a live source goes to the site's untold.

    ``spare_listen`` lets ``--listen`` pass where there is no embedded broker for it.
    """
    mqtt, listen = choice.mqtt, choice.listen
    if source == "live":
        mqtt, listen = mqtt or settings.mqtt, listen or settings.listen
    broker = parse_mqtt(mqtt or default, listen)
    if choice.listen and not (spare_listen or (broker and broker.listen)):
        raise UsageError(
            "--listen is for the embedded broker. Add --mqtt embedded, or leave it out."
        )
    if broker is None:
        return None
    return broker.with_credentials(_credentials(settings, choice, broker))


def _is_the_sites(settings: Settings, broker: MqttSettings) -> bool:
    """The embedded broker is the same one wherever it listens, since we start it ourselves."""
    try:
        own = parse_mqtt(settings.mqtt or "embedded", settings.listen)
    except UsageError:
        return False
    return own is not None and (own.is_same_broker(broker) or bool(own.listen and broker.listen))


def _credentials(settings: Settings, choice: BrokerChoice, broker: MqttSettings) -> Credentials:
    """The settings' credentials go to the settings' broker, and to no other.

    So does the environment's password, if the settings are about a broker and have none of their
    own. Naming a user on the command line says that the password is meant for the broker there.
    """
    user, password = os.environ.get("MONITOR_MQTT_USER"), os.environ.get("MONITOR_MQTT_PASSWORD")
    withheld = False
    if not _is_the_sites(settings, broker):
        withheld = bool(settings.mqtt_password_file)
        about_a_broker = settings.mqtt not in (None, "off") or settings.listen or settings.mqtt_user
        if about_a_broker and not settings.mqtt_password_file and not choice.user:
            password, withheld = None, bool(password)
            user = user if choice.password_file else None
        settings = Settings()

    def path(given: Path | None, usual: str | None) -> Path | None:
        return given or (Path(usual) if usual else None)

    if password_file := path(choice.password_file, settings.mqtt_password_file):
        password = _read_password(password_file)
    return Credentials(
        user=choice.user or settings.mqtt_user or user or None,
        password=password or None,
        ca=path(choice.ca, settings.mqtt_ca),
        cert=path(choice.cert, settings.mqtt_cert),
        key=path(choice.key, settings.mqtt_key),
        withheld=withheld,
    )


def _read_password(path: Path) -> str:
    try:
        with path.open(encoding="utf-8-sig") as file:
            password = file.read(_LONGEST_PASSWORD + 1)
    except (OSError, ValueError) as error:
        raise UsageError(
            f"{path} cannot be read as UTF-8 text. Correct --mqtt-password-file."
        ) from error
    if len(password) > _LONGEST_PASSWORD:
        raise UsageError(f"{path} is too long for a password. Correct --mqtt-password-file.")
    return password.rstrip("\r\n")

"""Which broker to use, and how to prove who we are."""

import ipaddress
import os
import ssl
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import urlsplit

from monitor.errors import UsageError

DEFAULT_LISTEN = "127.0.0.1:1883"
_PORTS = {"mqtt": 1883, "mqtts": 8883}


@dataclass(frozen=True)
class Security:
    """The user's options. A password comes from its file or from MONITOR_MQTT_PASSWORD."""

    user: str | None = None
    password_file: Path | None = None
    ca: Path | None = None
    cert: Path | None = None
    key: Path | None = None


@dataclass(frozen=True)
class MqttSettings:
    """A broker to connect to. ``listen`` is its address if we are to start it ourselves."""

    host: str
    port: int
    tls: ssl.SSLContext | None = None
    user: str | None = None
    password: str | None = field(default=None, repr=False)
    listen: str | None = None

    @property
    def address(self) -> str:
        """The host and port, for people."""
        return f"{self.listen or self.host}:{self.port}"


def _password(security: Security) -> str | None:
    if security.password_file is None:
        return os.environ.get("MONITOR_MQTT_PASSWORD") or None
    try:
        return security.password_file.read_text(encoding="utf-8-sig").rstrip("\r\n") or None
    except (OSError, ValueError) as error:
        raise UsageError(
            f"{security.password_file} cannot be read as UTF-8 text. Correct --mqtt-password-file."
        ) from error


def _tls(security: Security) -> ssl.SSLContext:
    try:
        context = ssl.create_default_context(cafile=security.ca)
        if security.cert is not None:
            context.load_cert_chain(security.cert, security.key, password="")
    except OSError as error:
        raise UsageError(
            "A certificate or key cannot be read. Give PEM files, with a key that has no "
            "passphrase, to --mqtt-ca, --mqtt-cert and --mqtt-key."
        ) from error
    return context


def _embedded(listen: str, user: str | None, password: str | None) -> MqttSettings:
    host, _, port = listen.rpartition(":") if ":" in listen else (listen, "", "1883")
    try:
        address = ipaddress.IPv4Address("127.0.0.1" if host in ("", "localhost") else host)
        if not 0 < int(port) < 65536:
            raise ValueError(port)
    except ValueError as error:
        raise UsageError(
            f"--listen cannot be '{listen}'. Give an address and port such as {DEFAULT_LISTEN}."
        ) from error
    if not address.is_loopback and not (user and password):
        raise UsageError(
            "The embedded broker listens beyond this computer only with credentials. Give "
            "--mqtt-user, and a password in MONITOR_MQTT_PASSWORD or --mqtt-password-file."
        )
    reachable = "127.0.0.1" if address.is_unspecified else str(address)
    return MqttSettings(reachable, int(port), None, user, password, str(address))


def parse_mqtt(option: str, listen: str | None, security: Security) -> MqttSettings | None:
    """Interpret ``--mqtt``; None for ``off``."""
    if option == "off":
        return None
    if "@" in option:
        raise UsageError(
            "Keep credentials out of --mqtt, where others can read them. Use --mqtt-user and "
            "MONITOR_MQTT_PASSWORD."
        )
    user, password = (
        security.user or os.environ.get("MONITOR_MQTT_USER") or None,
        _password(security),
    )
    if password and not user:
        raise UsageError(
            "There is an MQTT password but no user. Give --mqtt-user or MONITOR_MQTT_USER."
        )
    if (security.ca or security.cert) and not option.startswith("mqtts://"):
        raise UsageError(
            "Certificates were given, but the connection would not be encrypted. Use --mqtt "
            "mqtts://HOST:PORT."
        )
    if option == "embedded":
        return _embedded(listen or DEFAULT_LISTEN, user, password)
    try:
        url = urlsplit(option)
        if url.scheme in _PORTS and url.hostname and url.port != 0 and url.path in ("", "/"):
            url.hostname.encode("idna")
            tls = _tls(security) if url.scheme == "mqtts" else None
            return MqttSettings(url.hostname, url.port or _PORTS[url.scheme], tls, user, password)
    except UsageError:
        raise
    except ValueError:
        pass
    raise UsageError(
        f"--mqtt cannot be '{option}'. Use embedded, off, mqtt://HOST:PORT or mqtts://HOST:PORT."
    )

"""Which broker to use, and how to prove who we are."""

import ipaddress
import ssl
from dataclasses import dataclass, field, replace
from pathlib import Path
from urllib.parse import urlsplit

from monitor.errors import UsageError

DEFAULT_LISTEN = "127.0.0.1:1883"
_PORTS = {"mqtt": 1883, "mqtts": 8883}


@dataclass(frozen=True)
class Credentials:
    """Who we are to one broker, and whose word we take for who it is."""

    user: str | None = None
    password: str | None = field(default=None, repr=False)
    ca: Path | None = None
    cert: Path | None = None
    key: Path | None = None
    withheld: bool = False  # the site has others, which are for another broker


@dataclass(frozen=True)
class MqttSettings:
    """A broker to connect to. ``listen`` is its address if we are to start it ourselves."""

    host: str
    port: int
    encrypted: bool = False
    listen: str | None = None
    tls: ssl.SSLContext | None = None
    user: str | None = None
    password: str | None = field(default=None, repr=False)
    withheld: bool = False
    own_authority: bool = False

    @property
    def address(self) -> str:
        """The host and port, for people."""
        return f"{self.listen or self.host}:{self.port}"

    def is_same_broker(self, other: "MqttSettings") -> bool:
        """Tell whether both lead to one place by one kind of connection, however it was spelt."""
        hosts = {"127.0.0.1" if host == "localhost" else host for host in (self.host, other.host)}
        return len(hosts) == 1 and (self.port, self.encrypted) == (other.port, other.encrypted)

    def with_credentials(self, credentials: Credentials) -> "MqttSettings":
        """Add credentials, if they suit this kind of connection."""
        user, password = credentials.user, credentials.password
        if password and not user:
            raise UsageError(
                "There is an MQTT password but no user. Give --mqtt-user or MONITOR_MQTT_USER."
            )
        if (credentials.ca or credentials.cert) and not self.encrypted:
            raise UsageError(
                "Certificates were given, but the connection would not be encrypted. Use --mqtt "
                "mqtts://HOST:PORT."
            )
        if self.listen and not ipaddress.IPv4Address(self.listen).is_loopback and not password:
            raise UsageError(
                "The embedded broker listens beyond this computer only with credentials. Give "
                "--mqtt-user, and a password in MONITOR_MQTT_PASSWORD or --mqtt-password-file."
            )
        tls = _tls(credentials) if self.encrypted else None
        return replace(
            self,
            tls=tls,
            user=user,
            password=password,
            withheld=credentials.withheld,
            own_authority=credentials.ca is not None,
        )


def _tls(credentials: Credentials) -> ssl.SSLContext:
    try:
        context = ssl.create_default_context(cafile=credentials.ca)
        if credentials.ca is not None:
            # Python 3.13's strict mode rejects an authority that was made by Mosquitto's recipe.
            context.verify_flags &= ~ssl.VERIFY_X509_STRICT
        if credentials.cert is not None:
            context.load_cert_chain(credentials.cert, credentials.key, password="")
    except OSError as error:
        raise UsageError(
            "A certificate or key cannot be read. Give PEM files, with a key that has no "
            "passphrase, to --mqtt-ca, --mqtt-cert and --mqtt-key."
        ) from error
    return context


def _embedded(listen: str) -> MqttSettings:
    host, _, port = listen.rpartition(":") if ":" in listen else (listen, "", "1883")
    try:
        address = ipaddress.IPv4Address("127.0.0.1" if host in ("", "localhost") else host)
        if not 0 < int(port) < 65536:
            raise ValueError(port)
    except ValueError as error:
        raise UsageError(
            f"--listen cannot be '{listen}'. Give an address and port such as {DEFAULT_LISTEN}."
        ) from error
    reachable = "127.0.0.1" if address.is_unspecified else str(address)
    return MqttSettings(reachable, int(port), listen=str(address))


def parse_mqtt(option: str, listen: str | None) -> MqttSettings | None:
    """Interpret ``--mqtt`` and ``--listen`` as an address without credentials; None for ``off``."""
    if option == "off":
        return None
    if option == "embedded":
        return _embedded(listen or DEFAULT_LISTEN)
    if "@" in option:
        raise UsageError(
            "Keep credentials out of --mqtt, where others can read them. Use --mqtt-user and "
            "MONITOR_MQTT_PASSWORD."
        )
    try:
        url = urlsplit(option)
        if url.scheme in _PORTS and url.hostname and url.port != 0 and url.path in ("", "/"):
            url.hostname.encode("idna")
            return MqttSettings(url.hostname, url.port or _PORTS[url.scheme], url.scheme == "mqtts")
    except ValueError:
        pass
    raise UsageError(
        f"--mqtt cannot be '{option}'. Use embedded, off, mqtt://HOST:PORT or mqtts://HOST:PORT."
    )

"""Making an aiomqtt client, and wording its failures."""

import asyncio
import logging
import re
import socket
from typing import Any

import aiomqtt
from paho.mqtt.client import MQTT_ERR_PROTOCOL

from monitor.outputs.mqtt.settings import MqttSettings

KEEPALIVE_S = 3
TIMEOUT_S = 4.0
RETRY_S = 0.5
_log = logging.getLogger(__name__)
_NOT_AUTHORISED, _OTHER_VERSION, _ID_REJECTED = (4, 5, 134, 135), (1, 132), (2, 133)


class Client(aiomqtt.Client):
    """aiomqtt writes a packet two turns of the loop later: a tenth of an intent's delay."""

    _hurries = False

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        handle = self._client._handle_connack

        def handle_connack() -> Any:
            """Paho tells nobody of a refused version, and aiomqtt would only time out."""
            if (result := handle()) == MQTT_ERR_PROTOCOL and not self._connected.done():
                self._connected.set_exception(
                    aiomqtt.exceptions.MqttConnectError(_OTHER_VERSION[0])
                )
            return result

        self._client._handle_connack = handle_connack  # type: ignore[method-assign]

    async def publish_at_once(self, topic: str, payload: str) -> None:
        """Publish with QoS 0."""
        self._hurries = True
        try:
            await self.publish(topic, payload)
        finally:
            self._hurries = False

    def _on_socket_register_write(self, client: Any, userdata: Any, sock: Any) -> None:
        hurries, self._hurries = self._hurries, False
        if hurries:
            client.loop_write()
        if client.want_write():
            super()._on_socket_register_write(client, userdata, sock)


def new_client(settings: MqttSettings, identifier: str, will: aiomqtt.Will | None = None) -> Client:
    """Return a client for one connection. It keeps nothing that a later one could send again."""
    return Client(
        settings.host,
        settings.port,
        username=settings.user,
        password=settings.password,
        identifier=identifier,
        tls_context=settings.tls,
        will=will,
        clean_session=True,
        keepalive=KEEPALIVE_S,
        timeout=TIMEOUT_S,
        # Without this, mixed QoS stalls messages by 45 ms.
        socket_options=[(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)],
    )


def refusal(error: Exception, settings: MqttSettings) -> str | None:
    """Word a failure that trying again will not cure; None for any other."""
    answer = error.rc if isinstance(error, aiomqtt.exceptions.MqttConnectError) else None
    if (code := getattr(answer, "value", answer)) in _OTHER_VERSION:
        return (
            "The MQTT broker answered, and refused our protocol version, 3.1.1. Allow that in the "
            "broker, or give another --mqtt."
        )
    if code in _ID_REJECTED:
        return (
            "The MQTT broker answered, and refused our client id. Let it accept ids that begin "
            "with monitor or reports, or give another --mqtt."
        )
    if code in _NOT_AUTHORISED:
        if settings.withheld and not settings.password:
            return (
                "The MQTT broker wants a password, and the site's was not sent: it is for the "
                "broker in the settings. Give this one's with --mqtt-user, or set mqtt there."
            )
        return (
            "The MQTT broker refused the user name or password. Correct --mqtt-user and the "
            "password."
        )
    if "CERTIFICATE_VERIFY_FAILED" in str(error):
        found = re.search(r"verify failed: ([\w -]+)", str(error))
        cause = f" ({found[1].strip()})" if found else ""
        cure = "Check its host name, and give its authority with --mqtt-ca."
        if settings.own_authority:
            cure = "It must be valid today, name this host, and be signed by the given authority."
        return f"The MQTT broker's certificate cannot be verified{cause}. {cure}"
    if "ALERT" in str(error):
        return "The MQTT broker refused our certificate. Correct --mqtt-cert and --mqtt-key."
    return None


def tls_refusal(settings: MqttSettings) -> str | None:
    """Listen for the alert by which a broker refuses a client after the handshake.

    aiomqtt loses that alert, and only times out.
    """
    if settings.tls is None:
        return None
    try:
        with (
            socket.create_connection((settings.host, settings.port), RETRY_S) as plain,
            settings.tls.wrap_socket(plain, server_hostname=settings.host) as secured,
        ):
            secured.recv(1)
    except OSError as error:
        return refusal(error, settings)
    return None


def log_loop_error(_: asyncio.AbstractEventLoop, context: dict[str, Any]) -> None:
    """Log what asyncio caught. A dropped connection is reported anyway, so it ranks lower."""
    error = context.get("exception")
    if isinstance(error, aiomqtt.MqttError | OSError):
        _log.info("%s: %s", context["message"], error)
    else:
        _log.error("%s", context["message"], exc_info=error)

"""The embedded broker: iotcore's child process, which ends by itself if we are killed."""

import json
import logging
import tempfile
from pathlib import Path

from iotcore import Broker

from acquisition.live.process import children_ignore_interrupts
from monitor.errors import UsageError
from monitor.outputs.mqtt.settings import MqttSettings

_CONFIG = """id = 0
[router]
max_connections = 1000
max_outgoing_packet_count = 200
max_segment_size = 131072
max_segment_count = 4
[v4.1]
name = "monitor"
listen = "{address}"
next_connection_delay_ms = 1
[v4.1.connections]
connection_timeout_ms = 10000
max_payload_size = 1048576
max_inflight_count = 100
dynamic_filters = true
"""


class EmbeddedBroker:
    """Its log is bounded to half a megabyte for each topic, so a long run does not grow."""

    def __init__(self, settings: MqttSettings) -> None:
        self._settings = settings
        self._broker: Broker | None = None

    def ensure_running(self) -> None:
        """Start it, or start it again if it has died."""
        if self._broker is not None and self._broker.is_running:
            return
        settings = self._settings
        logging.getLogger(__name__).info("Starting the embedded broker on %s.", settings.address)
        config = _CONFIG.format(address=settings.address)
        if settings.user and settings.password:
            user, password = (
                json.dumps(text, ensure_ascii=False) for text in (settings.user, settings.password)
            )
            config += f"auth = {{ {user} = {password} }}\n"
        # The folder is private, and gone as soon as the broker has read the password.
        with tempfile.TemporaryDirectory() as folder, children_ignore_interrupts():
            path = Path(folder) / "broker.toml"
            path.write_text(config, encoding="utf-8")
            try:
                self._broker = Broker(config_path=str(path)).start()
            except (OSError, RuntimeError, ValueError) as error:
                raise UsageError(
                    f"The embedded broker cannot listen on {settings.address}: the port is in use, "
                    "or "
                    "not open to us. Use the broker that is there with --mqtt "
                    f"mqtt://{settings.host}:"
                    f"{settings.port}, another port with --listen, or --mqtt off."
                ) from error

    def stop(self) -> None:
        """End the process."""
        if self._broker is not None:
            self._broker.stop(timeout=1)

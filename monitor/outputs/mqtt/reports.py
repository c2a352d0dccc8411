"""Hearing a bed's device, on a connection of its own, so that no trigger waits for a report."""

import json
import logging
import math
import threading
import time
from typing import Any

import paho.mqtt.client as paho

from acquisition.system import monotonic
from monitor.outputs.device_watch import DeviceWatch, Report
from monitor.outputs.mqtt.client import KEEPALIVE_S, RETRY_S
from monitor.outputs.mqtt.settings import MqttSettings

TOPIC_ROOT = "device/v1"
_MAX_BYTES = 16_384
# Beyond the usual rate each message is followed by a rest, which leaves the processor to the run.
_USUAL_PER_S, _REST_S = 50, 0.001
# What has piled up by then is old news, and goes with the connection.
_LONGEST_FLOOD_S, _FLOOD_WARNING_S = 2.0, 5.0
_log = logging.getLogger(__name__)


def read_report(payload: bytes | bytearray, run: str) -> Report | None:
    """Return None for what is no report, or tells of another run's movement."""
    try:
        fields = json.loads(payload) if len(payload) <= _MAX_BYTES else None
    except (ValueError, RecursionError):
        return None
    match fields:
        case {"state": "ready"}:
            return Report("ready")
        case {"state": "moved", "run": own, "trial": trial} if own == run and type(trial) is int:
            return Report("moved", trial)
        case {"state": "fault", "text": str(text)}:
            return Report("fault", text=text)
        case {"state": "fault"}:
            return Report("fault")
    return None


class ReportListener:
    """Connects, and reconnects, in the background. It publishes nothing."""

    def __init__(
        self, settings: MqttSettings, bed: str, run: str, identifier: str, watch: DeviceWatch
    ) -> None:
        self._settings, self._topic = settings, f"{TOPIC_ROOT}/{bed}"
        self._run, self._identifier, self._watch = run, identifier, watch
        self._allowance, self._heard_at = float(_USUAL_PER_S), 0.0
        self._calm_at, self._flooded_at = 0.0, -math.inf
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._keep_listening, name="reports", daemon=True)
        self._thread.start()

    @property
    def is_flooded(self) -> bool:
        """Whether reports were lately dropped unread."""
        return monotonic() - self._flooded_at < _FLOOD_WARNING_S

    def _keep_listening(self) -> None:
        while not self._closing.is_set():
            try:
                self._listen()
            except (OSError, ValueError) as error:
                _log.info("No device can be heard: %s", error)
            self._closing.wait(RETRY_S)

    def _listen(self) -> None:
        settings = self._settings
        client = paho.Client(paho.CallbackAPIVersion.VERSION2, self._identifier)  # type: ignore[attr-defined]
        if settings.user is not None:
            client.username_pw_set(settings.user, settings.password)
        if settings.tls is not None:
            client.tls_set_context(settings.tls)
        client.on_connect = self._subscribe
        client.on_message = self._hear
        client.connect(settings.host, settings.port, KEEPALIVE_S)
        self._calm_at = self._heard_at = monotonic()
        try:
            while not self._closing.is_set() and client.loop(0.1) == paho.MQTT_ERR_SUCCESS:
                if self._heard_at - self._calm_at > _LONGEST_FLOOD_S:
                    self._flooded_at = monotonic()
                    break
        finally:
            client.disconnect()

    def _subscribe(self, client: paho.Client, *_: Any) -> None:
        client.subscribe(self._topic)

    def _hear(self, _client: paho.Client, _data: Any, message: paho.MQTTMessage) -> None:
        # A retained report may be from last week.
        if not message.retain and (report := read_report(message.payload, self._run)):
            self._watch.hear(report)
        before, self._heard_at = self._heard_at, monotonic()
        earned = (self._heard_at - before) * _USUAL_PER_S
        self._allowance = max(min(self._allowance + earned, _USUAL_PER_S) - 1, 0)
        if self._allowance:
            self._calm_at = self._heard_at
        else:
            time.sleep(_REST_S)

    def close(self) -> None:
        """Stop listening."""
        self._closing.set()
        self._thread.join(0.3)

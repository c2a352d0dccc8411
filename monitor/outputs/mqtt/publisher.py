"""Publishing a run's messages so that nothing old is ever sent as new."""

import asyncio
import logging
import math
import threading
import time
from collections import deque

import aiomqtt
from msgspec import UNSET
from msgspec.structs import replace

from monitor.errors import UsageError
from monitor.messages.envelope import URGENT, Envelope, Sealed, encode, topic
from monitor.messages.internal import RunEvent
from monitor.messages.public import HEARTBEAT_VALID_FOR_MS, Summary, Trigger
from monitor.messages.warnings import (
    BROKER_FROZEN,
    BROKER_UNREACHABLE,
    SECOND_MONITOR,
    CodedWarning,
    WarningCode,
)
from monitor.outputs.base import Output
from monitor.outputs.mqtt.broker import EmbeddedBroker
from monitor.outputs.mqtt.client import RETRY_S, Background, new_client, refusal, tls_refusal
from monitor.outputs.mqtt.heard import hear
from monitor.outputs.mqtt.settings import MqttSettings

_log = logging.getLogger(__name__)
_ACKNOWLEDGED = frozenset({"status", "cue", "calibration", "summary"})
_FIRST_ATTEMPT_S, _FROZEN_S, _FLUSH_S = 1.5, 1.0, 3.0
_MAX_WAITING, _COMFORTABLE = 5000, 100
_FRESH_ANSWER_S, _HEAD_START_S = 0.03, 0.003


class Publisher(Output):
    """Connects, and reconnects, in the background. What cannot leave in time is dropped."""

    def __init__(self, settings: MqttSettings, envelope: Envelope) -> None:
        self._settings, self._envelope = settings, envelope
        self._broker = EmbeddedBroker(settings) if settings.listen else None
        if self._broker is not None:
            self._broker.ensure_running()
        self._queue: deque[Sealed] = deque(maxlen=_MAX_WAITING)
        self._wake, self._tried, self._sent = asyncio.Event(), threading.Event(), threading.Event()
        self._connected = self._closing = False
        self._refusal: str | None = None
        self._asked_at: float | None = None
        self._rival_until = self._answered_at = 0.0
        self._background = Background(self._keep_connected())
        self._tried.wait(_FIRST_ATTEMPT_S)
        if not self._connected and (refused := self._refusal or tls_refusal(settings)):
            self.close()
            raise UsageError(refused)

    def send(self, news: list[Sealed | RunEvent]) -> None:
        """Queue the messages, if there is a connection for them."""
        if self._connected and (public := [each for each in news if isinstance(each, Sealed)]):
            idle = not self._queue and self._asked_at is None
            self._sent.clear()
            self._queue.extend(public)
            self._background.loop.call_soon_threadsafe(self._wake.set)
            if idle:  # leave Python's lock to the sender for a moment, ahead of the other outputs
                self._sent.wait(_HEAD_START_S)

    def _is_frozen(self) -> bool:
        asked_at = self._asked_at
        return asked_at is not None and time.monotonic() - asked_at > _FROZEN_S

    @property
    def behind(self) -> bool:
        """Whether a working broker has many messages still to take."""
        return self._connected and len(self._queue) > _COMFORTABLE and not self._is_frozen()

    @property
    def warning(self) -> CodedWarning | None:
        """Why devices are getting less than everything."""
        if self._refusal:
            return CodedWarning(WarningCode.BROKER_REFUSED, self._refusal)
        if not self._connected:
            return BROKER_UNREACHABLE
        if self._is_frozen():
            return BROKER_FROZEN
        return SECOND_MONITOR if time.monotonic() < self._rival_until else None

    async def _keep_connected(self) -> None:
        while not self._closing:
            try:
                await self._connect()
            except* (aiomqtt.MqttError, OSError) as errors:
                self._refusal = refusal(errors.exceptions[0])
                _log.warning("No connection to the broker: %s", errors.exceptions[0])
            self._connected, self._asked_at = False, None
            self._queue.clear()
            self._tried.set()
            if not self._closing:
                await asyncio.sleep(RETRY_S)
                if self._broker is not None:
                    try:
                        self._broker.ensure_running()
                    except UsageError as error:
                        _log.warning("%s", error)

    async def _connect(self) -> None:
        status_topic = topic(self._envelope.bed, "status")
        will = aiomqtt.Will(status_topic, self._envelope.last_will(), qos=1, retain=True)
        client = new_client(self._settings, f"monitor{self._envelope.run}", will)
        async with client, asyncio.TaskGroup() as tasks:
            listening = tasks.create_task(self._listen_for_rivals(client))
            await client.subscribe(status_topic)
            self._connected, self._refusal = True, None
            _log.info("Connected to the broker at %s.", self._settings.address)
            self._tried.set()
            await self._serve(client)
            await self._round_trip(client)
            listening.cancel()

    async def _serve(self, client: aiomqtt.Client) -> None:
        """Publish until closed.

        A frozen broker's socket still takes messages, and it would deliver them on waking. So it
        must have answered a moment before; it is asked ahead of time, since messages have a rhythm.
        """
        last, expected = time.monotonic(), math.inf
        while self._queue or not self._closing:
            if not self._queue:
                ahead_s = min(expected - _FRESH_ANSWER_S / 2 - time.monotonic(), 60)
                timer = asyncio.get_running_loop().call_later(ahead_s, self._wake.set)
                await self._wake.wait()
                timer.cancel()
            self._wake.clear()
            now = time.monotonic()
            if not self._queue:
                expected = math.inf
                await self._round_trip(client)
                continue
            last, expected = now, now + (now - last)
            has_trigger = any(isinstance(each.message, Trigger) for each in list(self._queue))
            if has_trigger or now - self._answered_at > _FRESH_ANSWER_S:
                await self._round_trip(client)
            await self._publish_waiting(client)

    async def _round_trip(self, client: aiomqtt.Client) -> None:
        """Wait until the broker answers. A subscription asks that without troubling any device."""
        self._asked_at = time.monotonic()
        await client.subscribe(topic(self._envelope.bed, "unused"))
        self._asked_at, self._answered_at = None, time.monotonic()

    async def _publish_waiting(self, client: aiomqtt.Client) -> None:
        now, sending = time.monotonic(), []
        for sealed in [self._queue.popleft() for _ in range(len(self._queue))]:
            message, kind, line = sealed.message, sealed.header.type, sealed.line
            if now > sealed.expires or (isinstance(message, URGENT) and now < self._rival_until):
                continue
            if isinstance(message, Summary):
                line = encode(sealed.header, replace(message, folder=UNSET))
            qos = int(kind in _ACKNOWLEDGED)
            sending.append(
                client.publish(topic(self._envelope.bed, kind), line, qos, retain=kind == "status")
            )
        self._asked_at = now
        await asyncio.gather(*sending)
        self._asked_at = None
        self._sent.set()

    async def _listen_for_rivals(self, client: aiomqtt.Client) -> None:
        async for message in client.messages:
            status = hear(bytes(message.payload))
            if status is None or message.retain or status.run in (None, self._envelope.run):
                continue
            alive = status.state in ("waiting", "running", "stalled")
            self._rival_until = time.monotonic() + HEARTBEAT_VALID_FOR_MS / 1000 if alive else 0.0

    def close(self) -> None:
        """Send what is left and disconnect properly, so that the last will is not published."""
        self._closing = True
        self._background.loop.call_soon_threadsafe(self._wake.set)
        delivering = self._connected and not self._is_frozen()
        self._background.stop(_FLUSH_S if delivering else 0)
        if self._broker is not None:
            time.sleep(0.2 * delivering)  # the broker has yet to pass the last messages on
            self._broker.stop()

"""One bed's connection to the broker, over which nothing old is ever sent as new."""

import asyncio
import logging
import math
import threading
from collections.abc import Callable
from contextlib import suppress

import aiomqtt

from acquisition.system import monotonic
from monitor.messages.envelope import Envelope, Sealed, topic
from monitor.messages.public import HEARTBEAT_VALID_FOR_MS
from monitor.messages.warnings import (
    BROKER_FROZEN,
    BROKER_UNREACHABLE,
    SECOND_MONITOR,
    CodedWarning,
    WarningCode,
)
from monitor.outputs.background import Background
from monitor.outputs.mqtt.client import RETRY_S, Client, log_loop_error, new_client, refusal
from monitor.outputs.mqtt.heard import hear, text
from monitor.outputs.mqtt.outbox import Outbox, Packet
from monitor.outputs.mqtt.settings import MqttSettings

_log = logging.getLogger(__name__)
_FIRST_ATTEMPT_S, _FROZEN_S, _FLUSH_S, _SETTLE_S = 1.5, 1.0, 3.0, 0.5
_COMFORTABLE = 100
_FRESH_ANSWER_S, _HEAD_START_S = 0.03, 0.003


async def _leave_will(client: aiomqtt.Client, will: aiomqtt.Will | None) -> None:
    """We disconnect cleanly even from a frozen broker, which on waking would then drop the will."""
    if will is not None:
        with suppress(aiomqtt.MqttError):  # the connection is gone, and the broker sends it
            await client.publish(will.topic, will.payload, 0, will.retain, timeout=0.1)


class Publisher:
    """Connects, and reconnects, in the background. What cannot leave in time is dropped.

    Without an outbox it only shows that the broker is there: it has no will, and sends nothing.
    """

    def __init__(
        self,
        settings: MqttSettings,
        envelope: Envelope,
        outbox: Outbox | None,
        on_published: Callable[[int], None],
        id_suffix: str = "",
    ) -> None:
        self.connected = False
        self.refusal: str | None = None
        self._settings, self._envelope, self._on_published = settings, envelope, on_published
        self._bed, self._run = envelope.bed, envelope.run
        self._client_id = f"monitor{self._run}{id_suffix}"
        self._will = None if outbox is None else envelope.last_will()
        self._outbox = Outbox("", lambda: False) if outbox is None else outbox
        self._wake, self._tried, self._sent = asyncio.Event(), threading.Event(), threading.Event()
        self._sent.set()
        self._closing = self._leaving = False
        self._asked_at: float | None = None
        self._answered_at = -math.inf
        self._rivals: dict[str, float] = {}  # until when each counts; replaced whole
        self._background = Background(self._keep_connected(), "mqtt", log_loop_error)
        self._tried.wait(_FIRST_ATTEMPT_S)

    def send(self, messages: list[Sealed]) -> None:
        """Queue the messages, if there is a connection for them."""
        if self.connected and messages:
            idle = not self._outbox and self._asked_at is None
            self._sent.clear()
            self._outbox.put(messages)
            self._background.loop.call_soon_threadsafe(self._wake.set)
            if idle:  # leave Python's lock to the sender for a moment, ahead of the other outputs
                self._sent.wait(_HEAD_START_S)

    def settle(self) -> None:
        """Wait a moment for what is queued to be sent or dropped."""
        self._sent.wait(_SETTLE_S)

    def _is_frozen(self) -> bool:
        asked_at = self._asked_at
        return asked_at is not None and monotonic() - asked_at > _FROZEN_S

    @property
    def behind(self) -> bool:
        """Whether a working broker has many messages still to take."""
        return self.connected and len(self._outbox) > _COMFORTABLE and not self._is_frozen()

    @property
    def has_rival(self) -> bool:
        """Whether another run has lately sent a heartbeat under this bed's name."""
        return monotonic() < max(self._rivals.values(), default=-math.inf)

    @property
    def warning(self) -> CodedWarning | None:
        """Why devices are getting less than everything."""
        if self.refusal:
            return CodedWarning(WarningCode.BROKER_REFUSED, self.refusal)
        if not self.connected:
            return BROKER_UNREACHABLE
        if self._is_frozen():
            return BROKER_FROZEN
        return SECOND_MONITOR if self.has_rival else None

    async def _keep_connected(self) -> None:
        while not self._closing:
            try:
                await self._connect()
            except* (aiomqtt.MqttError, OSError) as errors:
                self.refusal = refusal(errors.exceptions[0], self._settings)
                _log.warning("No connection to the broker: %s", errors.exceptions[0])
            self.connected, self._asked_at = False, None
            self._tried.set()
            self._sent.set()
            if not self._closing:
                await asyncio.sleep(RETRY_S)

    async def _connect(self) -> None:
        status_topic, will = topic(self._bed, "status"), None
        if self._will is not None:
            if self._envelope.bed == self._bed:
                self._will = self._envelope.last_will()  # its time is that of connecting
            will = aiomqtt.Will(status_topic, self._will, qos=1, retain=True)
        client = new_client(self._settings, self._client_id, will)
        async with client, asyncio.TaskGroup() as tasks:
            listening = tasks.create_task(self._listen_for_rivals(client))
            if will is not None:
                await client.subscribe(status_topic)
            self._outbox.clear()
            self.connected, self.refusal = True, None
            _log.info("Connected to the broker at %s.", self._settings.address)
            self._tried.set()
            try:
                await self._serve(client)
            except (asyncio.CancelledError, aiomqtt.MqttError):
                await _leave_will(client, will)
                raise
            if self._leaving and will is not None:
                await client.publish(will.topic, will.payload, will.qos, will.retain)
            await self._round_trip(client)
            listening.cancel()

    async def _serve(self, client: Client) -> None:
        """Publish until closed.

        A frozen broker's socket still takes messages, and it would deliver them on waking. So it
        must have answered a moment before; it is asked ahead of time, since messages have a rhythm.
        """
        last, expected = monotonic(), math.inf
        while self._outbox or not self._closing:
            if not self._outbox:
                ahead_s = min(expected - _FRESH_ANSWER_S / 2 - monotonic(), 60)
                timer = asyncio.get_running_loop().call_later(ahead_s, self._wake.set)
                await self._wake.wait()
                timer.cancel()
            self._wake.clear()
            now = monotonic()
            if not self._outbox:
                expected = math.inf
                await self._round_trip(client)
                continue
            last, expected = now, now + (now - last)
            if self._outbox.holds_movement() or now - self._answered_at > _FRESH_ANSWER_S:
                await self._round_trip(client)
            await self._publish_waiting(client)

    async def _round_trip(self, client: aiomqtt.Client) -> None:
        """Wait until the broker answers. A subscription asks that without troubling any device."""
        self._asked_at = monotonic()
        await client.subscribe(topic(self._bed, "unused"))
        self._asked_at, self._answered_at = None, monotonic()

    async def _publish_waiting(self, client: Client) -> None:
        self._asked_at = monotonic()
        packets = self._outbox.take(self._asked_at)
        if len(packets) == 1 and packets[0].qos == 0 and packets[0].trial is None:
            await client.publish_at_once(packets[0].topic, packets[0].payload)  # mostly an intent
        else:
            await asyncio.gather(*(self._publish(client, each) for each in packets))
        self._asked_at = None
        if not self._outbox:
            self._sent.set()

    async def _publish(self, client: aiomqtt.Client, packet: Packet) -> None:
        await client.publish(packet.topic, packet.payload, packet.qos, packet.retain)
        if packet.trial is not None:
            self._on_published(packet.trial)

    async def _listen_for_rivals(self, client: aiomqtt.Client) -> None:
        async for message in client.messages:
            status = hear(bytes(message.payload))
            if status is None or message.retain or status.run in (None, self._run):
                continue
            now, run = monotonic(), str(text(status.run))
            rivals = {each: end for each, end in self._rivals.items() if each != run and end > now}
            if status.state in ("waiting", "running", "stalled"):
                rivals[run] = now + HEARTBEAT_VALID_FOR_MS / 1000
            self._rivals = rivals

    def close(self, *, leaving: bool = False) -> bool:
        """Send what is left, and disconnect; return whether the broker was taking messages.

        ``leaving``: the run goes on elsewhere, so this bed is told that we are offline.
        """
        self._leaving, self._closing = leaving, True
        self._background.loop.call_soon_threadsafe(self._wake.set)
        delivering = self.connected and not self._is_frozen()
        self._background.stop(_FLUSH_S if delivering else 0)
        return delivering

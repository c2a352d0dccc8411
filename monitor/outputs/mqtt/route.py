"""MQTT as an output: the embedded broker if there is one, and the connection for the run's bed."""

import time
from collections.abc import Callable

from monitor.errors import UsageError
from monitor.messages.envelope import Envelope, Sealed
from monitor.messages.internal import RunEvent
from monitor.messages.public import Movement
from monitor.messages.warnings import CodedWarning
from monitor.outputs.base import Output
from monitor.outputs.device_watch import DeviceWatch
from monitor.outputs.mqtt.broker import EmbeddedBroker
from monitor.outputs.mqtt.client import tls_refusal
from monitor.outputs.mqtt.outbox import Outbox
from monitor.outputs.mqtt.publisher import Publisher
from monitor.outputs.mqtt.reports import ReportListener
from monitor.outputs.mqtt.settings import MqttSettings

# The embedded broker has yet to pass the last messages on.
_LAST_DELIVERY_S = 0.2


class MqttRoute(Output):
    """Publishes nothing until ``take_bed``. ``on_sent`` gets each trial whose movement left."""

    def __init__(
        self, settings: MqttSettings, envelope: Envelope, on_sent: Callable[[int], None]
    ) -> None:
        self.watch, self._on_sent = DeviceWatch(), on_sent
        self._listener: ReportListener | None = None
        self._settings, self._envelope = settings, envelope
        self._broker = EmbeddedBroker(settings) if settings.listen else None
        self._publisher = Publisher(settings, envelope, None, on_sent, "idle")
        self._n_beds_taken = 0
        self._taken: tuple[str, str] | None = None
        publisher = self._publisher
        if not publisher.connected and (refused := publisher.refusal or tls_refusal(settings)):
            self.close()
            raise UsageError(refused)

    def take_bed(self, lets_leave: Callable[[], bool]) -> None:
        """Publish under the envelope's bed and source from now on, with a will to match."""
        bed = self._envelope.bed
        if self._taken == (bed, self._envelope.source):
            return
        self._publisher.close(leaving=self._taken is not None and self._taken[0] != bed)
        self._taken = (bed, self._envelope.source)
        outbox = Outbox(bed, lets_leave)
        # The embedded broker keeps wills by client id. With a shared one, the previous publisher's
        # goodbye could come late, and delete this one's will.
        suffix = str(self._n_beds_taken or "")
        self._n_beds_taken += 1
        self._publisher = Publisher(self._settings, self._envelope, outbox, self._on_sent, suffix)
        if self._listener is not None:
            self._listener.close()
        run = self._envelope.run
        self._listener = ReportListener(
            self._settings, bed, run, f"reports{run}{suffix}", self.watch
        )

    def send(self, news: list[Sealed | RunEvent]) -> None:
        """Pass the messages on."""
        if self._taken is None:
            return
        messages = [each for each in news if isinstance(each, Sealed)]
        for each in messages:
            if isinstance(each.message, Movement) and each.message.trial is not None:
                self.watch.note_asked(each.message.trial)
        self._publisher.send(messages)

    def settle(self) -> None:
        """Wait a moment, for what is queued to leave."""
        self._publisher.settle()

    @property
    def has_rival(self) -> bool:
        """Whether a second monitor uses this bed's name."""
        return self._publisher.has_rival

    @property
    def is_flooded(self) -> bool:
        """Whether the bed's device sends more than we read."""
        return self._listener is not None and self._listener.is_flooded

    @property
    def behind(self) -> bool:
        """Whether a working broker has many messages still to take."""
        return self._publisher.behind

    @property
    def warning(self) -> CodedWarning | None:
        """Why devices get less than everything, or lately did."""
        return self._publisher.warning or (self._broker.warning if self._broker else None)

    def close(self) -> None:
        """Disconnect properly, so that the last will is not published, and end the broker."""
        if self._listener is not None:
            self._listener.close()
        delivering = self._publisher.close()
        if self._broker is not None:
            time.sleep(_LAST_DELIVERY_S if delivering else 0)
            self._broker.stop()

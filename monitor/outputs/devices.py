"""Every route to a device as one output, and what the devices answer."""

import queue
import time
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING

from acquisition.system import monotonic
from monitor.messages.envelope import Envelope, Sealed
from monitor.messages.internal import Answer, Confirmed, DeviceHeard, Published, RunEvent
from monitor.messages.public import DeviceState
from monitor.messages.warnings import (
    DEVICE_FAULT,
    DEVICE_FLOODS,
    DEVICE_SILENT,
    DEVICE_SLOW,
    NO_DEVICE,
    NO_PORT,
    CodedWarning,
)
from monitor.outputs.base import Output
from monitor.outputs.device_choice import DeviceChoice
from monitor.outputs.device_watch import DeviceWatch
from monitor.outputs.mqtt.settings import MqttSettings

if TYPE_CHECKING:
    from monitor.outputs.mqtt.route import MqttRoute
    from monitor.outputs.serial_line import SerialLine

_FIRST_REPORT_S, _LAST_ANSWER_S = 3.0, 1.0


class Devices(Output):
    """Nothing is sent, and no port is opened, until ``take_bed``."""

    def __init__(
        self, broker: MqttSettings | None, choice: DeviceChoice | None, envelope: Envelope
    ) -> None:
        self._choice, self._envelope = choice, envelope
        self._published: queue.SimpleQueue[int] = queue.SimpleQueue()
        self._told: set[Answer] = set()
        self._serial: SerialLine | None = None
        self._mqtt: MqttRoute | None = None
        self._taken_at = 0.0
        if broker is not None:
            from monitor.outputs.mqtt import route

            self._mqtt = route.MqttRoute(broker, envelope, self._published.put)

    @property
    def _expected(self) -> DeviceChoice | None:
        choice = self._choice
        return choice if choice and (choice.asked or self._envelope.source == "live") else None

    @property
    def _routes(self) -> "list[SerialLine | MqttRoute]":
        return [route for route in (self._serial, self._mqtt) if route is not None]

    @property
    def _watches(self) -> list[DeviceWatch]:
        return [route.watch for route in self._routes]

    def take_bed(self, lets_leave: Callable[[], bool]) -> None:
        """Serve the envelope's bed and source from now on."""
        if self._mqtt is not None:
            self._mqtt.take_bed(lets_leave)
        self._taken_at = self._taken_at or monotonic()
        if self._serial is not None and not self._expected:  # the stream is no headset after all
            self._serial.close()
            self._serial = None
        if self._serial is None and (choice := self._expected) and choice.port:
            from monitor.outputs.serial_line import SerialLine

            self._serial = SerialLine(
                choice.port, lets_leave, self._published.put, live_only=not choice.asked
            )

    def send(self, news: list[Sealed | RunEvent]) -> None:
        """The serial line first: it needs no answer from a broker."""
        for route in self._routes:
            route.send(news)

    def answers(self) -> Iterator[Answer]:
        """Yield what has left, and what has been confirmed, each once."""
        found: list[Answer] = [DeviceHeard.ONCE] * any(w.has_reported for w in self._watches)
        while not self._published.empty():
            found.append(Published(self._published.get()))
        for watch in self._watches:
            while not watch.confirmed.empty():
                found.append(watch.confirmed.get())
        for each in found:
            # Without its delay, so that a second device does not confirm a trial again.
            key = Confirmed(each.trial, 0) if isinstance(each, Confirmed) else each
            if key not in self._told:
                self._told.add(key)
                yield each

    def settle(self) -> None:
        """Wait a moment, so that the ``answers`` are complete."""
        if self._mqtt is not None:
            self._mqtt.settle()
        while any(watch.awaits(_LAST_ANSWER_S) for watch in self._watches):
            time.sleep(0.01)

    def allow(self) -> None:
        """Take the therapist's key, which ends the fault of a device that is ready again."""
        for watch in self._watches:
            watch.allow()

    @property
    def has_fault(self) -> bool:
        """Whether a device has shut the gate."""
        return any(watch.fault is not None for watch in self._watches)

    @property
    def has_rival(self) -> bool:
        """Whether a second monitor uses this bed's name."""
        return self._mqtt is not None and self._mqtt.has_rival

    def _is_missing(self) -> bool:
        """Tell whether the device that is expected has had its time, and never reported."""
        if (choice := self._expected) is None or not self._taken_at:
            return False
        if self._serial is not None:
            return not (self._serial.watch.has_reported or self._serial.is_booting)
        is_heard = self._mqtt is not None and self._mqtt.watch.has_reported
        return not (choice.port or is_heard) and monotonic() - self._taken_at > _FIRST_REPORT_S

    @property
    def state(self) -> DeviceState | None:
        """The worst of the devices; None where none reports, and none is expected."""
        states = [watch.state for watch in self._watches]
        if self._is_missing() or (self._serial is not None and self._serial.failure):
            states.append("silent")
        order: tuple[DeviceState, ...] = ("fault", "silent", "ready")
        return next((state for state in order if state in states), None)

    def warnings(self, *, in_therapy: bool) -> list[CodedWarning]:
        """Say what the devices lack. Without a therapy only a fault matters."""
        faults = (watch.fault for watch in self._watches if watch.fault is not None)
        found = [DEVICE_FAULT.about(text) for text in faults]
        if self._mqtt is not None and self._mqtt.is_flooded:
            found.append(DEVICE_FLOODS)
        if in_therapy and self._serial is not None and (failure := self._serial.failure):
            found.append(NO_PORT.about(f"{self._serial.port}: {failure}"))
        elif in_therapy and self.state == "silent":
            found.append(NO_DEVICE if self._is_missing() else DEVICE_SILENT)
        elif any(watch.is_slow for watch in self._watches):
            found.append(DEVICE_SLOW)
        return found

    @property
    def warning(self) -> CodedWarning | None:
        """Why the broker's devices get less than everything."""
        return self._mqtt.warning if self._mqtt else None

    @property
    def behind(self) -> bool:
        """Whether a route would like a source that can wait to do so."""
        return any(route.behind for route in self._routes)

    def close(self) -> None:
        """Leave each device safe."""
        for route in self._routes:
            route.close()

"""Asking a device for one movement, without a headset."""

import time
from collections.abc import Callable
from contextlib import closing

from msgspec import Struct

from acquisition.system import monotonic
from monitor.errors import UsageError
from monitor.messages.envelope import Envelope, Timed
from monitor.messages.internal import Confirmed, Published
from monitor.messages.public import (
    COMPLETED,
    HEARTBEAT_VALID_FOR_MS,
    VALID_FOR_MS,
    Message,
    RunState,
    Status,
    Trigger,
)
from monitor.outputs.device_choice import DeviceChoice
from monitor.outputs.devices import Devices
from monitor.outputs.mqtt.settings import MqttSettings
from protocol.cues import Hand

_POLL_S, _HEARTBEAT_S = 0.01, 0.5
# To hear a monitor that uses the bed; for a board to start; and for the movement to run its course.
_RIVAL_S, _READY_S, _MOVEMENT_S = 1.5, 5.0, 3.0


class Outcome(Struct, frozen=True):
    """``delay_ms`` is from our request to the report that it has moved."""

    sent: bool
    moved: bool
    delay_ms: int | None
    warnings: list[str]


class _Trial:
    """A run of one trigger, whose source is ``test``."""

    def __init__(self, devices: Devices, envelope: Envelope) -> None:
        self._devices, self._envelope = devices, envelope

    def say(self, message: Message) -> None:
        self._devices.send([self._envelope.seal(Timed(0, message), monotonic() + 0.3)])

    def report(self, state: RunState) -> None:
        allowed, reason = state == "running", COMPLETED if state == "finished" else None
        fields = (state, reason, "test", False, allowed, 0, 0, (), HEARTBEAT_VALID_FOR_MS)
        self.say(Status(*fields, movement_possible=allowed))

    def wait(self, state: RunState | None, most_s: float, until: Callable[[], bool]) -> None:
        end, beat = monotonic() + most_s, 0.0
        while monotonic() < end and not until():
            if state is not None and monotonic() > beat:
                beat = monotonic() + _HEARTBEAT_S
                self.report(state)
            time.sleep(_POLL_S)


def ask_to_move(choice: DeviceChoice, broker: MqttSettings | None, bed: str, hand: Hand) -> Outcome:
    """A device on MQTT that says nothing gets the trigger too, as it would in a run."""
    envelope = Envelope(bed, "test")
    with closing(Devices(broker, choice, envelope)) as devices:
        devices.take_bed(lambda: not (devices.has_fault or devices.has_rival))
        trial = _Trial(devices, envelope)
        trial.wait(None, _RIVAL_S if broker else 0, lambda: devices.has_rival)
        if devices.has_rival:
            raise UsageError(f"A monitor is running at {bed}. End it, or give another --bed.")
        try:
            trial.wait("waiting", _READY_S, lambda: devices.state in ("ready", "fault"))
            if not devices.has_fault:
                trial.report("running")
                trial.say(Trigger(hand, 1, VALID_FOR_MS))
                trial.wait("running", _MOVEMENT_S, lambda: devices.has_fault)
        finally:
            trial.report("finished")
        answers = [*devices.answers()]
        delay_ms = next((each.delay_ms for each in answers if isinstance(each, Confirmed)), None)
        warnings = filter(None, [devices.warning, *devices.warnings(in_therapy=True)])
        sent = any(isinstance(each, Published) for each in answers)
        texts = [each.text.replace("press a.", "test it again.") for each in warnings]
        return Outcome(sent, delay_ms is not None, delay_ms, texts)

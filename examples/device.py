"""A rehab device's side of the contract in docs/mqtt.md. It needs only paho-mqtt.

    python examples/device.py --bed bed1
    python examples/device.py --bed synthetic --allow-source synthetic --accept-assists

Put your own hardware calls in place of the two print functions in ``main``, and set ``fault``
when the hardware has one.
"""

import argparse
import json
import os
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import paho.mqtt.client as mqtt

HEARTBEAT_S, REPORT_S = 3.0, 1.0
# A message from further in the future than this means that one of the two clocks is wrong.
CLOCK_TOLERANCE_S = 0.25


class Device:
    """Decides when to move. It starts in the safe state, and returns there on any doubt."""

    def __init__(
        self,
        move: Callable[[str], None],
        make_safe: Callable[[str], None],
        sources: tuple[str, ...] = ("live",),
        wall_clock: Callable[[], float] = time.time,
        steady_clock: Callable[[], float] = time.monotonic,
        *,
        accept_assists: bool = False,
        report: Callable[[dict[str, Any]], object] = lambda _: None,
    ) -> None:
        self.fault: str | None = None  # a few words on what is wrong with the hardware
        self._report, self._reported = report, (float("-inf"), self.fault)
        self._kinds = ("trigger", "assist") if accept_assists else ("trigger",)
        self._move, self._make_safe, self._sources = move, make_safe, sources
        self._wall_clock, self._steady_clock = wall_clock, steady_clock
        self._run: str | None = None  # set only while armed
        self._heartbeat = 0.0
        self._last_move = ("", 0, 0)  # its run, the run's latest trial that moved, and its seq

    def disarm(self, why: str) -> None:
        """Go to the safe state, unless there already."""
        if self._run is not None:
            self._run = None
            self._make_safe(why)

    def tick(self) -> None:
        """Call this several times a second."""
        if self._steady_clock() - self._heartbeat > HEARTBEAT_S:
            self.disarm("the heartbeat stopped")
        if self.fault:
            self.disarm(self.fault)
        if self._steady_clock() - self._reported[0] >= REPORT_S or self.fault != self._reported[1]:
            self._reported = self._steady_clock(), self.fault
            self._report(
                {"state": "fault", "text": self.fault} if self.fault else {"state": "ready"}
            )

    def receive(self, payload: bytes, *, retained: bool = False) -> None:
        """Take one message of this bed."""
        self.tick()
        try:
            message = json.loads(payload)
            if message["type"] == "status":
                self._status(message, retained=retained)
            elif message["type"] in self._kinds and not retained:
                self._movement(message)
        except (ValueError, KeyError, TypeError, RecursionError):
            self.disarm("a message was malformed")

    def _is_current(self, message: dict[str, Any]) -> bool:
        age_s = self._wall_clock() - message["sent"]
        in_time = -CLOCK_TOLERANCE_S < age_s < message["valid_for_ms"] / 1000
        return in_time and message["valid_for_ms"] > 0 and message["source"] in self._sources

    def _status(self, message: dict[str, Any], *, retained: bool) -> None:
        if message["state"] != "running":
            self.disarm(f"the monitor is {message['state']}")
        elif message["paused"] or not message["triggers_allowed"]:
            self.disarm("the therapist has stopped")
        elif message.get("movement_possible") is False:
            self.disarm("no movement can come")
        elif self._run not in (None, message["run"]):
            self.disarm("two monitors use this bed")
        elif not retained and not self.fault and self._is_current(message):
            self._run, self._heartbeat = message["run"], self._steady_clock()

    def _movement(self, message: dict[str, Any]) -> None:
        run, trial, seq = message["run"], message["trial"], message.get("seq", 0)
        _, last_trial, last_seq = self._last_move if run == self._last_move[0] else (run, 0, 0)
        by_key = message["type"] == "assist" and trial is None
        repeated = seq <= last_seq if by_key else trial <= last_trial
        ours = self._run is not None and run == self._run and message["hand"] in ("left", "right")
        if ours and not repeated and self._is_current(message):
            self._last_move = (run, trial or last_trial, seq)
            self._move(message["hand"])
            self._report({"state": "moved", "run": run, "trial": trial})


def main() -> None:
    """Connect, and keep connecting, until Ctrl-C."""
    parser = argparse.ArgumentParser(description="A model rehab device.")
    parser.add_argument("--bed", required=True)
    parser.add_argument("--host", default="127.0.0.1")
    parser.add_argument("--port", type=int, default=1883)
    parser.add_argument("--user", help="the password is read from DEVICE_MQTT_PASSWORD")
    parser.add_argument("--ca", help="use TLS, and trust this authority")
    parser.add_argument(
        "--allow-source", action="append", default=["live"], choices=["synthetic", "replay", "test"]
    )
    parser.add_argument(
        "--accept-assists", action="store_true", help="move also when the brain has not earned it"
    )
    options = parser.parse_args()
    client = mqtt.Client(mqtt.CallbackAPIVersion.VERSION2)
    device = Device(
        move=lambda hand: print(f"MOVE {hand}", flush=True),
        make_safe=lambda why: print(f"SAFE: {why}", flush=True),
        sources=tuple(options.allow_source),
        accept_assists=options.accept_assists,
        report=lambda fields: client.publish(f"device/v1/{options.bed}", json.dumps(fields)),
    )
    if options.user:
        client.username_pw_set(options.user, os.environ.get("DEVICE_MQTT_PASSWORD"))
    if options.ca:
        client.tls_set(options.ca)
    topics = [(f"monitor/v1/{options.bed}/{kind}", 0) for kind in ("status", "trigger", "assist")]
    client.on_connect = lambda *_: client.subscribe(topics)
    client.on_message = lambda _, __, message: device.receive(
        message.payload, retained=message.retain
    )
    client.connect_async(options.host, options.port, keepalive=3)
    try:
        while True:
            device.tick()
            if client.loop(0.1) != mqtt.MQTT_ERR_SUCCESS:
                device.disarm("the broker is gone")
                time.sleep(0.5)
                with suppress(OSError):
                    client.reconnect()
    except KeyboardInterrupt:
        pass
    finally:
        device.disarm("the device is shutting down")


if __name__ == "__main__":
    main()

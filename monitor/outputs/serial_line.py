"""A device on a serial port. It has no clock of ours, so we keep a device's rules for it."""

import logging
import math
import os
import re
import threading
from collections import deque
from collections.abc import Callable
from contextlib import suppress

import serial

from acquisition.system import monotonic
from monitor.messages.envelope import Sealed
from monitor.messages.internal import RunEvent
from monitor.messages.public import HEARTBEAT_VALID_FOR_MS, Movement, Status
from monitor.outputs.base import Output
from monitor.outputs.device_watch import DeviceWatch, Report

BAUD = 115_200
_PING_S, _RETRY_S, _TIMEOUT_S = 0.25, 0.5, 0.1
_ANSWERED_S, _HANDSHAKE_S = 0.6, 0.25
_BOOT_S, _HEAD_START_S = 4.0, 0.003
# Twice what the line can carry. A USB port has no such limit of its own.
_READ_BYTES, _READ_S, _LONGEST_LINE = 512, 0.02, 200
_ANSWER = re.compile(rb"READY|MOVED (\d{1,9})|FAULT[: ]*(.*)")
_log = logging.getLogger(__name__)


def read_answer(line: bytes) -> Report | None:
    """Return None for anything but the three answers."""
    if (found := _ANSWER.fullmatch(line.strip())) is None:
        return None
    if found[0].startswith(b"FAULT"):
        return Report("fault", text=found[2].decode(errors="replace"))
    return Report("moved", int(found[1])) if found[1] else Report("ready")


class SerialLine(Output):
    """Opens the port, and opens it again, in the background. ``failure`` is why it cannot.

    With ``live_only`` it stays safe under any other source. ``on_sent`` gets each trial.
    """

    def __init__(
        self,
        port: str,
        lets_leave: Callable[[], bool],
        on_sent: Callable[[int], None],
        *,
        live_only: bool,
    ) -> None:
        self.watch, self.port = DeviceWatch(), port
        self.failure: str | None = None
        self._lets_leave, self._on_sent, self._live_only = lets_leave, on_sent, live_only
        self._waiting: deque[Sealed] = deque(maxlen=100)
        self._wake, self._written, self._closing = (threading.Event() for _ in range(3))
        self._ready = threading.Event()
        self._began, self._armed_until = monotonic(), -math.inf
        self._owes_safe = False
        self._thread = threading.Thread(target=self._keep_open, name="serial", daemon=True)
        self._thread.start()

    def send(self, news: list[Sealed | RunEvent]) -> None:
        """Follow the statuses, and pass the movements on."""
        for each in news:
            if not isinstance(each, Sealed):
                continue
            is_ours = each.header.source == "live" or not self._live_only
            if isinstance(status := each.message, Status):
                self._arm(is_ours and status.state == "running" and status.triggers_allowed)
            elif isinstance(each.message, Movement) and is_ours:
                self._written.clear()
                self._waiting.append(each)
                self._wake.set()
                self._written.wait(_HEAD_START_S)  # leave Python's lock to the writer

    def _arm(self, is_allowed: bool) -> None:
        if is_allowed:
            self._armed_until = monotonic() + HEARTBEAT_VALID_FOR_MS / 1000
        elif self._armed_until > -math.inf:
            self._armed_until, self._owes_safe = -math.inf, True
            self._wake.set()

    @property
    def is_booting(self) -> bool:
        """Whether a board that resets as its port opens may not have had time to answer."""
        is_early = monotonic() - self._began < _BOOT_S
        return is_early and not self.watch.has_reported and self.failure is None

    @property
    def behind(self) -> bool:
        """Whether the board is starting, or a movement is about to be written."""
        is_due = any(monotonic() <= each.expires for each in list(self._waiting))
        return self.is_booting or is_due

    def _keep_open(self) -> None:
        while not self._closing.is_set():
            try:
                with serial.Serial(
                    self.port, BAUD, timeout=_TIMEOUT_S, write_timeout=_TIMEOUT_S, exclusive=True
                ) as port:
                    self._serve(port)
            except Exception as error:  # pyserial lets termios.error and the like through
                number = getattr(error, "errno", None)
                self.failure = os.strerror(number) if number else str(error)
                _log.warning("The serial port %s failed: %s", self.port, error)
            self._waiting.clear()
            self._closing.wait(_RETRY_S)

    def _serve(self, port: serial.Serial) -> None:
        self.failure, opened, done = None, monotonic(), threading.Event()
        reader = threading.Thread(target=self._read, args=(port, done), name="answers", daemon=True)
        reader.start()
        try:
            self._write_while_open(port, reader, opened)
        except serial.SerialException:
            with suppress(Exception):  # or closing would wait for it, and then deliver it
                port.reset_output_buffer()
            raise
        finally:
            done.set()
            reader.join()

    def _write_while_open(
        self, port: serial.Serial, reader: threading.Thread, opened: float
    ) -> None:
        next_ping, was_answering, self._owes_safe = opened, False, True
        while not self._closing.is_set():
            self._wake.clear()
            if not reader.is_alive():
                raise serial.SerialException("it was unplugged")
            is_answering = self.watch.is_ready(min(_ANSWERED_S, monotonic() - opened))
            if monotonic() > self._armed_until:
                self._arm(is_allowed=False)
            if was_answering and not is_answering:
                port.reset_output_buffer()
                self._owes_safe = True
            if self._owes_safe:
                self._owes_safe = False
                port.write(b"SAFE\n")
            while self._waiting:
                self._move(port, self._waiting[0], is_answering=is_answering)
                self._waiting.popleft()
            self._written.set()
            if monotonic() >= next_ping:
                next_ping = monotonic() + _PING_S
                port.write(b"PING\n")
            was_answering = is_answering
            self._wake.wait(max(next_ping - monotonic(), 0))
        port.write(b"SAFE\n")

    def _is_wanted(self, sealed: Sealed) -> bool:
        return monotonic() <= min(sealed.expires, self._armed_until) and self._lets_leave()

    def _answers_now(self, port: serial.Serial) -> bool:
        """A board that has just stalled would find the movement in its buffer, and make it late."""
        self._ready.clear()
        port.write(b"PING\n")
        return self._ready.wait(_HANDSHAKE_S)

    def _move(self, port: serial.Serial, sealed: Sealed, *, is_answering: bool) -> None:
        if not (isinstance(movement := sealed.message, Movement) and self._is_wanted(sealed)):
            return
        if not (is_answering and self._answers_now(port) and monotonic() <= sealed.expires):
            self.watch.note_slow()
            return
        if not self._is_wanted(sealed):
            return
        if movement.trial is not None:
            self.watch.note_asked(movement.trial)
        port.write(f"MOVE {movement.hand} {movement.trial or 0}\n".encode())
        if movement.trial is not None:
            self._on_sent(movement.trial)

    def _read(self, port: serial.Serial, done: threading.Event) -> None:
        begun = b""
        with suppress(OSError):
            while not done.is_set():
                data = port.read(min(max(port.in_waiting, 1), _READ_BYTES))
                *lines, begun = (line[:_LONGEST_LINE] for line in (begun + data).split(b"\n"))
                for report in filter(None, map(read_answer, lines)):
                    self.watch.hear(report)
                    if report.state == "ready":
                        self._ready.set()
                done.wait(_READ_S * len(data) / _READ_BYTES)

    def close(self) -> None:
        """Leave the device safe. A port that hangs is not waited for."""
        self._closing.set()
        self._wake.set()
        self._thread.join(1.0)

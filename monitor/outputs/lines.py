"""Lines on standard output, from a thread, so that a blocked terminal or pipe delays nobody."""

import os
import sys
import threading
import time
from collections import deque
from collections.abc import Callable

from monitor.messages import URGENT, Sealed
from monitor.outputs.base import Output
from monitor.text import clock, printable

_MAX_WAITING, _COMFORTABLE = 50_000, 1000
BLOCKED_S = 2.0
_PLAIN_EVERY_S = 10
BLOCKED = "The screen or pipe is blocked; monitoring goes on."


def as_json(message: Sealed) -> str:
    """Return the line of ``--json``."""
    return message.line


class PlainWords:
    """Words for a log file or a pipe, where no dashboard can be drawn."""

    def __init__(self) -> None:
        self._status = ""

    def __call__(self, message: Sealed) -> str:
        """Return a line for changes and for every tenth second, and otherwise nothing."""
        body, words = message.body, ""
        kind, due = body["type"], body.get("t", 0) % _PLAIN_EVERY_S == 0
        if kind == "status":
            status = " ".join(filter(None, [body["state"], body["reason"], *body["warnings"]]))
            words, self._status = status * (status != self._status), status
        elif kind == "cue":
            words = f"cue: {body['cue'] or 'paused'}"
        elif kind == "indices" and due:
            words = body[
                "reason"
            ] or "pdBSI {pdbsi:.2f}, directional BSI {dbsi:+.2f}, DAR {dar:.1f}".format(**body)
        elif kind == "classification" and due:
            caveat = ", not validated on patients" if body["evidence"] == "simulated" else ""
            words = (
                f"{body['model']}: {body['label'] or body['reason']} ({body['evidence']} "
                f"evidence{caveat})"
            )
        elif kind in ("trigger", "calibration"):
            words = f"{kind}: {body.get('hand') or body['reason'] or 'passed'}"
        return words and printable(f"{clock(body['t']):>7}  {words}")


class LineOutput(Output):
    """``patient`` is a source that waits for a slow reader; otherwise old news is dropped."""

    def __init__(
        self, word: Callable[[Sealed], str], stop: threading.Event, *, patient: bool
    ) -> None:
        self._word, self._stop, self._patient = word, stop, patient
        self._queue: deque[Sealed] = deque(maxlen=_MAX_WAITING)
        self._wake = threading.Event()
        self._closing = False
        self._writing_since: float | None = None
        self._thread = threading.Thread(target=self._run, name="stdout", daemon=True)
        self._thread.start()

    def send(self, messages: list[Sealed]) -> None:
        """Queue the messages."""
        self._queue.extend(message for message in messages if message.line)
        self._wake.set()

    @property
    def behind(self) -> bool:
        """Whether many lines are waiting."""
        return len(self._queue) > _COMFORTABLE and self._thread.is_alive()

    def _is_blocked(self) -> bool:
        since = self._writing_since
        return since is not None and time.monotonic() - since > BLOCKED_S

    @property
    def warning(self) -> str | None:
        """Set while a write does not return."""
        return BLOCKED if self._is_blocked() and not self._patient else None

    def _run(self) -> None:
        try:
            while self._queue or not self._closing:
                self._wake.wait()
                self._wake.clear()
                while self._queue:
                    self._write(self._queue.popleft())
        except OSError:  # the reader has gone, and with it whoever was watching
            self._stop.set()

    def _write(self, message: Sealed) -> None:
        now = time.monotonic()
        expired = message.body["type"] in URGENT and 0 < message.expires < now
        if (expired and not self._patient) or not (line := self._word(message)):
            return
        data = f"{line}\n".encode(sys.stdout.encoding, errors="backslashreplace")
        self._writing_since = now
        # Not through sys.stdout: a thread stuck in its lock would keep Python from exiting.
        while data:
            data = data[os.write(sys.stdout.fileno(), data) :]
        self._writing_since = None

    def close(self) -> None:
        """Wait for the reader, unless it is stuck and the user has asked to stop."""
        self._closing = True
        while self._thread.is_alive() and not (self._stop.is_set() and self._is_blocked()):
            self._wake.set()
            self._thread.join(0.05)

"""Lines on standard output, from a thread, so that a blocked terminal or pipe delays nobody."""

import logging
import math
import os
import sys
import threading
from collections import deque
from collections.abc import Callable

from acquisition.system import monotonic
from dsp.indices import SIDE_INDEX
from monitor.findings.hemispheres import Sides, headline
from monitor.findings.labels import meaning, percentage
from monitor.findings.sentences import closing_lines, level_words, shortcomings
from monitor.messages.blocks import BLOCK_REASONS, Block
from monitor.messages.envelope import Sealed
from monitor.messages.internal import RunEvent
from monitor.messages.public import (
    Assist,
    Calibration,
    Classification,
    CueChange,
    Indices,
    Intent,
    Quality,
    Status,
    Summary,
    Trigger,
)
from monitor.messages.warnings import OUTPUT_BLOCKED, CodedWarning
from monitor.outputs.base import BLOCKED_S, Screen
from monitor.text import clock, printable
from monitor.words import FAULT_ADVICE, MOSTLY_SILENT, NOT_VALIDATED
from protocol.language import Language

_MAX_WAITING, _COMFORTABLE = 50_000, 1000
_PLAIN_EVERY_S = 10


def as_json(sealed: Sealed) -> str:
    """Return the line of ``--json``."""
    return sealed.line


def _calibration_words(calibration: Calibration, before: Calibration | None) -> str:
    advice = " ".join(shortcomings(calibration, Language()))
    if before and (before.hands, before.reason) == (calibration.hands, calibration.reason):
        if calibration.sensitivity and before.sensitivity != calibration.sensitivity:
            return level_words(calibration.sensitivity, Language())
        if before.left_out == calibration.left_out:
            return "calibration: it is not tested again in this run"
        return advice if calibration.left_out else "The decoder uses all its sensors again."
    reused = f"reused, from {calibration.decoder_date or 'an earlier visit'}"
    verdict = calibration.reason or (reused if calibration.reused else "passed")
    if calibration.sensitivity and not calibration.reason:
        advice = f"{level_words(calibration.sensitivity, Language())} {advice}".rstrip()
    return f"calibration: {verdict}. {advice}" if advice else f"calibration: {verdict}"


def _index_words(indices: Indices, sides: Sides) -> str:
    numbers = (
        f"One-sided slowing ({sides.difference}) {sides.value(indices, SIDE_INDEX):+.2f}, "
        f"pdBSI {indices.pdbsi:.2f}, directional BSI (R−L) {indices.dbsi:+.2f}, "
        f"DAR {indices.dar:.1f}"
    )
    return ". ".join(filter(None, (headline(indices, sides, Language()), numbers)))


class PlainWords:
    """Words for a log file or a pipe, where no dashboard can be drawn."""

    def __init__(self, sides: Sides) -> None:
        self._sides, self._status = sides, ""
        self._suspects: set[str] = set()
        self._calibration: Calibration | None = None

    def __call__(self, sealed: Sealed) -> str:
        """Return words for changes, every tenth second and a therapy's end; otherwise nothing."""
        message = sealed.message
        if isinstance(message, Summary) and message.therapy is not None:
            lines = closing_lines(message.therapy, self._sides, Language())
        else:
            lines = [self._words(sealed)]
        return "\n".join(
            printable(f"{clock(sealed.header.t):>7}  {each}") for each in lines if each
        )

    def _words(self, sealed: Sealed) -> str:
        due = sealed.header.t % _PLAIN_EVERY_S == 0
        match sealed.message:
            case Status(state=state, reason=reason, warnings=warnings, blocked_by=blocks):
                if state == "running" and blocks and not reason:
                    reason = f"no triggers: {BLOCK_REASONS[Block(blocks[0])]}."
                before, self._status = (
                    self._status,
                    " ".join(filter(None, [state, reason, *warnings])),
                )
                return "" if self._status == before else self._status
            case CueChange(cue=cue):
                return f"cue: {cue or 'paused'}"
            case Indices() as indices if due:
                return indices.reason or _index_words(indices, self._sides)
            case Quality(suspects=suspects):
                new = [site for site in suspects if site not in self._suspects]
                self._suspects = set(suspects)
                return "; ".join(f"{site} {FAULT_ADVICE[suspects[site]]}" for site in new)
            case Classification(model=model, label=label, evidence=evidence) as answer if due:
                caveat = f", {NOT_VALIDATED}; {MOSTLY_SILENT}" if evidence == "simulated" else ""
                words = meaning(label, evidence) if label else answer.reason
                words = " ".join(filter(None, (words, percentage(answer))))
                return f"{model}: {words} ({evidence} evidence{caveat})"
            case Calibration() as calibration:
                earlier, self._calibration = self._calibration, calibration
                return _calibration_words(calibration, earlier)
            case Trigger(hand=hand):
                return f"trigger: {hand}"
            case Assist(hand=hand, cause=cause):
                return f"assist: {hand} ({cause})"
        return ""


class LineOutput(Screen):
    """A source that can wait does so for a slow reader; otherwise old news is dropped."""

    def __init__(
        self, line_of: Callable[[Sealed], str], stop: threading.Event, *, source_can_wait: bool
    ) -> None:
        self._line_of, self._stop, self._source_can_wait = line_of, stop, source_can_wait
        self._queue: deque[Sealed] = deque(maxlen=_MAX_WAITING)
        self._wake = threading.Event()
        self._closing = False
        self._writing_since: float | None = None
        self._thread = threading.Thread(target=self._run, name="stdout", daemon=True)
        self._thread.start()

    def send(self, news: list[Sealed | RunEvent]) -> None:
        """Queue the messages."""
        self._queue.extend(each for each in news if isinstance(each, Sealed))
        self._wake.set()

    @property
    def behind(self) -> bool:
        """Whether many lines are waiting."""
        return len(self._queue) > _COMFORTABLE and self._thread.is_alive()

    def _is_blocked(self) -> bool:
        since = self._writing_since
        return since is not None and monotonic() - since > BLOCKED_S

    @property
    def warning(self) -> CodedWarning | None:
        """Set while a write does not return."""
        return OUTPUT_BLOCKED if self._is_blocked() and not self._source_can_wait else None

    def _run(self) -> None:
        try:
            while self._queue or not self._closing:
                self._wake.wait()
                self._wake.clear()
                while self._queue:
                    self._write(self._queue.popleft())
        except OSError as error:  # the reader has gone, and with it whoever was watching
            logging.getLogger(__name__).info("Standard output has closed: %s", error)
            self._stop.set()

    def _write(self, sealed: Sealed) -> None:
        now = monotonic()
        # What may have moved a hand stays on record. Its ``sent`` shows its age.
        expired = isinstance(sealed.message, Intent) and -math.inf < sealed.expires < now
        if (expired and not self._source_can_wait) or not (line := self._line_of(sealed)):
            return
        data = f"{line}\n".encode(sys.stdout.encoding, errors="backslashreplace")
        self._writing_since = now
        # Not through sys.stdout: a thread stuck in its lock would keep Python from exiting.
        while data:
            data = data[os.write(sys.stdout.fileno(), data) :]
        self._writing_since = None
        if isinstance(sealed.message, CueChange):
            self.note_shown(sealed.message.trial, monotonic())

    def close(self) -> None:
        """Wait for the reader, unless it is stuck and the user has asked to stop."""
        self._closing = True
        while self._thread.is_alive() and not (self._stop.is_set() and self._is_blocked()):
            self._wake.set()
            self._thread.join(0.05)

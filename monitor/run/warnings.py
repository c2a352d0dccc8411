"""The warnings that stand during a run."""

import logging
import math
import time
from collections.abc import Iterable

from acquisition.system import monotonic
from dsp.plausibility import Alarm
from monitor.messages.blocks import Block
from monitor.messages.warnings import (
    ABNORMAL_SIGNAL,
    CLOCK_JUMPED,
    NOT_SAVING,
    SIGNAL_REPEATS,
    SIGNAL_UNCOUPLED,
    CodedWarning,
    WarningCode,
)
from monitor.pipeline.gate import Gate

_CLOCK_JUMP_S, _CLOCK_WARNING_S, _A_WHILE_S = 1.0, 30.0, 120.0
# A recording's may be many, and must not push those that need action off the screen.
_PLACES = {
    WarningCode.ABNORMAL_SIGNAL: -1,
    WarningCode.DEVICE_FAULT: -1,
    WarningCode.FEW_REST_TRIALS: 1,
    WarningCode.RECORDING: 2,
}
_log = logging.getLogger(__name__)


class Warnings:
    """Holds the source's warnings, watches the clock, and logs each that comes or goes."""

    def __init__(self) -> None:
        self._texts: dict[WarningCode, tuple[str, ...]] = {}
        self._ends: dict[WarningCode, float] = {}
        self._standing: list[CodedWarning] = []
        self._clock_offset = time.time() - monotonic()
        self._clock_jumped = -math.inf

    def set(self, code: WarningCode, *texts: str | None) -> None:
        """Replace the warnings of one code; None withdraws them."""
        self._texts[code] = tuple(filter(None, texts))

    def point_out(self, warning: CodedWarning) -> None:
        """Show a warning for two minutes. It stays in ``of``."""
        self.set(warning.code, *dict.fromkeys((*self.of(warning.code), warning.text)))
        self._ends[warning.code] = monotonic() + _A_WHILE_S

    def set_disk_fault(self, fault: str | None) -> None:
        """Take the system's words for why the signal cannot be written, or None."""
        if fault and not self.of(WarningCode.NOT_SAVING):
            _log.warning("The disk refuses: %s", fault)
        self.set(WarningCode.NOT_SAVING, NOT_SAVING.text if fault else None)

    def of(self, code: WarningCode) -> tuple[str, ...]:
        """Return the source's warnings of one code."""
        return self._texts.get(code, ())

    def _clock_warning(self) -> CodedWarning | None:
        """Nothing of ours goes by the wall clock, but devices judge ``sent`` by theirs."""
        now = monotonic()
        offset = time.time() - now
        if abs(offset - self._clock_offset) > _CLOCK_JUMP_S:
            self._clock_jumped = now
        self._clock_offset = offset
        return CLOCK_JUMPED if now - self._clock_jumped < _CLOCK_WARNING_S else None

    def standing(self, of_outputs: Iterable[CodedWarning | None]) -> list[CodedWarning]:
        """Return every warning once."""
        over = {code for code, end in self._ends.items() if monotonic() > end}
        own = [
            CodedWarning(code, text)
            for code, texts in self._texts.items()
            if code not in over
            for text in texts
        ]
        standing = list(dict.fromkeys(filter(None, [*own, self._clock_warning(), *of_outputs])))
        standing.sort(key=lambda warning: _PLACES.get(warning.code, 0))
        for warning in standing:
            if warning not in self._standing:
                _log.warning("%s: %s", *warning)
        for warning in self._standing:
            if warning not in standing:
                _log.info("%s: over.", warning.code)
        self._standing = standing
        return standing


def of_the_signal(gate: Gate) -> list[CodedWarning | None]:
    """Say why the signal itself has shut the gate, and what to do."""
    abnormal = ABNORMAL_SIGNAL if gate.holds(Block.ABNORMAL_SIGNAL) else None
    return [
        abnormal,
        {Alarm.REPEATS: SIGNAL_REPEATS, Alarm.UNCOUPLED: SIGNAL_UNCOUPLED}.get(gate.alarm)
        if gate.alarm
        else None,
    ]

"""The warnings that stand during a run."""

import logging
import math
import time
from collections.abc import Iterable

from acquisition.system import monotonic
from monitor.messages.warnings import CLOCK_JUMPED, NOT_SAVING, CodedWarning, WarningCode

_CLOCK_JUMP_S, _CLOCK_WARNING_S = 1.0, 30.0
_log = logging.getLogger(__name__)


class Warnings:
    """Holds the source's warnings, watches the clock, and logs each that comes or goes."""

    def __init__(self) -> None:
        self._texts: dict[WarningCode, tuple[str, ...]] = {}
        self._standing: list[CodedWarning] = []
        self._clock_offset = time.time() - monotonic()
        self._clock_jumped = -math.inf

    def set(self, code: WarningCode, *texts: str | None) -> None:
        """Replace the warnings of one code; None withdraws them."""
        self._texts[code] = tuple(filter(None, texts))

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
        own = [CodedWarning(code, text) for code, texts in self._texts.items() for text in texts]
        standing = list(dict.fromkeys(filter(None, [*own, self._clock_warning(), *of_outputs])))
        # A recording's may be many, and must not push those that need action off the screen.
        standing.sort(key=lambda warning: warning.code is WarningCode.RECORDING)
        for warning in standing:
            if warning not in self._standing:
                _log.warning("%s: %s", *warning)
        for warning in self._standing:
            if warning not in standing:
                _log.info("%s: over.", warning.code)
        self._standing = standing
        return standing

"""Where a run's results go: sealed with their time to live, to each output and the run folder."""

import math
from collections.abc import Callable

from msgspec.structs import replace

from acquisition.live.ring import Timing
from acquisition.store.description import Description
from monitor.messages.envelope import URGENT, Envelope, Sealed, Timed
from monitor.messages.internal import Redescribed, RunEvent
from monitor.messages.public import Status
from monitor.outputs.archive import Archive
from monitor.outputs.base import Output
from monitor.pipeline.core import Results
from monitor.pipeline.gate import deadline

# How long after its samples arrived a message that moves nothing may still leave.
_ORDINARY_LIFE_S = 2.0


class Outlets:
    """``clock`` is monotonic. There is an ``archive`` once the run is being saved."""

    def __init__(
        self, outputs: list[Output], envelope: Envelope, clock: Callable[[], float]
    ) -> None:
        self.outputs, self._envelope, self._clock = outputs, envelope, clock
        self.archive: Archive | None = None
        self._description: Description | None = None

    def save_in(self, archive: Archive, description: Description) -> None:
        """Add the run folder to the outputs."""
        self.archive, self._description = archive, description
        self.outputs.append(archive)

    def as_playback(self) -> Results:
        """Return what makes run.json, and the decoder, stop calling the source live."""
        if (before := self._description) is None:
            return []
        origin = replace(before.signal_origin, source="unknown")
        self._description = replace(before, source="replay", bed=self._envelope.bed, origin=origin)
        return [Redescribed(self._description)]

    def send(self, results: Results, timing: Timing | None) -> None:
        """``timing`` is that of the hop from which they came, if they came from one."""
        news: list[Sealed | RunEvent] = [
            self._seal(each, timing) if isinstance(each, Timed) else each for each in results
        ]
        for output in self.outputs:
            output.send(news)

    def _seal(self, timed: Timed, timing: Timing | None) -> Sealed:
        (t, message), now = timed, self._clock()
        if timing is None or isinstance(message, Status):
            return self._envelope.seal(timed, now + _ORDINARY_LIFE_S)
        if not isinstance(message, URGENT):
            return self._envelope.seal(timed, timing.arrived + _ORDINARY_LIFE_S)
        if message.valid_for_ms and now <= deadline(timing):
            return self._envelope.seal(timed, deadline(timing))
        # It stays on record, valid for no time, and no device gets it.
        return self._envelope.seal(Timed(t, replace(message, valid_for_ms=0)), -math.inf)

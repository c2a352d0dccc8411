"""Cues, movements and marks as an LSL stream, for other recorders. It holds no patient code."""

import math

from acquisition.liblsl import load_pylsl
from acquisition.system import monotonic
from monitor.messages.envelope import Sealed
from monitor.messages.internal import ControlApplied, Mark, Position, RunEvent
from monitor.messages.public import Assist, CueChange, Trigger
from monitor.outputs.base import Output


def _marker(news: Sealed | RunEvent) -> str | None:
    match news:
        case Sealed(message=CueChange(cue=cue)):
            return cue or "pause"
        case Sealed(message=Trigger() | Assist() as movement) if movement.valid_for_ms:
            return f"{movement.kind}_{movement.hand}"
        case ControlApplied(control=Mark.SET):
            return "mark"
    return None


class Markers(Output):
    """Each has the time at which the newest sample behind it was taken; a key's has its own."""

    def __init__(self, bed: str, run: str, *, network: bool) -> None:
        self._lsl = lsl = load_pylsl(network=network)
        info = lsl.StreamInfo(f"monitor-{bed}", "Markers", 1, lsl.IRREGULAR_RATE, "string", run)
        self._outlet = lsl.StreamOutlet(info)

    def send(self, news: list[Sealed | RunEvent]) -> None:
        """Liblsl only queues them."""
        taken = next((each.taken for each in news if isinstance(each, Position)), None)
        for marker in filter(None, map(_marker, news)):
            age_s = monotonic() - taken if taken is not None and math.isfinite(taken) else 0.0
            self._outlet.push_sample([marker], self._lsl.local_clock() - age_s)

    def close(self) -> None:
        """End the stream."""
        del self._outlet

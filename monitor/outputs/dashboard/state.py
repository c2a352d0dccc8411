"""What the dashboard knows, kept up from messages."""

from collections import deque
from dataclasses import dataclass, field

from dsp.indices import SCALAR_INDICES
from dsp.units import HOP, Array
from monitor.messages import Message

_TREND_S, TRACE_HOPS = 120, 16


@dataclass
class State:
    """``latest`` holds the newest message of each type, and nothing that a stall has outdated."""

    patient: str
    bed: str
    source: str
    mqtt: str | None
    latest: dict[str, Message] = field(default_factory=dict)
    labels: dict[str, Message] = field(default_factory=dict)
    trends: deque[dict[str, float | None]] = field(default_factory=lambda: deque(maxlen=_TREND_S))
    traces: deque[Array] = field(default_factory=lambda: deque(maxlen=TRACE_HOPS))
    n_cues: int = 0
    n_triggers: int = 0
    patient_view: bool = False

    def get(self, kind: str) -> Message:
        """Return the newest message of a type, or an empty one."""
        return self.latest.get(kind, {})

    def take(self, message: Message) -> None:
        """Take one message."""
        kind = message["type"]
        self.latest[kind] = message
        if kind == "view":
            self.traces.append(message["signal"][:, -HOP:])
        elif kind == "classification":
            self.labels[message["model"]] = message
        elif kind == "indices":
            self.trends.append({name: message[name] for name in SCALAR_INDICES})
        elif kind == "about":
            self.source = message["source"]
        elif kind == "status" and message["state"] != "running":
            for outdated in ("quality", "indices", "intent"):
                self.latest.pop(outdated, None)
            self.labels.clear()
            self.traces.clear()
        self.n_cues += kind == "cue"
        self.n_triggers += kind == "trigger"

"""What the operator can ask of a run."""

import threading
from collections import deque
from dataclasses import dataclass, field
from enum import Enum, auto


class Key(Enum):
    """A request. What it does depends on the state of the run."""

    TOGGLE_PAUSE = auto()
    PAUSE = auto()
    START = auto()
    STOP_TRIGGERS = auto()
    ALLOW_TRIGGERS = auto()
    MARK = auto()
    MOVE = auto()
    END_BLOCK = auto()
    STRICT = auto()
    BALANCED = auto()
    EASY = auto()


@dataclass(frozen=True)
class OperatorInput:
    """Carries requests to the run from any thread: a keyboard's, or a signal handler's."""

    stop: threading.Event = field(default_factory=threading.Event)
    keys: deque[Key] = field(default_factory=deque)

"""What a page has proven that it shows. Times are monotonic seconds."""

import math
from collections import deque

from msgspec import Struct

# Scenes are sent at least this often, so that a page that answers none is known to be frozen.
REPEAT_S = 0.25
FROZEN_S = 1.0


class Drawn(Struct, tag="drawn"):
    """The page has painted this scene; None says that it is hidden."""

    number: int | None
    sound: bool = False
    voice: bool = False


class Viewer:
    """One connection. ``trial`` is the one whose cue was in the last scene drawn.

    ``window`` is the name that the page gives itself, and keeps only through a reload.
    """

    def __init__(self, window: str = "") -> None:
        self.window = window
        self.trial: int | None = None
        self.sound = self.voice = False
        self._sent: deque[tuple[int, float, int | None]] = deque(maxlen=256)
        self._n_sent = 0
        self._proven_at = -math.inf

    def note_sent(self, trial: int | None, now: float) -> int:
        """Return the number of a scene that is about to be sent."""
        self._n_sent += 1
        self._sent.append((self._n_sent, now, trial))
        return self._n_sent

    def note_drawn(self, drawn: Drawn) -> None:
        """A scene counts from when it was sent, so a page that lags behind proves nothing."""
        self.sound, self.voice = drawn.sound, drawn.voice
        found = (each[1:] for each in self._sent if each[0] == drawn.number)
        self._proven_at, self.trial = next(found, (-math.inf, None))

    def is_drawing(self, now: float) -> bool:
        """Tell whether the page is visible, and keeps up."""
        return now - self._proven_at < FROZEN_S

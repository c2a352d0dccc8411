"""The dashboard as an output: it draws in a thread of its own, and passes keys to the run."""

import threading
import time
from contextlib import suppress

from rich.console import Console

from monitor.messages import Sealed
from monitor.outputs.base import Output
from monitor.outputs.dashboard.frame import draw
from monitor.outputs.dashboard.keyboard import Keyboard
from monitor.outputs.dashboard.state import State
from monitor.outputs.dashboard.terminal import full_screen
from monitor.outputs.lines import BLOCKED, BLOCKED_S
from monitor.pipeline.core import ALLOW_TRIGGERS, RESUME, STOP_TRIGGERS
from monitor.run.session import TOGGLE_PAUSE, Remote
from protocol.language import Language

_CONTROLS = {
    " ": TOGGLE_PAUSE,
    "p": TOGGLE_PAUSE,
    "\n": RESUME,
    "\r": RESUME,
    "s": STOP_TRIGGERS,
    "a": ALLOW_TRIGGERS,
}
# Drawing holds Python's lock, so it waits until a hop's messages have left for the devices.
_AFTER_HOP_S = 0.02
_LEAST_FRAME_S, _IDLE_S = 0.15, 0.5


class Dashboard(Output):
    """Draws after each hop, and rings the bell at each change of cue and at the end."""

    def __init__(self, state: State, language: Language, remote: Remote) -> None:
        self._state, self._language, self._remote = state, language, remote
        self._news, self._closing = threading.Event(), threading.Event()
        self._drawing_since: float | None = None
        self._keyboard = Keyboard(self._on_key)
        self._thread = threading.Thread(target=self._run, name="dashboard", daemon=True)
        self._thread.start()

    def _on_key(self, key: str) -> None:
        if key == "q":
            self._remote.stop.set()
        elif key == "v":
            self._state.patient_view = not self._state.patient_view
            self._news.set()
        elif key in _CONTROLS:
            self._remote.keys.put(_CONTROLS[key])

    def send(self, messages: list[Sealed]) -> None:
        """Update the state; only the newest is ever drawn."""
        for message in messages:
            self._state.take(message.body)
        self._news.set()

    @property
    def warning(self) -> str | None:
        """Set while the terminal takes nothing."""
        since = self._drawing_since
        return BLOCKED if since is not None and time.monotonic() - since > BLOCKED_S else None

    def _run(self) -> None:
        console, rung = Console(), 0
        try:
            with suppress(OSError), full_screen(console) as show:
                while not self._closing.is_set():
                    self._drawing_since = time.monotonic()
                    if rung != (rung := self._state.n_cues):
                        console.bell()
                    show(draw(self._state, self._language, *console.size))
                    self._drawing_since = None
                    self._closing.wait(_LEAST_FRAME_S)
                    self._news.wait(_IDLE_S)
                    self._closing.wait(_AFTER_HOP_S)
                    self._news.clear()
                if rung:  # the patient's eyes may still be closed
                    console.bell()
        finally:
            if not self._closing.is_set():  # nobody can watch any more
                self._remote.stop.set()

    def close(self) -> None:
        """Give the terminal back."""
        self._closing.set()
        self._news.set()
        self._keyboard.close()
        self._thread.join()

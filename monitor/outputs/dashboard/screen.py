"""The dashboard as an output: it draws in a thread of its own, and passes keys to the run."""

import logging
import math
import shutil
import textwrap
import threading
from collections.abc import Callable
from contextlib import suppress

from rich.console import Console

from acquisition.system import monotonic, ring_bell
from monitor.findings.sentences import closing_lines
from monitor.messages.blocks import Block
from monitor.messages.envelope import Sealed
from monitor.messages.internal import RunEvent
from monitor.messages.keys import Key, OperatorInput
from monitor.messages.warnings import OUTPUT_BLOCKED, WINDOW_TOO_SMALL, CodedWarning
from monitor.outputs.base import BLOCKED_S, Screen
from monitor.outputs.dashboard.frame import SMALLEST_WINDOW, draw
from monitor.outputs.dashboard.keyboard import Keyboard
from monitor.outputs.dashboard.rows import Row
from monitor.outputs.dashboard.state import PageState, State
from monitor.outputs.dashboard.terminal import full_screen
from monitor.outputs.page.screen import PatientPage
from monitor.text import tell
from protocol.language import Language

_KEYS = {
    " ": Key.TOGGLE_PAUSE,
    "p": Key.TOGGLE_PAUSE,
    "\n": Key.START,
    "\r": Key.START,
    "s": Key.STOP_TRIGGERS,
    "a": Key.ALLOW_TRIGGERS,
    "m": Key.MARK,
    "h": Key.MOVE,
    "n": Key.END_BLOCK,
    "1": Key.STRICT,
    "2": Key.BALANCED,
    "3": Key.EASY,
}
# Drawing holds Python's lock, so it waits until a hop's messages have left for the devices.
_AFTER_HOP_S = 0.02
_HELD_S = 1.2  # a keyboard's longest wait before it repeats is 1 s
_LEAST_FRAME_S, _IDLE_S = 0.15, 0.5


class Dashboard(Screen):
    """Draws after each hop, and rings at each new cue and at the end, unless the page does."""

    def __init__(
        self, state: State, language: Language, operator: OperatorInput, page: PatientPage
    ) -> None:
        self._page = page
        self._state, self._language, self._operator = state, language, operator
        self._news, self._closing = threading.Event(), threading.Event()
        self._drawing_since: float | None = None
        self._too_small = False
        self._pressed_at: dict[str, float] = {}
        self._keyboard = Keyboard(self._on_key)
        self._thread = threading.Thread(target=self._run, name="dashboard", daemon=True)
        self._thread.start()

    def _on_key(self, key: str) -> None:
        if key == "q":
            self._operator.stop.set()
        elif key == "v":
            self._state.patient_view = not self._state.patient_view
            self._news.set()
        elif key == "b":
            self._state.patient_view = False
            self._open_page()
        elif key == "t":
            self._page.leave()
        elif _KEYS.get(key) is Key.START and self._page.is_checking_sound:
            self._page.end_sound_check()
        elif key in _KEYS and not self._is_held(key):
            self._operator.keys.append(_KEYS[key])

    def _is_held(self, key: str) -> bool:
        """A terminal repeats a key that is held. That must not move a hand again and again."""
        before, self._pressed_at[key] = self._pressed_at.get(key, -math.inf), monotonic()
        return _KEYS[key] in (Key.MOVE, Key.END_BLOCK) and self._pressed_at[key] - before < _HELD_S

    def _open_page(self) -> None:
        try:
            self._page.open()
        except OSError:  # the other keys must go on working
            logging.getLogger(__name__).exception("The patient's page cannot be served.")

    def send(self, news: list[Sealed | RunEvent]) -> None:
        """Update the state; only the newest is ever drawn."""
        for each in news:
            self._state.take(each)
        self._news.set()

    @property
    def warning(self) -> CodedWarning | None:
        """Set while the terminal takes nothing, or has no room for the cue."""
        since = self._drawing_since
        if since is not None and monotonic() - since > BLOCKED_S:
            return OUTPUT_BLOCKED
        return WINDOW_TOO_SMALL if self._too_small else None

    def _draw(self, show: Callable[[list[Row]], None], width: int, height: int) -> None:
        self._too_small = width < SMALLEST_WINDOW[0] or height < SMALLEST_WINDOW[1]
        trial, page = self._state.trial_on_screen, self._page
        self._state.page = PageState(
            page.address, page.viewer is not None, page.has_sound, page.is_checking_sound
        )
        rows = draw(self._state, self._language, width, height)
        # The state may change while it is drawn, and then the frame could hold either cue.
        sure = trial == self._state.trial_on_screen and not self._too_small
        show(rows)
        self.note_shown(trial if sure else None, monotonic())

    def _ring(self) -> None:
        if not self._page.has_sound:
            ring_bell()

    def _needs_the_therapist(self) -> bool:
        if (status := self._state.status) is None:
            return False
        alarms = {Block.ABNORMAL_SIGNAL, Block.DEVICE_FAULT}
        return status.state == "stalled" or not alarms.isdisjoint(status.blocked_by)

    def _run(self) -> None:
        console, rung, alarmed = Console(), 0, False
        try:
            with full_screen(console) as show:
                while not self._closing.is_set():
                    self._drawing_since = monotonic()
                    if rung != self._state.n_cues:
                        rung = self._state.n_cues
                        self._ring()
                    alarmed, was = self._needs_the_therapist(), alarmed
                    if alarmed and not was:
                        ring_bell()
                    self._draw(show, *console.size)
                    self._drawing_since = None
                    self._closing.wait(_LEAST_FRAME_S)
                    self._news.wait(_IDLE_S)
                    self._closing.wait(_AFTER_HOP_S)
                    self._news.clear()
                if rung:  # the patient's eyes may still be closed
                    self._ring()
        except OSError as error:
            logging.getLogger(__name__).info("The terminal has closed: %s", error)
        finally:
            if not self._closing.is_set():  # nobody can watch any more
                self._operator.stop.set()

    def close(self) -> None:
        """Give the terminal back, and leave the therapy's results on it."""
        self._closing.set()
        self._news.set()
        self._keyboard.close()
        self._thread.join()
        if self._state.summary is None or self._state.summary.therapy is None:
            return
        width = shutil.get_terminal_size().columns
        with suppress(OSError):  # the terminal has closed, and the report must still be written
            therapy, sides = self._state.summary.therapy, self._state.sides
            for paragraph in closing_lines(therapy, sides, self._language):
                for line in textwrap.wrap(paragraph, width):
                    tell(line)

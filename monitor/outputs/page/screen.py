"""The page as an output, and the choice between it and the terminal."""

import logging
import math
from typing import TYPE_CHECKING, Literal, TypeAlias

from acquisition.system import monotonic
from monitor.messages.envelope import Sealed
from monitor.messages.internal import RunEvent
from monitor.messages.keys import Key, OperatorInput
from monitor.messages.warnings import PAGE_AWAITED, PAGE_UNSEEN, SOUND_CHECK, CodedWarning
from monitor.outputs.base import Screen
from monitor.outputs.page.scene import ENDINGS, Scene, Stage, fixed_words
from monitor.outputs.page.viewer import Viewer
from monitor.pipeline.gate import Showing
from protocol.language import Language

if TYPE_CHECKING:
    from monitor.outputs.page.server import PageServer

Side: TypeAlias = Literal["left", "right"]
# Nothing on the page undoes a stop, skips the contact check or ends the run: the patient can
# reach it.
_KEYS = {"pause": Key.TOGGLE_PAUSE, "stop": Key.STOP_TRIGGERS}
_BROWSER_START_S = 5.0
_SHIFTS = {"left": -1, "right": 1}
_log = logging.getLogger(__name__)


class PatientPage(Screen):
    """It serves nothing until ``open``, and is ``in_use`` from then until ``leave``.

    Each new window gets a sound check, which also gives time to drag it to the patient. If not
    ``attended``, no browser is opened, and the protocol waits for no first page and no such check.
    """

    def __init__(
        self,
        language: Language,
        operator: OperatorInput,
        toward: Side | None = None,
        *,
        attended: bool = True,
    ) -> None:
        self.in_use = self.sound_was_heard = False
        self._operator, self._attended = operator, attended
        self._stage = Stage(language)
        self._scene = self._stage.scene()
        self._beside: dict[str, object] = {
            "language": language.code,
            "words": fixed_words(language),
        }
        self._shift = _SHIFTS.get(toward or "", 0)
        self._checked_window: str | None = None
        self._has_drawn, self._browser_opened_at = False, -math.inf
        self._chosen: Viewer | None = None
        self._server: PageServer | None = None

    def serve(self) -> str:
        """Make the page the patient's screen, and return its address."""
        from monitor.outputs.page.server import PageServer

        self._scene = self._stage.scene()
        self._server = self._server or PageServer(self._to_show, self._note_change, self._on_key)
        self.in_use = True
        return self._server.address

    def open(self) -> str:
        """Serve the page, and show it in a browser unless one shows it already."""
        from monitor.outputs.page.browser import open_browser

        address = self.serve()
        is_starting = monotonic() - self._browser_opened_at < _BROWSER_START_S
        if self._attended and self.viewer is None and not is_starting:
            _log.info("Opening the patient's page.")
            self._browser_opened_at = monotonic()
            try:
                open_browser(address)
            except OSError as error:  # the terminal shows the address
                _log.warning("No browser could be started: %s", error)
        return address

    def leave(self) -> None:
        """Give the cues back to the terminal, and pause until the patient has been turned to it."""
        if self._server is not None and self.in_use:
            _log.info("The cues are on the terminal again.")
            self._operator.keys.append(Key.PAUSE)
            self.in_use, self._has_drawn = False, False
            self.showing = self._checked_window = None
            self._server.refresh()

    @property
    def is_checking_sound(self) -> bool:
        """Whether the sound check is on the screen."""
        viewer = self.viewer
        return viewer is not None and self._needs_check(viewer)

    def _needs_check(self, viewer: Viewer) -> bool:
        return self._attended and viewer.window != self._checked_window

    def end_sound_check(self) -> None:
        """Take the window that shows it for the patient's."""
        if viewer := self.viewer:
            self._checked_window = viewer.window

    @property
    def address(self) -> str | None:
        """It holds the token, so it is for the therapist's eyes, and never saved or published."""
        return self._server.address if self._server and self.in_use else None

    @property
    def viewer(self) -> Viewer | None:
        """The page, if one is visible and keeps up."""
        viewer = self._chosen if self.in_use else None
        return viewer if viewer and viewer.is_drawing(monotonic()) else None

    @property
    def has_sound(self) -> bool:
        """Whether the page can play the cues. A browser allows that only after a click or a key."""
        viewer = self.viewer
        return viewer is not None and viewer.sound

    @property
    def warning(self) -> CodedWarning | None:
        """Why the protocol must wait."""
        if not self.in_use:
            return None
        if viewer := self.viewer:
            return SOUND_CHECK if self._needs_check(viewer) else None
        if self._has_drawn:
            return PAGE_UNSEEN
        return PAGE_AWAITED if self._attended else None

    def _to_show(self, viewer: Viewer) -> tuple[Scene, dict[str, object]]:
        scene = self._scene
        if not (self.in_use and viewer is self._chosen) and scene.state not in ENDINGS:
            scene = self._stage.elsewhere(stopped=scene.stopped)
        elif self._needs_check(viewer) and scene.state not in ENDINGS:
            scene = self._stage.sound_check()
        return scene, {**self._beside, "shift": self._shift}

    def _note_change(self, viewers: list[Viewer]) -> None:
        """Choose the page that counts. None takes the cues from under the patient's eyes."""
        now, before = monotonic(), self._chosen
        self._chosen = max(
            viewers,
            key=lambda v: (v.is_drawing(now), v.window == self._checked_window, v is before),
            default=None,
        )
        if self._chosen is not before and self._server is not None:
            self._server.refresh()
        viewer = self.viewer
        self._has_drawn |= viewer is not None
        self.note_shown(viewer.trial if viewer else None, monotonic())

    def _on_key(self, key: str, viewer: Viewer) -> None:
        if key in _KEYS:
            self._operator.keys.append(_KEYS[key])
        elif key in _SHIFTS:
            self._shift = min(max(self._shift + _SHIFTS[key], -1), 1)
        elif key == "heard" and viewer is self.viewer:
            self.sound_was_heard = True
            self.end_sound_check()
        if self._server is not None:
            self._server.refresh()

    def send(self, news: list[Sealed | RunEvent]) -> None:
        """Follow the run even while unused, so that the page can be opened at any time."""
        for each in news:
            self._stage.take(each)
        if self._server is not None and (scene := self._stage.scene()) != self._scene:
            self._scene = scene
            self._server.refresh()

    def close(self) -> None:
        """Stop serving."""
        if self._server is not None:
            self._server.close(ENDINGS.get(self._scene.state, ENDINGS["failed"]))


class TerminalAndPage(Screen):
    """The patient follows the page while it is in use. The therapist needs the terminal anyway."""

    def __init__(self, terminal: Screen, page: PatientPage) -> None:
        self._terminal, self._page = terminal, page

    def send(self, news: list[Sealed | RunEvent]) -> None:
        """The patient first."""
        self._page.send(news)
        self._terminal.send(news)

    def trial_shown(self) -> Showing | None:
        """Go by the screen that the patient looks at."""
        return (self._page if self._page.in_use else self._terminal).trial_shown()

    @property
    def warning(self) -> CodedWarning | None:
        """Either can hold the protocol."""
        return self._terminal.warning or self._page.warning

    @property
    def behind(self) -> bool:
        """Only the terminal keeps a queue."""
        return self._terminal.behind

    def close(self) -> None:
        """The terminal first, since its keys can open the page."""
        try:
            self._terminal.close()
        finally:
            self._page.close()

"""The self-test's checks of what the patient sees and hears."""

import http.client
import threading
from contextlib import closing
from urllib.parse import urlsplit

from acquisition.system import monotonic, ring_bell
from monitor.doctor import NOTE, OK, Finding, try_check
from monitor.messages.keys import OperatorInput
from monitor.outputs.page.browser import open_browser
from monitor.outputs.page.screen import PatientPage
from monitor.text import tell
from protocol.language import Language

_OPEN_S, _LISTEN_S, _ANSWER_S = 20.0, 45.0, 5.0


def check_display() -> tuple[str, str]:
    """Ask the system to keep the display on, and let go again."""
    from wakepy import keep

    with keep.presenting(on_fail="pass") as mode:
        if mode.active:
            return OK, "It can be kept awake."
    return NOTE, "It cannot be kept awake. Turn off the screen saver and sleep for a run."


def _fetch_and_link(address: str) -> None:
    """Do what a browser would, so that the server is tested where there is none."""
    from websockets.sync.client import connect
    from websockets.typing import Origin

    place = urlsplit(address)
    with closing(http.client.HTTPConnection(place.netloc, timeout=_ANSWER_S)) as server:
        server.request("GET", place.path)
        if b"data-cue" not in server.getresponse().read():
            raise FileNotFoundError("the page's files are missing")
    origin = Origin(f"http://{place.netloc}")
    with connect(f"ws://{place.netloc}{place.path}link", origin=origin, proxy=None) as link:
        link.recv(_ANSWER_S)


class _Watch:
    """Follows a page through its sound check."""

    def __init__(self, language: Language, stop: threading.Event, *, attended: bool) -> None:
        self.page = PatientPage(language, OperatorInput())
        self._stop, self._attended = stop, attended
        self._drawn = self._voice = False

    def check_page(self) -> tuple[str, str]:
        address = self.page.serve()
        _fetch_and_link(address)
        if not self._attended:
            return NOTE, "It is served, but with --json no browser is opened."
        tell(f"Do the sound check on the page that opens: {address}")
        began, browser = monotonic(), open_browser(address)
        while not self._stop.wait(0.02):
            if viewer := self.page.viewer:
                self._drawn, self._voice = True, viewer.voice
            timed_out = monotonic() - began > (_LISTEN_S if self._drawn else _OPEN_S)
            if timed_out or self.page.sound_was_heard:
                break
        if self._drawn:
            return OK, "A browser drew it."
        cause = "no browser could be opened" if browser.poll() else "no browser drew it"
        return NOTE, f"It is served, but {cause}. Choose a default browser, or use the terminal."

    def check_sound(self) -> tuple[str, str]:
        if self.page.sound_was_heard and self._voice:
            return OK, "The page's tones and voice were heard."
        if self.page.sound_was_heard:
            return NOTE, "The page's tones were heard. For speech, install a voice of the language."
        if not self._attended:
            return NOTE, "With --json it is not played."
        ring_bell()
        return NOTE, "Nobody confirmed the page's sound. The terminal's bell was rung just now."


def check_page(language: Language, stop: threading.Event, *, attended: bool) -> list[Finding]:
    """Open the page, and wait until somebody has heard its sound, or for 45 s."""
    watch = _Watch(language, stop, attended=attended)
    with closing(watch.page):
        return [try_check("Page", watch.check_page), try_check("Sound", watch.check_sound)]

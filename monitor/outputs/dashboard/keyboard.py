"""Reading single keys without blocking, and giving the terminal back as it was."""

import sys
import threading
from collections.abc import Callable
from contextlib import suppress

from acquisition.system import raw_keys


class Keyboard:
    """Calls ``on_key`` from a thread of its own, so that keys work while the screen is blocked."""

    def __init__(self, on_key: Callable[[str], None]) -> None:
        self._on_key = on_key
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._run, name="keys", daemon=True)
        self._thread.start()

    def _run(self) -> None:
        if sys.stdin is None or not sys.stdin.isatty():
            return
        with suppress(OSError, EOFError), raw_keys() as read:
            while not self._closing.is_set():
                for key in read():
                    self._on_key(key.lower())

    def close(self) -> None:
        """Stop reading, and restore the terminal's mode."""
        self._closing.set()
        self._thread.join()

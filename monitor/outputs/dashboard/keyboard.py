"""Reading single keys without blocking, and giving the terminal back as it was."""

import os
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

_POLL_S = 0.05

if sys.platform == "win32":
    import msvcrt

    @contextmanager
    def _raw_keys() -> Iterator[Callable[[], str]]:
        def read() -> str:
            if not msvcrt.kbhit():
                time.sleep(_POLL_S)
                return ""
            key = msvcrt.getwch()
            return msvcrt.getwch()[:0] if key in "\x00\xe0" else key  # arrows come as two codes

        yield read

else:
    import select
    import termios
    import tty

    @contextmanager
    def _raw_keys() -> Iterator[Callable[[], str]]:
        def read() -> str:
            if not select.select([sys.stdin], [], [], 4 * _POLL_S)[0]:
                return ""
            keys = os.read(sys.stdin.fileno(), 64)
            if not keys:
                raise EOFError
            # An arrow key ends in a letter, which must not pass for that letter's key.
            return keys.partition(b"\x1b")[0].decode(errors="ignore")

        before = termios.tcgetattr(sys.stdin)
        tty.setcbreak(sys.stdin, termios.TCSANOW)
        try:
            yield read
        finally:
            with suppress(termios.error):
                termios.tcsetattr(sys.stdin, termios.TCSANOW, before)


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
        with suppress(OSError, EOFError), _raw_keys() as read:
            while not self._closing.is_set():
                for key in read():
                    self._on_key(key.lower())

    def close(self) -> None:
        """Stop reading, and restore the terminal's mode."""
        self._closing.set()
        self._thread.join()

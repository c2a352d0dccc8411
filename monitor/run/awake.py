"""Keeping the display and the computer awake while a patient only watches."""

import logging
import threading
from collections.abc import Iterator
from contextlib import contextmanager

# No display sleeps this soon after a key, and loading the library would delay the first frame.
_BEGIN_AFTER_S = 2.0
_log = logging.getLogger(__name__)


def _hold(done: threading.Event) -> None:
    if done.wait(_BEGIN_AFTER_S):
        return
    try:
        from wakepy import keep

        with keep.presenting(on_fail="pass") as mode:
            _log.info("The display %s kept awake.", "is" if mode.active else "cannot be")
            done.wait()
    except Exception:  # a run is worth more than this
        _log.warning("The display cannot be kept awake.", exc_info=True)


@contextmanager
def staying_awake() -> Iterator[None]:
    """Ask the system from a thread, which lives as long as the request must on Windows."""
    done = threading.Event()
    thread = threading.Thread(target=_hold, args=(done,), name="awake", daemon=True)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join(1.0)

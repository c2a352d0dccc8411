"""Ending long commands in good order."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager

from acquisition.system import calling_on_stop


@contextmanager
def stopping_on_signals() -> Iterator[threading.Event]:
    """Turn Ctrl-C, a closed window and a polite kill into a request to stop."""
    stop = threading.Event()
    # Setting an event takes a lock that the interrupted code may hold.
    with calling_on_stop(lambda: threading.Thread(target=stop.set).start()):
        yield stop
